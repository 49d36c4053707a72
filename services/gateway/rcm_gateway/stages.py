"""Dividing a batch into stages, so that each command meets what the earlier ones did.

Commands to one lane are decided in order, and so need no stages. But another service hears of a change to the
register only once the registry has made it, and a command about a row is routed by the stored row.
"""

from collections.abc import Sequence

from rcm_contracts.base import Role
from rcm_contracts.outcomes import Sender
from rcm_contracts.topics import REGISTRY
from rcm_gateway.journal import Order


def in_stages(sender: Sender, orders: Sequence[Order]) -> list[list[Order]]:
    """Each stage must be decided before the next is stored.

    Only the operator's batches are divided. Anyone else's commands must keep their time of arrival, and can
    neither change the register nor know the id of a row that does not exist yet.
    """
    stages: list[list[Order]] = [[]]
    changes_register = may_add_rows = False
    for order in orders:
        is_for_register, is_about_row = order.command.topic is REGISTRY, bool(order.command.about())
        must_wait = (changes_register and not is_for_register) or (may_add_rows and is_about_row)
        if must_wait and sender.role is Role.OPERATOR:
            stages.append([])
            changes_register = may_add_rows = False
        stages[-1].append(order)
        changes_register |= is_for_register
        may_add_rows |= not is_about_row
    return stages

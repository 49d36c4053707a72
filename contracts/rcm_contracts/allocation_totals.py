"""Credits added up by month."""

from rcm_contracts.base import OwnRow
from rcm_contracts.calendar import AnyMonth
from rcm_contracts.quantities import Number


class AllocationTotalsRow(OwnRow):
    """Accepted and approved credits by month and counterparty. A month's days are added together."""

    view = "allocation_totals"

    month: AnyMonth
    counterparty: str
    given: Number
    received: Number
    net: Number

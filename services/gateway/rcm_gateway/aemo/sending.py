"""Sending a command for a client that knows neither 202 nor Idempotency-Key, and may retry."""

from collections.abc import Sequence

from rcm_contracts.base import Command
from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Refused, Sender
from rcm_gateway.aemo import store
from rcm_gateway.aemo.store import Label
from rcm_gateway.gateway import Gateway
from rcm_gateway.journal import Order
from rcm_gateway.tokens import digest


async def send_once(
    gateway: Gateway, sender: Sender, command: Command, *, transaction: str, labels: Sequence[Label] = ()
) -> Answer:
    """A retry is known by its transaction id or, after a late decision, by its content alone."""
    pool, who = gateway.replica.pool, str(sender)
    content = digest(f"{command.message_name} {command.encode().decode()}")
    key = f"aemo/{digest(f'{transaction} {content.hex()}').hex()}"
    unanswered = await store.unanswered_key(pool, sender=who, content=content, own_key=key)
    answer = await send(gateway, sender, Order(command, unanswered or key), labels)
    if answer.ok is None:
        await store.note_unanswered(pool, sender=who, content=content, key=unanswered or key)
    elif unanswered:
        await store.note_answered(pool, sender=who, content=content, key=unanswered, answered_to=key)
    return answer


async def send(gateway: Gateway, sender: Sender, order: Order, labels: Sequence[Label]) -> Answer:
    (answer,) = await gateway.intake.submit(sender, [order])
    if answer.request:
        await store.keep_labels(gateway.replica.pool, answer.request, labels)
    return answer


def refusal(answer: Answer) -> Refused:
    """For a command that was refused, or is not yet decided."""
    if answer.reason:
        return Refused(answer.reason, answer.message)
    return Refused(
        "unavailable",
        f"It is stored as request {answer.request}, and will be judged as at the time it was received.",
    )

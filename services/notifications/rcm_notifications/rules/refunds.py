"""Who is told of a refund statement: its participant, and nobody else."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from rcm_contracts.calendar import first_day
from rcm_contracts.notifications import Draft
from rcm_contracts.quantities import dollars
from rcm_contracts.refunds import Refund, StatementIssued
from rcm_notifications.rules.tell import Tell

_COLUMNS = (
    "kind",
    "facility",
    "before_cap",
    "cap",
    "earlier_refunds",
    "cap_left",
    "amount",
    "missing_readings",
    "assumed",
    "earlier_refunds_assumed",
)


def statement_issued(event: StatementIssued) -> Iterator[Draft]:
    statement = event.statement
    month, revised = f"{first_day(statement.month):%B %Y}", statement.edition > 1
    sentences = [f"Your Capacity Cost Refund for {month} {_stands(statement.total)}."]
    if revised and event.previous_total is not None:
        sentences.append(f"The last statement gave {dollars(event.previous_total)}.")
    sentences += [gap.description for gap in statement.gaps]
    if statement.missing_readings:
        sentences.append(
            f"Dispatched Trading Intervals with no reading, which add nothing: {statement.missing_readings}."
        )
    if statement.assumed:
        sentences.append("It rests on an assumed Refund Table, which the operator has yet to confirm.")
    yield Draft(
        recipient=statement.participant,
        kind="refund_revised" if revised else "refund_statement",
        step="Refunds 4.26.2E",
        title=f"{'Revised refund' if revised else 'Refund'} statement for {month}",
        text=" ".join(sentences),
        explanation=tuple(working for refund in event.refunds for working in refund.explanation),
        figures=(_COLUMNS, *map(_figures, event.refunds)),
    )


def _stands(total: Decimal | None) -> str:
    return "cannot be worked out yet" if total is None else f"is {dollars(total)}"


def _figures(refund: Refund) -> tuple[str, ...]:
    values = (getattr(refund, column) for column in _COLUMNS)
    return tuple(
        "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
        for value in values
    )


TELL: tuple[Tell[Any], ...] = (Tell(StatementIssued, statement_issued),)

"""Who is told of a refund statement: its participant, and nobody else."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from rcm_contracts.calendar import first_day
from rcm_contracts.export import cell
from rcm_contracts.notifications import Draft
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import count_in_words, dollars
from rcm_contracts.refunds import Gap, Refund, StatementIssued
from rcm_notifications.rules.tell import Tell

_MOST_REQUESTS_NAMED = 5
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
    if revised:
        sentences += _revision(event)
    sentences += _gaps(statement.gaps)
    if statement.missing_readings:
        sentences.append(
            f"Dispatched Trading Intervals with no reading, which add nothing: {statement.missing_readings}."
        )
    if statement.assumed:
        sentences.append("It rests on an assumed Refund Table, which the operator has yet to confirm.")
    if statement.rules_replaced:
        sentences.append(statement.rules_replaced)
    yield Draft(
        recipient=statement.participant,
        kind="refund_revised" if revised else "refund_statement",
        step="Refunds 4.26.2E",
        title=f"{'Revised refund' if revised else 'Refund'} statement for {month}",
        text=" ".join(sentences),
        explanation=(*_explanation(event.refunds), *_sum(event)),
        figures=(_COLUMNS, *map(_figures, event.refunds)),
    )


def _revision(event: StatementIssued) -> Iterator[str]:
    if event.previous_total is None:
        yield "The last statement could give no total."
    elif event.previous_total == event.statement.total:
        yield "The last statement gave the same total, made up differently."
    else:
        yield f"The last statement gave {dollars(event.previous_total)}."
    if not event.refunds:
        yield "No forced outage, dispatch or Net STEM Shortfall now counts against you in that month."
    if event.requests:
        yield f"This revision was caused by {_requests(event.requests)}."


def _requests(numbers: Sequence[int]) -> str:
    *earlier, last = numbers
    if len(numbers) > _MOST_REQUESTS_NAMED:
        return f"{len(numbers)} requests, of which the first was {earlier[0]} and the last {last}"
    return f"requests {', '.join(map(str, earlier))} and {last}" if earlier else f"request {last}"


def _gaps(gaps: Sequence[Gap]) -> Iterator[str]:
    """A whole fleet can lack the same thing, so only the first gap of each kind is spelt out."""
    kinds = dict.fromkeys(gap.missing for gap in gaps)
    for kind in kinds:
        yield next(gap.description for gap in gaps if gap.missing == kind)
    if others := len(gaps) - len(kinds):
        yield f"The statement lists {count_in_words(others, 'more such gap')}."


def _explanation(refunds: Sequence[Refund]) -> Iterator[Working]:
    """Where there are several refunds, each step says which it is about."""
    for refund in refunds:
        name = refund.facility or "Generators"
        for working in refund.explanation:
            if len(refunds) == 1 or working.finding.startswith(f"{name} "):
                yield working
            else:
                yield working.model_copy(update={"finding": f"{name}: {working.finding}"})


def _sum(event: StatementIssued) -> Iterator[Working]:
    total = event.statement.total
    if total is not None and len(event.refunds) > 1:
        yield Working(
            clause="Refunds 4.26.2E",
            finding=f"The {len(event.refunds)} refunds add up to {dollars(total)}.",
            arithmetic=f"{' + '.join(str(refund.amount) for refund in event.refunds)} = {total}",
        )


def _stands(total: Decimal | None) -> str:
    return "cannot be worked out yet" if total is None else f"is {dollars(total)}"


def _figures(refund: Refund) -> tuple[str, ...]:
    return tuple(cell(getattr(refund, column)) for column in _COLUMNS)


TELL: tuple[Tell[Any], ...] = (Tell(StatementIssued, statement_issued),)

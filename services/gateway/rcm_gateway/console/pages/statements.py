"""A participant's statements for a month, laid out to be printed: its allocations, and its refunds."""

from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter

from starlette.responses import Response

from rcm_contracts.allocation_totals import AllocationTotalsRow
from rcm_contracts.allocations import AllocationRow
from rcm_contracts.refunds import Cause, Refund, RefundLine, RefundStatement
from rcm_contracts.registry_views import DirectoryRow
from rcm_contracts.timeline import DayRange
from rcm_gateway.console.statements import by_facility
from rcm_gateway.console.visit import Visit

# The intervals shown at once beneath a refund statement.
_LINES = 20


@dataclass(frozen=True)
class Subtotal:
    facility: str | None
    cause: Cause
    intervals: int
    amount: Decimal


async def allocations(visit: Visit) -> Response:
    row = await visit.one(AllocationTotalsRow, **visit.request.path_params)
    days = {"period.from": row.month, "period.to": row.month}
    given = await visit.every(AllocationRow, provider=row.participant, **days)
    received = await visit.every(AllocationRow, recipient=row.participant, **days)
    totals = await visit.every(AllocationTotalsRow, participant=row.participant, month=row.month)
    return visit.show(
        "allocation_statement.html",
        participant=row.participant,
        month=row.month,
        monthly=visit.market.in_regime(row.month),
        names=await _names(visit),
        totals=totals,
        given=by_facility(given, counterparty=attrgetter("recipient")),
        received=by_facility(received, counterparty=attrgetter("provider")),
    )


async def refunds(visit: Visit) -> Response:
    month = visit.request.path_params
    row = await visit.one(RefundStatement, **month)
    lines = await visit.gateway.views.page(
        visit.sender, RefundLine, month, cursor=visit.query.get("cursor"), limit=_LINES
    )
    return visit.show(
        "statement.html",
        row=row,
        names=await _names(visit),
        refunds=await visit.every(Refund, **month),
        subtotals=await _subtotals(visit, row),
        lines=lines,
    )


async def _names(visit: Visit) -> dict[str, str]:
    return {row.participant: row.name for row in await visit.every(DirectoryRow)}


async def _subtotals(visit: Visit, statement: RefundStatement) -> list[Subtotal]:
    """The database adds them up, as a month can have a line for each interval of each facility."""
    participant, days = statement.participant, DayRange.of(statement.month)
    sources: list[dict[str, str]] = [
        {"facility": code, "cause": cause}
        for code, facility in sorted(visit.market.facilities.items())
        if participant in facility.owners(days)
        for cause in sorted({_cause_for(is_load=facts.is_load) for _, facts in facility.spans(days)})
    ]
    subtotals = []
    for source in [*sources, {"cause": "net_stem_shortfall"}]:
        filters = {"participant": participant, "month": statement.month, **source}
        page = await visit.gateway.views.page(visit.sender, RefundLine, filters, limit=1, totals=True)
        if page.count and page.totals:
            line = page.rows[0]
            subtotals.append(Subtotal(line.facility, line.cause, page.count, page.totals["amount"]))
    return subtotals


def _cause_for(*, is_load: bool) -> Cause:
    return "capacity_shortfall" if is_load else "forced_outage"

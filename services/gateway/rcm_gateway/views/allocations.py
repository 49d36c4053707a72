"""Views that reach across providers, or cover what has not been allocated at all."""

from dataclasses import replace

from asyncpg import Record

from rcm_contracts.allocations import PositionRow
from rcm_contracts.base import Row
from rcm_contracts.facilities import Facility
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange
from rcm_gateway.views import tallies
from rcm_gateway.views.query import Found, Query
from rcm_gateway.views.sql import Conditions, Table
from rcm_gateway.views.stored import Stored, every_row
from rcm_gateway.views.totals import Totals


async def positions(query: Query) -> Found:
    """An owner with no allocations of a facility for a period yet has all of its tradeable credits free."""
    facility = query.market.facilities.get(str(query.filters.get("facility")))
    if facility is None or "period" not in query.filters:
        return await Stored.answer(query)
    period = str(query.filters["period"])
    book = {"facility": facility.facility, "period": period}
    stored = await every_row(replace(query, filters=book, ranges={}, search=None))
    allocated = {row.participant: row for _, row in stored if isinstance(row, PositionRow)}
    untouched = {
        owner: unallocated(query.market, facility, period, owner)
        for owner in facility.owners(DayRange.of(period))
    }
    return query.page_of((untouched | allocated).values(), lambda row: (row.participant,))


def unallocated(market: Market, facility: Facility, period: str, owner: str) -> PositionRow:
    credits = market.tradeable(facility, period, owner)
    return PositionRow(
        participant=owner, facility=facility.facility, period=period, tradeable=credits, free=credits
    )


class _SettledCredits(Table):
    """The database adds these up as allocations are stored."""

    columns = "*"

    def row(self, record: Record) -> Row:
        kind = self.query.kind
        return kind(**{name: record[name] for name in kind.model_fields})

    def seen_by(self, where: Conditions, participant: str) -> None:
        where.add("participant = {}", participant)


class NetCredits(_SettledCredits):
    source = "(SELECT *, received - given AS net FROM net_credits WHERE allocations > 0) AS settled"
    place = (("period", str), ("participant", str))

    async def totals(self) -> Totals:
        return await tallies.totals(self.query, facets=("participant",)) or await super().totals()


class AllocationTotals(_SettledCredits):
    # No month is in both regimes, so one with a row of its own in net_credits has no daily allocations.
    source = """(
        SELECT *, received - given AS net, CASE WHEN EXISTS (
            SELECT FROM net_credits AS monthly
            WHERE (monthly.period, monthly.participant) = (month, totals.participant) AND allocations > 0
        ) THEN 'credit-months' ELSE 'credit-days' END AS unit
        FROM allocation_totals AS totals WHERE allocations > 0
    ) AS settled"""
    days = "CASE unit WHEN 'credit-months' THEN days_in(month) ELSE 1 END"
    place = (("month", str), ("participant", str), ("counterparty", str))

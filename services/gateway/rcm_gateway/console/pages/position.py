"""A participant's position: what is allocated and what is free, for one period at a time."""

from dataclasses import dataclass
from decimal import Decimal

from starlette.responses import Response

from rcm_contracts.allocations import AllocationRow, NetCreditsRow, PositionRow
from rcm_contracts.base import Model
from rcm_contracts.calendar import Period, first_day, month_of
from rcm_contracts.quantities import ZERO
from rcm_contracts.registry_views import WindowRow
from rcm_contracts.timeline import DayRange
from rcm_gateway.api.common import validated
from rcm_gateway.console import reading
from rcm_gateway.console.visit import Visit
from rcm_gateway.views.allocations import unallocated

# How many open windows are offered as tabs. A year's may be open at once.
_TABS = 5


class _Choice(Model):
    period: Period


@dataclass(frozen=True)
class Sums:
    tradeable: Decimal
    allocated: Decimal
    submitted: Decimal
    free: Decimal

    @classmethod
    def of(cls, rows: list[PositionRow]) -> "Sums":
        return cls(
            tradeable=sum((row.tradeable for row in rows), ZERO),
            allocated=sum((row.accepted + row.approved for row in rows), ZERO),
            submitted=sum((row.submitted for row in rows), ZERO),
            free=sum((row.free for row in rows), ZERO),
        )


async def position(visit: Visit) -> Response:
    me = str(visit.sender)
    open_periods = [window.period for window in await visit.every(WindowRow, status="open")]
    period = open_periods[0] if open_periods else visit.today.isoformat()
    problem = None
    if typed := visit.query.get("period"):
        try:
            period = validated(_Choice, {"period": reading.period(typed)}).period
        except reading.Unclear as unclear:
            problem = f"The period {unclear}."
    if not visit.market.in_regime(period):
        period = _in_regime(visit, period)
    rows = await _positions(visit, period)
    idle = [row for row in rows if not (row.tradeable or row.submitted or row.accepted or row.approved)]
    return visit.show(
        "position.html",
        422 if problem else 200,
        period=period,
        month=month_of(first_day(period)),
        problem=problem,
        tabs=_around(period, open_periods),
        window=await visit.first(WindowRow, period=period),
        lines=[(row, Sums.of([row])) for row in rows if row not in idle],
        idle=[row.facility for row in idle],
        total=Sums.of(rows),
        net=await visit.first(NetCreditsRow, period=period),
        received=await visit.rows(AllocationRow, 10, recipient=me, period=period),
    )


def _in_regime(visit: Visit, period: str) -> str:
    """A day's month while credits go by the month, and a month's first day once they go by the day."""
    day = first_day(period)
    return month_of(day) if visit.market.in_regime(month_of(day)) else day.isoformat()


def _around(period: str, open_periods: list[str]) -> list[str]:
    """The one shown among its open neighbours, so that the tabs lead on through them all."""
    periods = sorted({period, *open_periods})
    start = max(0, min(periods.index(period) - _TABS // 2, len(periods) - _TABS))
    return periods[start : start + _TABS]


async def _positions(visit: Visit, period: str) -> list[PositionRow]:
    """A position is stored from its first allocation on, and stays with one who has sold the facility."""
    me = str(visit.sender)
    untouched = {
        code: unallocated(visit.market, facility, period, me)
        for code, facility in visit.market.facilities.items()
        if me in facility.owners(DayRange.of(period))
    }
    stored = {row.facility: row for row in await visit.every(PositionRow, period=period)}
    return [row for _, row in sorted((untouched | stored).items())]

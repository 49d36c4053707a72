"""Facilities: a participant's position across them, and the year of one."""

from starlette.responses import Response

from rcm_contracts.allocations import AllocationRow, PositionRow
from rcm_contracts.base import Model
from rcm_contracts.calendar import CapacityYear, capacity_year, days_of, first_day, months_of
from rcm_contracts.facilities import Facility
from rcm_contracts.gateway import MAX_PAGE
from rcm_contracts.registry_views import CreditsRow, FacilityRow, WindowRow
from rcm_contracts.testing import CapacityTestRow, ObservationRow, SeasonRow
from rcm_gateway.api.common import validated
from rcm_gateway.console.charts import credits_chart, curve_chart
from rcm_gateway.console.visit import Visit

# The position page is this many periods of each facility.
PERIODS = 10


class _Year(Model):
    year: CapacityYear


async def position(visit: Visit) -> Response:
    windows = await visit.gateway.views.page(
        visit.sender, WindowRow, {"status": "open"}, cursor=visit.query.get("cursor"), limit=PERIODS
    )
    stored = {
        (row.facility, row.period): row
        for window in windows.rows
        for row in await visit.rows(PositionRow, MAX_PAGE, period=window.period)
    }
    positions = {
        code: [
            (w, stored.get((code, w.period)) or _untouched(visit, facility, w.period)) for w in windows.rows
        ]
        for code, facility in sorted(visit.market.facilities.items())
    }
    received = await visit.page(AllocationRow, 10, recipient=visit.sender.participant)
    return visit.show("position.html", windows=windows, positions=positions, received=received)


def _untouched(visit: Visit, facility: Facility, period: str) -> PositionRow:
    """What the view gives when nothing has been allocated, without a query for each such cell."""
    free = visit.market.tradeable(facility, period)
    return PositionRow(
        participant=facility.participant, facility=facility.facility, period=period, tradeable=free, free=free
    )


async def facility(visit: Visit) -> Response:
    code = visit.request.path_params["facility"]
    registered, standing = await visit.one(FacilityRow, facility=code), visit.market.facility(code)
    year = validated(_Year, {"year": visit.query.get("year", capacity_year(visit.today))}).year
    held = {day: standing.held(day) for month in months_of(year) for day in days_of(month)}
    positions = await visit.gateway.views.rows(visit.sender, PositionRow, facility=code)
    positions = sorted(
        (row for row in positions if first_day(row.period) in held), key=lambda row: row.period
    )
    tests = await visit.rows(CapacityTestRow, 20, facility=code)
    observations = await visit.rows(ObservationRow, 20, facility=code)
    measured = [result for test in tests for result in test.evidence]
    measured += [each.evidence for each in observations if each.evidence]
    curve = standing.curve_on(visit.today)
    return visit.show(
        "facility.html",
        row=registered,
        today=await visit.one(CreditsRow, facility=code, period=visit.today.isoformat()),
        year=year,
        years=sorted({year, *standing.assignments}),
        credits=credits_chart(
            held, [(days_of(row.period), row.accepted + row.approved, row.submitted) for row in positions]
        ),
        positions=positions,
        curve=curve and curve_chart(curve, measured, credits=standing.held(visit.today)),
        seasons=await visit.rows(SeasonRow, facility=code, season=visit.season),
        tests=tests,
        allocations=await visit.rows(AllocationRow, 8, facility=code),
    )

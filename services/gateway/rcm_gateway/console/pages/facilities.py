"""One facility, over a Capacity Year."""

from datetime import date

from starlette.responses import Response

from rcm_contracts.allocations import AllocationRow, PositionRow
from rcm_contracts.base import Model
from rcm_contracts.calendar import CapacityYear, capacity_year, days_of, first_day, months_of
from rcm_contracts.outcomes import Refused
from rcm_contracts.quantities import ZERO
from rcm_contracts.registry_views import CreditsRow, EntryRow, FacilityHistoryRow, FacilityRow
from rcm_contracts.testing import CapacityTestRow, ObservationRow, SeasonRow
from rcm_gateway.api.common import validated
from rcm_gateway.console.charts import credits_chart, curve_chart
from rcm_gateway.console.visit import Visit


class _Year(Model):
    year: CapacityYear


async def facility(visit: Visit) -> Response:
    """An owner sees its own days. One who has sold the facility, or is still to get it, sees no today."""
    code = visit.request.path_params["facility"]
    history = await visit.every(FacilityHistoryRow, facility=code)
    history.sort(key=lambda span: span.first_day or date.min)
    if not history or code not in visit.market.facilities:
        raise Refused("not_found", "There is nothing here, or it is not yours to see.")
    registered, standing = await visit.first(FacilityRow, facility=code), visit.market.facility(code)
    year = validated(_Year, {"year": visit.query.get("year", capacity_year(visit.today))}).year
    days = (day for month in months_of(year) for day in days_of(month))
    held = {day: standing.held(day) if visit.sees(standing, day) else ZERO for day in days}
    positions = await visit.every(PositionRow, facility=code)
    positions = sorted(
        (row for row in positions if first_day(row.period) in held), key=lambda row: row.period
    )
    tests = await visit.rows(CapacityTestRow, 20, facility=code)
    observations = await visit.rows(ObservationRow, 20, facility=code)
    measured = [result for test in tests for result in test.evidence]
    measured += [each.evidence for each in observations if each.evidence]
    curve = standing.curve_on(visit.today) if registered else None
    return visit.show(
        "facility.html",
        row=registered or history[-1],
        history=history,
        entries=await visit.rows(EntryRow, 8, facility=code),
        today=await visit.first(CreditsRow, facility=code, period=visit.today.isoformat()),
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

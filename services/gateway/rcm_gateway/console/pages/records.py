"""One thing in full. Any row with an id has a page; some have more around them."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from starlette.responses import Response

from rcm_contracts.allocations import AllocationHistoryRow, AllocationRow
from rcm_contracts.base import Row
from rcm_contracts.gateway import MAX_PAGE
from rcm_contracts.paperwork import CurveSubmissionRow
from rcm_contracts.registry_views import FacilityHistoryRow, FacilityRow, WindowRow
from rcm_contracts.testing import CapacityTestRow, IntervalResult, ObservationRow, ReviewRow, RunMean, best_of
from rcm_gateway.console.charts import Chart, curve_chart, output_chart, run_chart
from rcm_gateway.console.links import page_of, url
from rcm_gateway.console.listings import RECORDS, listing_of
from rcm_gateway.console.visit import Visit

Context = dict[str, object]


async def _allocation(visit: Visit, row: AllocationRow) -> Context:
    # The operator sees each party's copy of an event. The fuller is the one with the grounds.
    events: dict[object, AllocationHistoryRow] = {}
    for event in await visit.rows(AllocationHistoryRow, MAX_PAGE, allocation=row.id):
        same = event.change, event.request, event.caused_by, event.at, event.credits
        events[same] = max(events.get(same, event), event, key=lambda each: len(each.explanation))
    return {"history": list(events.values()), "window": await visit.first(WindowRow, period=row.period)}


async def _test(visit: Visit, row: CapacityTestRow) -> Context:
    facility = visit.market.facilities.get(row.facility)
    load = facility is not None and facility.on(row.day).is_load
    credits = row.evidence[0].credits if row.evidence else None
    return {
        "load": load,
        "output": _output(row.evidence, best_of(row.runs), load=load),
        "curve": row.curve and curve_chart(row.curve, row.evidence, credits=credits),
        "reviews": await visit.rows(ReviewRow, test=row.id),
    }


async def _observation(visit: Visit, row: ObservationRow) -> Context:
    credits = row.evidence.credits if row.evidence else None
    return {
        "load": row.evidence is not None and row.evidence.relevant_demand is not None,
        "output": _output(row.run, row.mean, load=False),
        "curve": row.curve and curve_chart(row.curve, row.judged, credits=credits),
    }


def _output(evidence: Sequence[IntervalResult], run: RunMean | None, *, load: bool) -> Chart | None:
    return run_chart(evidence, run) if run else output_chart(evidence, load=load)


async def _curve(visit: Visit, row: CurveSubmissionRow) -> Context:
    facility = visit.market.facilities.get(row.facility)
    present = facility.curve_on(visit.today) if facility and visit.sees(facility, visit.today) else None
    return {"chart": curve_chart(present, proposed=row.curve) if present else curve_chart(row.curve)}


_AROUND: dict[type[Row], Callable[[Visit, Any], Awaitable[Context]]] = {
    AllocationRow: _allocation,
    CapacityTestRow: _test,
    CurveSubmissionRow: _curve,
    ObservationRow: _observation,
}


def page_for(kind: type[Row]) -> Callable[[Visit], Awaitable[Response]]:
    async def record(visit: Visit) -> Response:
        row = await visit.one(kind, id=visit.request.path_params["id"])
        around = await _AROUND[kind](visit, row) if kind in _AROUND else {}
        return visit.show(
            [f"records/{kind.view}.html", "record.html"],
            row=row,
            list=listing_of(kind, operator=visit.is_operator),
            **around,
        )

    return record


async def locate(visit: Visit, reference: str) -> Row | None:
    """Whatever the reader may see that goes by this id or facility code."""
    for facts in (FacilityRow, FacilityHistoryRow):
        if facility := await visit.first(facts, facility=reference):
            return facility
    for kind in RECORDS.values():
        if row := await visit.first(kind, id=reference):
            return row
    return None


def address_of(row: Row) -> str:
    if isinstance(row, FacilityRow | FacilityHistoryRow):
        return url(f"/facilities/{row.facility}")
    return page_of(row) or "/"

"""The first page: what needs someone's attention now."""

from operator import attrgetter

from starlette.responses import Response

from rcm_contracts.allocations import AllocationRow, ExcessRow
from rcm_contracts.delivery import DeadLetter
from rcm_contracts.gateway import MAX_PAGE
from rcm_contracts.notifications import Delivery, Notice
from rcm_contracts.obligations import Obligation
from rcm_contracts.paperwork import CurveSubmissionRow
from rcm_contracts.prudential import MarginRow
from rcm_contracts.refunds import RefundStatement
from rcm_contracts.testing import CapacityTestRow, RetestRow, ReviewRow, SeasonRow
from rcm_gateway.console.pages.setup import checklist_for
from rcm_gateway.console.visit import Visit

# The operator meets these by scheduling a test.
_TEST_DUTIES = ("second_test", "carried_over_test", "first_test_again", "repeat_invalid_test", "retest")
_TESTS_SHOWN = 8


async def home(visit: Visit) -> Response:
    return await (_operator if visit.is_operator else _participant)(visit)


async def _participant(visit: Visit) -> Response:
    me = visit.sender.participant
    offers = await visit.rows(AllocationRow, recipient=me, status="submitted")
    reversals = await visit.rows(AllocationRow, recipient=me, status="accepted", reversal_requested=True)
    return visit.show(
        "home_participant.html",
        overdue=await _duties(visit, status="overdue", owed_by=me),
        due=await _duties(visit, status="open", owed_by=me),
        waiting=offers + reversals,
        excesses=await visit.rows(ExcessRow, participant=me, status="open"),
        margin=await visit.first(MarginRow, participant=me),
        seasons=await visit.rows(SeasonRow, MAX_PAGE, participant=me, season=visit.season),
        tests=await visit.rows(CapacityTestRow, 5, participant=me, status="scheduled"),
        statement=max(await visit.rows(RefundStatement), key=attrgetter("month"), default=None),
        notices=await visit.rows(Notice, 7),
    )


async def _operator(visit: Visit) -> Response:
    overdue, due = await _duties(visit, status="overdue"), await _duties(visit, status="open")
    seasons = await visit.rows(SeasonRow, MAX_PAGE, season=visit.season)
    return visit.show(
        "home_operator.html",
        checklist=await checklist_for(visit),
        overdue=overdue,
        # The engine converts standing lists by itself, every day.
        due=[duty for duty in due if duty.duty != "convert_standing_lists"],
        seasons=seasons,
        unverified=[row for row in seasons if row.status == "unverified"],
        tests_owed=await _tests_owed(visit, overdue + due),
        reviews=await visit.rows(ReviewRow, status="open"),
        curves=await visit.rows(CurveSubmissionRow, status="submitted"),
        excesses=await visit.page(ExcessRow, status="open"),
        failed=await visit.page(Delivery, status="failed"),
        dead_letters=await visit.page(DeadLetter, status="waiting"),
        status=await visit.gateway.status(),
    )


async def _duties(visit: Visit, /, **filters: object) -> list[Obligation]:
    """Soonest first. However long the view grows, few are unmet."""
    return sorted(await visit.every(Obligation, **filters), key=attrgetter("due"))


async def _tests_owed(visit: Visit, owed: list[Obligation]) -> list[tuple[Obligation, dict[str, object]]]:
    """The first duties to hold a test that is not yet scheduled, each with its facility and fuel."""
    scheduled = await visit.rows(CapacityTestRow, MAX_PAGE, status="scheduled")
    found = []
    for duty in (duty for duty in owed if duty.duty in _TEST_DUTIES):
        facility, fuel = await _to_test(visit, duty)
        if not any(test.facility == facility and fuel in (None, test.fuel) for test in scheduled):
            found.append((duty, dict[str, object](facility=facility, fuel=fuel)))
        if len(found) == _TESTS_SHOWN:
            break
    return found


async def _to_test(visit: Visit, duty: Obligation) -> tuple[str, str | None]:
    """A duty's subject is the facility, the test that led to it, or a request for a re-test."""
    if duty.subject in visit.market.facilities:
        return duty.subject, None
    if test := await visit.first(CapacityTestRow, id=duty.subject):
        return test.facility, test.fuel
    if request := await visit.first(RetestRow, id=duty.subject):
        return request.facility, None
    return duty.subject, None

"""The one re-test that a participant may ask for after a reduction (5.4)."""

from datetime import date, datetime

from rcm_contracts.calendar import DAY, capacity_year, in_words
from rcm_contracts.outcomes import Refused, Working, done
from rcm_contracts.testing import CapacityTestRow, RetestRow
from rcm_contracts.testing_commands import AgreeRetestDate, RequestRetest
from rcm_testing.rules.case import Case, Casebook, Ruling


def due(request: RetestRow) -> datetime:
    return request.requested_at + 7 * DAY


def standing_requests(case: Case) -> list[RetestRow]:
    """A request no longer counts once a review has undone its reduction, or put its test to another use."""
    book = case.book
    replaced = {book.bookings[t.id].called_by for t in book.tests.values() if _has_replaced(book, t)}
    return [
        request
        for request in book.retests.values()
        if replaced.isdisjoint(request.reductions)
        and any(book.is_reduction(book.tests[test]) for test in request.reductions)
    ]


def _has_replaced(book: Casebook, test: CapacityTestRow) -> bool:
    return book.stands_for_invalid_test(test) and test.status not in ("invalid", "cancelled")


def _request_in(case: Case, day: date) -> RetestRow | None:
    return next((r for r in standing_requests(case) if r.capacity_year == capacity_year(day)), None)


def attempts(case: Case, request: RetestRow) -> list[CapacityTestRow]:
    """The tests that were set in answer to a request and not called off, earliest first."""
    return [
        test
        for test in case.book.capacity_tests
        if test.kind == "retest" and test.follows in request.reductions
        if test.status != "cancelled" and not test.disregarded
    ]


def retest_for(case: Case, request: RetestRow) -> CapacityTestRow | None:
    """The test that answers a request. An invalid or cancelled one does not use the request up."""
    return next((test for test in attempts(case, request) if test.status != "invalid"), None)


def awaited(case: Case, fuel: str | None, day: date) -> tuple[RetestRow, CapacityTestRow] | None:
    """The request that a test on that fuel and day would answer, and the reduction that it is about."""
    request = _request_in(case, day)
    if request is None or retest_for(case, request):
        return None
    book = case.book
    reductions = [t for t in book.capacity_tests if t.id in request.reductions and book.is_reduction(t)]
    on_this_fuel = [test for test in reductions if book.fuel_limited_by(test) == fuel]
    # A fuel that has gone cannot be tested again, so a test on any other stands for it.
    on_fuels_gone = [test for test in reductions if book.fuel_limited_by(test) not in case.fuels_on(day)]
    answered = on_this_fuel or on_fuels_gone
    return (request, answered[-1]) if answered else None


def may_request(case: Case, reduction: CapacityTestRow) -> bool:
    is_this_year = capacity_year(reduction.day) == capacity_year(case.today)
    return is_this_year and case.book.is_reduction(reduction) and _request_in(case, case.today) is None


def request_retest(case: Case, command: RequestRetest) -> Ruling:
    today = case.today
    year = capacity_year(today)
    if earlier := _request_in(case, today):
        message = (
            f"The one re-test of Capacity Year {year} was asked for at {in_words(earlier.requested_at)}."
        )
        raise Refused("no_tests_left", message)
    reductions = tuple(
        test.id
        for test in case.book.capacity_tests
        if case.book.is_reduction(test)
        and capacity_year(test.day) == year
        and command.fuel in (None, case.book.fuel_limited_by(test))
    )
    if not reductions:
        on_fuel = f" on {command.fuel}" if command.fuel else ""
        raise Refused(
            "no_reduction", f"No test{on_fuel} has reduced {case.code}'s credits this Capacity Year."
        )
    request = RetestRow(
        id=f"RT{case.number}",
        facility=case.code,
        participant=case.owner(today),
        capacity_year=year,
        reductions=reductions,
        requested_at=case.now,
    )
    finding = f"Test {reductions[-1]} reduced the credits, and this year's one re-test was unused."
    why = Working(clause="Testing 5.4.1", finding=finding)
    message = f"The operator owes {case.code} a re-test by {in_words(due(request))}."
    return Ruling(_answered_by_pending(case.put(request)), done(message, why, id=request.id))


def _answered_by_pending(case: Case) -> Case:
    """A test that is already set for after the request is the re-test, as one set afterwards would be."""
    for test in case.book.capacity_tests:
        is_to_come = test.status == "scheduled" and test.start >= case.now and not test.by_dispatch
        if is_to_come and (asked_for := awaited(case, test.fuel, test.day)):
            return case.rebook(test.id, kind="retest", called_by=asked_for[1].id)
    return case


def agree_date(case: Case, command: AgreeRetestDate) -> Ruling:
    """5.1.5(c)."""
    today = case.today
    request = _request_in(case, today)
    if request is None or ((test := retest_for(case, request)) and test.stands):
        raise Refused("no_request", f"{case.code} is not waiting for a re-test.")
    if command.day < today or capacity_year(command.day) != request.capacity_year:
        raise Refused("invalid", f"day: must be from {today} to the end of this Capacity Year")
    agreed = case.amend(request, agreed_day=command.day, agreed_at=request.agreed_at or case.now)
    return Ruling(agreed, done(f"The re-test of {case.code} is now due on {command.day}.", id=request.id))

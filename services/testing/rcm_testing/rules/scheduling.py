"""Scheduling Reserve Capacity Tests (5.1)."""

from collections.abc import Iterable, Iterator

from rcm_contracts.calendar import in_words, season_of
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused, done
from rcm_contracts.testing import CapacityTestRow, Span
from rcm_contracts.testing_commands import CancelTest, RecordDelay, ScheduleTest
from rcm_testing.rules import cancellations, retests
from rcm_testing.rules.availability import refuse_outside_hours
from rcm_testing.rules.case import Case, Ruling, find
from rcm_testing.rules.casebook import Booking
from rcm_testing.rules.derivation import days_apart, derive
from rcm_testing.rules.sequence import second_test_days


def schedule(case: Case, command: ScheduleTest) -> Ruling:
    span = Span(start=command.start, intervals=command.intervals)
    facility = case.on(span.day)
    if not case.is_tested(span.day):
        raise Refused("exempt", f"{case.code} is of a kind that is not tested: {facility.kind}.")
    _refuse_if_too_short(facility, span)
    if outage := case.outage_over(span):
        clash = cancellations.describe_outage(*outage)
        raise Refused("on_outage", f"{case.code} cannot be tested: {clash} (Testing 5.1.2).")
    fuel, test_id = _fuel(case, span, command.fuel), f"T{case.number}"
    case = cancellations.make_way_for(case, test_id, fuel)
    refuse_if_pending(case.book.tests_on(fuel))
    booked = derive(book(case, test_id, span, _booking(case, span, fuel)))
    test = booked.book.tests[test_id]
    _refuse_if_too_soon(case, test)
    refuse_outside_hours(case, span)
    refuse_if_overlapping(case, span)
    answer = done(
        f"Test {test.id} of {case.code} is scheduled for {in_words(span.start)}.",
        *test.explanation,
        id=test.id,
    )
    booked = booked.rebook(test.id, kind=test.kind, called_by=test.follows)
    return Ruling(booked, answer.warning(*_warnings(case, test)))


def book(case: Case, test_id: str, span: Span, booking: Booking) -> Case:
    test = CapacityTestRow(
        id=test_id,
        facility=case.code,
        participant=case.owner(span.day),
        kind=booking.kind,
        fuel=booking.fuel,
        season=season_of(span.day),
        start=span.start,
        intervals=span.intervals,
        scheduled_at=case.now,
        follows=booking.called_by,
        by_dispatch=booking.activation is not None,
    )
    return case.put(test).record(bookings=case.book.bookings | {test_id: booking})


def _refuse_if_too_short(then: Facility, span: Span) -> None:
    if duration := then.battery_intervals:
        if span.intervals < duration:
            message = (
                f"{then.facility} is a battery, so its test needs at least {duration} Trading Intervals."
            )
            raise Refused("too_short", message)
    elif then.is_generator and span.intervals < 2:
        raise Refused("too_short", "A generator's test needs at least two Trading Intervals (Testing 5.2.1).")


def _fuel(case: Case, span: Span, named: str | None) -> str | None:
    fuels = case.fuels_on(span.day)
    if named in fuels:
        return named
    if fuels == (None,) or (named is None and len(fuels) == 1):
        return fuels[0]
    raise Refused("invalid", f"fuel: must be one of {case.code}'s fuels: {', '.join(map(str, fuels))}")


def _booking(case: Case, span: Span, fuel: str | None) -> Booking:
    """Whether any other is a first or a second test follows from its place among the results."""
    asked_for = retests.awaited(case, fuel, span.day)
    if asked_for is None:
        return Booking(kind="first", fuel=fuel)
    request, reduction = asked_for
    if span.start < request.requested_at:
        message = f"The re-test cannot start before it was asked for, at {in_words(request.requested_at)}."
        raise Refused("too_early", message)
    return Booking(kind="retest", called_by=reduction.id, fuel=fuel)


def refuse_if_pending(tests: Iterable[CapacityTestRow]) -> None:
    for test in tests:
        if test.status == "scheduled":
            raise Refused("test_pending", f"Test {test.id}, at {in_words(test.start)}, awaits its result.")


def refuse_if_overlapping(case: Case, span: Span) -> None:
    if case.book.overlapping(span):
        raise Refused("overlaps_test", f"{case.code} has another test in those Trading Intervals.")


def _refuse_if_too_soon(case: Case, test: CapacityTestRow) -> None:
    results = [each for each in case.book.tests_on(test.fuel) if case.book.counts(each)]
    if test.kind != "retest" and results and case.book.is_failed_first(results[-1]):
        earliest, _ = second_test_days(results[-1])
        if test.day < earliest:
            message = f"The second test cannot be before Trading Day {earliest}."
            raise Refused("too_early", message, days_apart(results[-1], test))


def _warnings(case: Case, test: CapacityTestRow) -> Iterator[str]:
    if test.start < case.now:
        yield f"{in_words(test.start)} is in the past, so the test is determined as soon as its data is in."
    if test.kind != "retest" and not case.facility.held(test.day):
        yield f"{case.code} holds no credits on Trading Day {test.day}, so the test would verify nothing."


def cancel(case: Case, command: CancelTest) -> Ruling:
    test = find(case.book.tests, command.test, "test")
    if test.status != "scheduled":
        raise Refused("wrong_status", f"Test {test.id} is already {test.status}.")
    case = cancellations.call_off_for_good(case, test, command.reason)
    return Ruling(case, done(f"Test {test.id} is cancelled.", id=test.id))


def record_delay(case: Case, command: RecordDelay) -> Ruling:
    test = find({test.id: test for test in case.book.capacity_tests}, command.test, "Reserve Capacity Test")
    delays = tuple(dict.fromkeys((*test.delays, command.reason)))
    return Ruling(case.amend(test, delays=delays), done(f"The delay to {test.id} is recorded.", id=test.id))

"""Scheduling Reserve Capacity Tests (5.1), and calling them off."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time

from rcm_contracts.calendar import DAY, INTERVAL, in_words, interval_starts, season_of
from rcm_contracts.outcomes import Refused, Working, done
from rcm_contracts.testing import CapacityTestRow, Kind, Span
from rcm_contracts.testing_commands import CancelTest, RecordDelay, ScheduleTest
from rcm_testing.rules.case import Case, Ruling, find
from rcm_testing.rules.retests import reduction_to_retest

EARLIEST_SECOND, LATEST_SECOND = 14, 28


def schedule(case: Case, command: ScheduleTest) -> Ruling:
    span = Span(start=command.start, intervals=command.intervals)
    if not case.is_tested(span.day):
        raise Refused("exempt", f"{case.code} is of a kind that is not tested: {case.registered.kind}.")
    if case.registered.is_generator and span.intervals < 2:
        raise Refused("too_short", "A generator's test needs at least two Trading Intervals (Testing 5.2.1).")
    for kind, outage in case.outages:
        if outage.overlaps(span):
            raise Refused(
                "on_outage", f"{case.code} cannot be tested: {_clash(kind, outage)} (Testing 5.1.2)."
            )
    fuel = _fuel(case, command.fuel)
    history = case.book.tests_on(fuel)
    refuse_if_pending(history)
    kind, follows, why = _kind(case, fuel, span.day)
    refuse_outside_availability(case, span)
    put_off = history[-1].cancellation if history else None
    test = new_test(case, f"T{case.number}", kind, span, fuel=fuel, follows=follows)
    message = f"Test {test.id} of {case.code} is scheduled for {in_words(span.start)}."
    delays = (f"An earlier test was cancelled. {put_off}",) if put_off else ()
    return Ruling(case.amend(test, explanation=(why,), delays=delays), done(message, why, id=test.id))


def new_test(
    case: Case, test_id: str, kind: Kind, span: Span, *, follows: str | None, fuel: str | None = None
) -> CapacityTestRow:
    return CapacityTestRow(
        id=test_id,
        facility=case.code,
        participant=case.participant,
        kind=kind,
        fuel=fuel,
        season=season_of(span.day),
        start=span.start,
        intervals=span.intervals,
        scheduled_at=case.now,
        follows=follows,
    )


def _fuel(case: Case, named: str | None) -> str | None:
    if named is None and len(case.fuels) == 1:
        return case.fuels[0]
    if named in case.fuels or case.fuels == (None,):
        return named if named in case.fuels else None
    raise Refused("invalid", f"fuel: must be one of {case.code}'s fuels: {', '.join(case.registered.fuels)}")


def refuse_if_pending(tests: Iterable[CapacityTestRow]) -> None:
    for test in tests:
        if test.status == "scheduled":
            raise Refused("test_pending", f"Test {test.id}, at {in_words(test.start)}, awaits its result.")


def failed_first(case: Case, fuel: str | None) -> CapacityTestRow | None:
    """The last result on a fuel, invalid tests aside, if it is a failed first test."""
    last = [test for test in case.book.tests_on(fuel) if test.stands][-1:]
    return next((test for test in last if (test.kind, test.status) == ("first", "failed")), None)


def _kind(case: Case, fuel: str | None, day: date) -> tuple[Kind, str | None, Working]:
    if reduction := reduction_to_retest(case, fuel, day):
        finding = f"It is the re-test that was asked for after test {reduction.id} reduced the credits."
        return "retest", reduction.id, Working(clause="Testing 5.4.1", finding=finding)
    first = failed_first(case, fuel)
    if first is None:
        return "first", None, Working(clause="Testing 5.1.1", finding="It is a first test.")
    days = (day - first.day).days
    why = Working(
        clause="Testing 5.1.4",
        finding=f"A second test must come 14 to 28 Trading Days after the failed first, {first.id}.",
        inputs={"first_test": str(first.day), "this_test": str(day)},
        arithmetic=f"{day} - {first.day} = {days} days",
    )
    if days < EARLIEST_SECOND:
        earliest = first.day + EARLIEST_SECOND * DAY
        raise Refused("too_early", f"The second test cannot be before Trading Day {earliest}.", why)
    if days > LATEST_SECOND:
        finding = f"It is too late to be the second test after {first.id}, so it is a first test again."
        return "first", None, why.model_copy(update={"clause": "Testing 5.1.5", "finding": finding})
    return "second", first.id, why


def reclassify(case: Case, fuel: str | None) -> Case:
    """A review can leave a failed first test behind one that was scheduled as a first itself."""
    for test in case.book.tests_on(fuel):
        if (test.kind, test.status) == ("first", "scheduled"):
            with suppress(Refused):  # too early to be the second, so it stays a first
                kind, follows, why = _kind(case, fuel, test.day)
                if kind == "second":
                    case = case.amend(test, kind=kind, follows=follows, explanation=(why,))
    return case


def is_available(case: Case, start: datetime) -> bool:
    """Whether a whole interval is within a programme's certified hours, which may run past midnight."""
    hours = case.registered.availability
    if hours is None or not case.is_programme or hours.starts == hours.ends:
        return True
    opens = _minutes(hours.starts)
    since_opening = (_minutes(start.time()) - opens) % 1440
    return since_opening + INTERVAL.seconds // 60 <= (_minutes(hours.ends) - opens) % 1440


def _minutes(clock: time) -> int:
    return clock.hour * 60 + clock.minute


def refuse_outside_availability(case: Case, span: Span) -> None:
    """2.1.1 and 6.1.1."""
    hours = case.registered.availability
    if hours and not all(is_available(case, start) for start in interval_starts(span.start, span.intervals)):
        message = f"{case.code}'s certified hours are {hours.starts:%H:%M} to {hours.ends:%H:%M}."
        raise Refused("outside_availability", message)


def _clash(kind: str, outage: Span) -> str:
    what = "commissioning test" if kind == "commissioning" else f"{kind} outage"
    return f"it has a {what} from {in_words(outage.start)} to {in_words(outage.end)}"


def called_off(case: Case, test: CapacityTestRow, reason: str) -> Case:
    return case.amend(test, status="cancelled", cancellation=reason)


def note_outage(case: Case, kind: str, outage: Span) -> Case:
    """5.1.2: an outage cancels any undetermined test under it, and no dispatch under it can be one."""
    for test in case.book.capacity_tests:
        if test.status == "scheduled" and test.overlaps(outage):
            case = called_off(case, test, f"The facility could not be tested: {_clash(kind, outage)}.")
    dispatches = [dispatch for dispatch in case.book.dispatches.values() if dispatch.overlaps(outage)]
    return case.put(*(dispatch.model_copy(update={"on_outage": True}) for dispatch in dispatches))


def cancel(case: Case, command: CancelTest) -> Ruling:
    test = find(case.book.tests, command.test, "test")
    if test.status != "scheduled":
        raise Refused("wrong_status", f"Test {test.id} is already {test.status}.")
    return Ruling(called_off(case, test, command.reason), done(f"Test {test.id} is cancelled.", id=test.id))


def record_delay(case: Case, command: RecordDelay) -> Ruling:
    test = find({test.id: test for test in case.book.capacity_tests}, command.test, "Reserve Capacity Test")
    delays = tuple(dict.fromkeys((*test.delays, command.reason)))
    return Ruling(case.amend(test, delays=delays), done(f"The delay to {test.id} is recorded.", id=test.id))

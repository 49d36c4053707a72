"""Calling off tests that have no result yet, and reinstating them when the cause goes."""

from rcm_contracts.calendar import in_words
from rcm_contracts.testing import CapacityTestRow, Span
from rcm_testing.rules import sequence
from rcm_testing.rules.case import Case
from rcm_testing.rules.determination import could_be_held, is_shorter_than_duration


def call_off_for_good(case: Case, test: CapacityTestRow, reason: str) -> Case:
    return case.amend(test, status="cancelled", cancellation=reason).rebook(test.id, called_off_at=None)


def call_off(case: Case, test: CapacityTestRow, reason: str) -> Case:
    return case.amend(test, status="cancelled", cancellation=reason).rebook(test.id, called_off_at=case.now)


def make_way_for(case: Case, new_test: str, fuel: str | None) -> Case:
    """The operator was told that a reinstated test was cancelled, and may be scheduling its replacement."""
    for test in case.book.tests_on(fuel):
        if test.status == "scheduled" and case.book.bookings[test.id].called_off_at and not test.by_dispatch:
            case = call_off_for_good(case, test, f"Test {new_test} replaces it.")
    return case


def describe_outage(kind: str, outage: Span) -> str:
    what = "commissioning test" if kind == "commissioning" else f"{kind} outage"
    return f"it has a {what} from {in_words(outage.start)} to {in_words(outage.end)}"


def follow(case: Case) -> Case:
    """Call off or reinstate the first test that needs it. Dispatches have a rule of their own."""
    tests = [test for test in case.book.tests_in_order if not test.by_dispatch]
    for test in tests:
        if test.status == "scheduled" and (reason := _obstacle(case, test)):
            return call_off(case, test, reason)
        if test.status == "cancelled" and _can_still_be_held(case, test) and not _obstacle(case, test):
            return case.amend(test, status="scheduled", cancellation=None)
    return case


def _obstacle(case: Case, test: CapacityTestRow) -> str | None:
    if test.kind != "verification" and (outage := case.outage_over(test)):
        return f"The facility could not be tested: {describe_outage(*outage)}."
    if is_shorter_than_duration(case, test):
        return f"It is shorter than the battery's duration on Trading Day {test.day}, as now registered."
    if not could_be_held(case, test):
        return f"As the facility is now registered, it has no such test on Trading Day {test.day}."
    failed = case.book.fuel_limited_by(test)
    if failed != test.fuel and failed in case.fuels_on(test.day):
        return f"As the facility is now registered, its re-test must be on {failed}, the fuel that failed."
    if test.kind == "second" and (dispatched := _dispatch_in_place_of(case, test)):
        return f"A dispatch instruction stood as the second test, {dispatched.id}."
    if sequence.places(case.book)[test.id].disregarded:
        return "The failure that called for it no longer stands."
    return None


def _dispatch_in_place_of(case: Case, second: CapacityTestRow) -> CapacityTestRow | None:
    for test in case.book.capacity_tests:
        is_live = test.stands or test.status == "scheduled"
        if test.by_dispatch and is_live and case.book.bookings[test.id].called_by == second.follows:
            return test
    return None


def _can_still_be_held(case: Case, test: CapacityTestRow) -> bool:
    """Nobody ran a test that was off when its time came, and what the operator has set since stands."""
    called_off_at = case.book.bookings[test.id].called_off_at
    if called_off_at is None or called_off_at < test.start <= case.now:
        return False
    in_order_made = list(case.book.tests.values())
    is_replaced = any(
        sequence.source_of(later) == sequence.source_of(test) and later.status != "cancelled"
        for later in in_order_made[list(case.book.tests).index(test.id) + 1 :]
        if not later.by_dispatch
    )
    return not is_replaced and not case.book.overlapping(test)

"""Which dispatch stands as a programme's second test (5.1.6), on the latest instructions and outages."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

from rcm_contracts.calendar import interval_starts, season_of
from rcm_contracts.testing import CapacityTestRow, DispatchRow, Span
from rcm_contracts.testing_commands import MAX_TEST_INTERVALS
from rcm_testing.rules.availability import is_available
from rcm_testing.rules.cancellations import call_off, describe_outage
from rcm_testing.rules.case import Case
from rcm_testing.rules.casebook import Booking
from rcm_testing.rules.dispatch import asks_for_all_credits
from rcm_testing.rules.scheduling import book
from rcm_testing.rules.sequence import second_test_days


class Deemed(NamedTuple):
    id: str
    first: str
    activation: Span
    period: Span


def follow(case: Case) -> Case:
    """Make the first change that is needed, if any."""
    tests = [test for test in case.book.capacity_tests if test.by_dispatch]
    for test in tests:
        if test.stands and activation_of(case, test) != case.book.bookings[test.id].activation:
            return _reopened(case, test)
    wanted = list(_second_tests(case))
    for test in tests:
        if test.status == "scheduled" and not any(test.overlaps(each.period) for each in wanted):
            as_booked = {"kind": "second", "follows": case.book.bookings[test.id].called_by}
            return call_off(case, test.model_copy(update=as_booked), _why_not(case, test))
    for deemed in wanted:
        if (held := _held(case, deemed)) is not case:
            return held
    return case


def mark_instructions(case: Case) -> Case:
    for dispatch in case.book.dispatches.values():
        test = next((test.id for test in case.book.overlapping(dispatch) if test.by_dispatch), None)
        case = case.revise(dispatch, test=test, on_outage=case.outage_over(dispatch) is not None)
    return case


def _activations(case: Case, is_enough: Callable[[DispatchRow], bool]) -> list[tuple[str, Span]]:
    """Adjacent instructions are one activation, which is known by the first of them."""
    found: list[tuple[str, Span]] = []
    for dispatch in sorted(filter(is_enough, case.book.dispatches.values()), key=lambda each: each.start):
        if found and found[-1][1].end == dispatch.start:
            key, span = found.pop()
            found.append((key, Span(start=span.start, intervals=span.intervals + dispatch.intervals)))
        else:
            found.append((dispatch.id, Span(start=dispatch.start, intervals=dispatch.intervals)))
    return found


def activation_of(case: Case, test: CapacityTestRow) -> Span | None:
    """A determined test's, by the credits that it was judged on: a change to the register only flags it.

    But an instruction that only such a change made a test stops being one when the change is undone.
    """
    credits = test.evidence[0].credits or Decimal()

    def is_enough(dispatch: DispatchRow) -> bool:
        if dispatch.id in case.book.lesser_dispatches:
            return asks_for_all_credits(case, dispatch)
        return dispatch.decrease >= credits

    activations = _activations(case, is_enough)
    return next((span for _, span in activations if span.overlaps(test)), None)


def _reopened(case: Case, test: CapacityTestRow) -> Case:
    """Its instructions were corrected, so it is either no test or a test of other intervals."""
    unsettled = {"determined_at": None, "capability": None, "curve": None}
    return case.amend(test, status="scheduled", **unsettled).rebook(test.id, keeps_wording=False)


def _second_tests(case: Case) -> Iterator[Deemed]:
    results = [test for test in case.book.tests_on(None) if case.book.counts(test)]
    for first, after in zip(results, [*results[1:], None], strict=False):
        is_followed = after is not None and after.follows == first.id
        if case.book.is_failed_first(first) and not is_followed:
            candidates = _candidates(case, first)
            in_time = (each for each in candidates if not after or each.period.start < after.start)
            yield from islice(in_time, 1)


def _candidates(case: Case, first: CapacityTestRow) -> Iterator[Deemed]:
    _, last_day = second_test_days(first)

    def is_enough(dispatch: DispatchRow) -> bool:
        return dispatch.start >= first.end and asks_for_all_credits(case, dispatch)

    for key, activation in _activations(case, is_enough):
        period = _test_period(case, activation) if activation.day <= last_day else None
        if period and not case.outage_over(period) and not _is_taken(case, first, period):
            yield Deemed("T" + key.removeprefix("D"), first.id, activation, period)


def _test_period(case: Case, activation: Span) -> Span | None:
    """Its first run of intervals within the certified hours."""
    starts = interval_starts(activation.start, min(activation.intervals, MAX_TEST_INTERVALS))
    from_opening = dropwhile(lambda start: not is_available(case, start), starts)
    run = list(takewhile(lambda start: is_available(case, start), from_opening))
    return Span(start=run[0], intervals=len(run)) if run else None


def _is_taken(case: Case, first: CapacityTestRow, period: Span) -> bool:
    for test in case.book.tests.values():
        if test.by_dispatch:
            if test.overlaps(period) and not _is_open(case, test):
                return True
        elif test.status == "scheduled" and test.follows == first.id:
            if test.start < period.start and test.start <= case.now:  # the second test had already begun
                return True
        elif test.status != "cancelled" and test.overlaps(period):
            return True
    return False


def _is_open(case: Case, test: CapacityTestRow) -> bool:
    """Whether it has no result, and the operator has not cancelled it."""
    is_called_off = test.status == "cancelled" and case.book.bookings[test.id].called_off_at is not None
    return test.status == "scheduled" or is_called_off


def _held(case: Case, deemed: Deemed) -> Case:
    """A test keeps its id while its instructions are corrected."""
    period = deemed.period
    known = [
        t for t in case.book.tests.values() if t.by_dispatch and _is_open(case, t) and t.overlaps(period)
    ]
    if not known:
        key = deemed.id if deemed.id not in case.book.tests else f"{deemed.id}-{len(case.book.tests)}"
        booking = Booking(kind="second", called_by=deemed.first, activation=deemed.activation)
        return book(case, key, period, booking)
    test, *others = sorted(known, key=lambda test: test.status != "scheduled")
    if others and others[0].status == "scheduled":
        return call_off(case, others[0], f"Its instruction is part of the activation that is test {test.id}.")
    booking = case.book.bookings[test.id]
    if (booking.called_by, booking.activation) != (deemed.first, deemed.activation):
        case = case.rebook(test.id, called_by=deemed.first, activation=deemed.activation)
    return case.revise(
        test,
        status="scheduled",
        cancellation=None,
        start=period.start,
        intervals=period.intervals,
        season=season_of(period.day),
    )


def _why_not(case: Case, test: CapacityTestRow) -> str:
    if outage := case.outage_over(test):
        return f"The facility could not be tested: {describe_outage(*outage)}."
    return "On the instructions, credits and results now recorded, that dispatch is not its second test."

"""Dispatch instructions, and the one that stands as a programme's second test (5.1.6)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, takewhile

from rcm_contracts.calendar import INTERVAL, in_words, interval_starts
from rcm_contracts.outcomes import Working, done
from rcm_contracts.quantities import figure
from rcm_contracts.readings import RecordDispatch
from rcm_contracts.testing import CapacityTestRow, DispatchRow, Span
from rcm_contracts.testing_commands import MAX_TEST_INTERVALS
from rcm_testing.rules.case import Case, Ruling
from rcm_testing.rules.scheduling import LATEST_SECOND, called_off, failed_first, is_available, new_test


def record(case: Case, command: RecordDispatch) -> Ruling:
    span = Span(start=command.start, intervals=command.intervals)
    dispatch = DispatchRow(
        id=f"D{case.number}",
        facility=case.code,
        participant=case.participant,
        start=span.start,
        intervals=span.intervals,
        decrease=command.decrease,
        on_outage=any(outage.overlaps(span) for _, outage in case.outages),
    )
    same = (d for d in case.book.dispatches.values() if _instruction(d) == _instruction(dispatch))
    if repeated := next(same, None):
        dispatch = repeated
    else:
        case = deem_second_test(_replace_earlier(case, dispatch).put(dispatch))
    message = f"The instruction to {case.code} for {in_words(span.start)} is recorded."
    if test_id := case.book.dispatches[dispatch.id].test:
        why = case.book.tests[test_id].explanation
        return Ruling(case, done(f"{message} It is the second test, {test_id}.", *why, id=test_id))
    return Ruling(case, done(message))


def _instruction(dispatch: DispatchRow) -> tuple[object, ...]:
    return dispatch.start, dispatch.intervals, dispatch.decrease


def _replace_earlier(case: Case, later: DispatchRow) -> Case:
    kept: list[DispatchRow] = []
    for earlier in case.book.dispatches.values():
        if not earlier.overlaps(later):
            kept.append(earlier)
            continue
        if earlier.test and (test := case.book.tests[earlier.test]).status == "scheduled":
            case = called_off(
                case, test, "A later instruction replaced the dispatch that stood as this test."
            )
            earlier = earlier.model_copy(update={"test": None})
        kept += _remainders(earlier, later)
    return replace(case, book=case.book.model_copy(update={"dispatches": {d.id: d for d in kept}}))


def _remainders(earlier: DispatchRow, later: DispatchRow) -> Iterator[DispatchRow]:
    for side, start, end in (("a", earlier.start, later.start), ("b", later.end, earlier.end)):
        if start < end:
            part = {"id": later.id + side, "start": start, "intervals": (end - start) // INTERVAL}
            yield earlier.model_copy(update=part)


def may_follow(first: CapacityTestRow, dispatch: DispatchRow) -> bool:
    return dispatch.start >= first.end and (dispatch.day - first.day).days <= LATEST_SECOND


def _test_period(case: Case, dispatch: DispatchRow) -> Span | None:
    """Its first run of intervals within the certified hours."""
    starts = interval_starts(dispatch.start, dispatch.intervals)
    from_opening = dropwhile(lambda start: not is_available(case, start), starts)
    run = list(takewhile(lambda start: is_available(case, start), from_opening))
    return Span(start=run[0], intervals=min(len(run), MAX_TEST_INTERVALS)) if run else None


def _keeps_its_place(case: Case, pending: CapacityTestRow, period: Span) -> bool:
    """An instruction displaces neither a test that has begun before it, nor an earlier instruction."""
    return pending.start < period.start and (pending.by_dispatch or pending.start <= case.now)


def deem_second_test(case: Case) -> Case:
    """It makes no difference whether the instruction or the first test's result was recorded first."""
    first = failed_first(case, None) if case.is_programme else None
    if first is None:
        return case
    pending = next((test for test in case.book.capacity_tests if test.status == "scheduled"), None)
    for dispatch in sorted(case.book.dispatches.values(), key=lambda dispatch: dispatch.start):
        if dispatch.test or dispatch.on_outage or not may_follow(first, dispatch):
            continue
        credits, period = case.facility.held(dispatch.day), _test_period(case, dispatch)
        if period is None or not 0 < credits <= dispatch.decrease:
            continue
        if pending and _keeps_its_place(case, pending, period):
            continue
        test = new_test(case, "T" + dispatch.id.removeprefix("D"), "second", period, follows=first.id)
        why = Working(
            clause="Testing 5.1.6",
            finding=f"After failing {first.id} it was told, within 28 days, to shed all its credits.",
            arithmetic=f"{figure(dispatch.decrease)} MW >= {figure(credits)}",
        )
        if pending:
            case = called_off(case, pending, f"A dispatch instruction stood as the second test, {test.id}.")
        return case.amend(dispatch, test=test.id).amend(test, by_dispatch=True, explanation=(why,))
    return case

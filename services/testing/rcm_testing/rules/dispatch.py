"""Dispatch instructions. Each replaces any earlier one in its intervals."""

from collections.abc import Iterator
from datetime import datetime

from rcm_contracts.calendar import DAY, INTERVAL, day_start, in_words, trading_day
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, done
from rcm_contracts.readings import RecordDispatch
from rcm_contracts.testing import DispatchRow, Span
from rcm_contracts.timeline import DayRange
from rcm_testing.rules.case import Case, Ruling


def record(case: Case, command: RecordDispatch) -> Ruling:
    dispatch = DispatchRow(
        id=f"D{case.number}",
        facility=case.code,
        participant=case.owner(trading_day(command.start)),
        start=command.start,
        intervals=command.intervals,
        decrease=command.decrease,
    )
    if _instruction(dispatch) not in map(_instruction, case.book.dispatches.values()):
        case = _with_instruction(case, dispatch)
    answer = done(f"The instruction to {case.code} for {in_words(dispatch.start)} is recorded.")
    if not case.is_programme_on(dispatch.day):
        answer = answer.warning(
            f"{case.code} is not a Demand Side Programme on Trading Day {dispatch.day}, "
            "so the instruction is no test and brings no refund."
        )
    return Ruling(case, answer)


def _with_instruction(case: Case, dispatch: DispatchRow) -> Case:
    """If an earlier instruction asked for less than all the credits, so did whatever is left of it."""
    dispatches: dict[str, DispatchRow] = {}
    lesser = list(case.book.lesser_dispatches)
    for earlier in case.book.dispatches.values():
        for part in _remainders(earlier, dispatch):
            dispatches[part.id] = part
            if part.id != earlier.id and earlier.id in lesser:
                lesser.append(part.id)
    if not asks_for_all_credits(case, dispatch):
        lesser.append(dispatch.id)
    return case.record(dispatches=dispatches | {dispatch.id: dispatch}, lesser_dispatches=tuple(lesser))


def asks_for_all_credits(case: Case, dispatch: DispatchRow) -> bool:
    """5.1.6."""
    return case.is_programme_on(dispatch.day) and 0 < case.facility.held(dispatch.day) <= dispatch.decrease


def naming_its_test(case: Case, span: Span, answer: Outcome) -> Outcome:
    """The answer to an instruction, once it is known whether that stands as a test."""
    for test in case.book.overlapping(span):
        if test.by_dispatch:
            message = f"{answer.message} It is the {test.kind} test, {test.id}."
            return done(message, *test.explanation, id=test.id).warning(*answer.warnings)
    return answer


def _instruction(dispatch: DispatchRow) -> tuple[object, ...]:
    return dispatch.start, dispatch.intervals, dispatch.decrease


def _part(dispatch: DispatchRow, start: datetime, end: datetime, **changes: str) -> DispatchRow:
    return dispatch.model_copy(update={"start": start, "intervals": (end - start) // INTERVAL, **changes})


def _remainders(earlier: DispatchRow, later: DispatchRow) -> Iterator[DispatchRow]:
    if not earlier.overlaps(later):
        yield earlier
        return
    if earlier.start < later.start:
        yield _part(earlier, earlier.start, later.start, id=f"{later.id}a")
    if later.end < earlier.end:
        yield _part(earlier, later.end, earlier.end, id=f"{later.id}b")


def days_of(span: Span) -> DayRange:
    return DayRange(span.day, trading_day(span.end - INTERVAL) + DAY)


def by_owner(facility: Facility, dispatch: DispatchRow) -> Iterator[DispatchRow]:
    """An instruction, divided wherever the facility changes hands."""
    for days, owner in facility.timeline("participant").spans(days_of(dispatch)):
        start, end = max(dispatch.start, day_start(days.first)), min(dispatch.end, day_start(days.end))
        key = dispatch.id if start == dispatch.start else f"{dispatch.id}-{days.first}"
        yield _part(dispatch, start, end, id=key, participant=owner)

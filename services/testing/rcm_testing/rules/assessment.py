"""Bringing all that is derived up to date with the record, the register, the data and the time."""

from datetime import date

from rcm_testing.rules import cancellations, deeming, flags, ownership
from rcm_testing.rules.case import Case
from rcm_testing.rules.curves import consult_on_changes
from rcm_testing.rules.derivation import derive
from rcm_testing.rules.determination import determine, evidence_today
from rcm_testing.rules.metering import days_of_spans


def days_needed(case: Case) -> set[date]:
    """The Trading Days of each test that awaits its result, or whose result is to be checked."""
    tests = [test for test in case.book.tests.values() if test.status != "cancelled"]
    return days_of_spans(t for t in tests if t.status == "scheduled" or flags.is_in_hand(case, t))


def assess(case: Case) -> Case:
    case = derive(case)
    while changed := _next_change(case):
        case = derive(changed)
    case = flags.follow(deeming.mark_instructions(case))
    return ownership.follow(consult_on_changes(case))


def _next_change(case: Case) -> Case | None:
    """One at a time, since each can alter the kind or the credits on which the next depends."""
    for rule in (deeming.follow, cancellations.follow, _determine):
        if (changed := rule(case)) is not case:
            return changed
    return None


def _determine(case: Case) -> Case:
    """5.2.1: a test is determined as soon as it has ended and all its data is in."""
    for test in case.book.tests_in_order:
        if test.status == "scheduled":
            evidence = evidence_today(case, test)
            if test.end <= case.now and evidence.is_complete:
                return determine(case, test, evidence)
            case = case.revise(test, evidence=evidence.intervals, runs=evidence.runs)
    return case

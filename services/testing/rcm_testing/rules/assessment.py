"""Bringing a facility's tests up to date with its data and the time."""

from datetime import date

from rcm_contracts.testing import CapacityTestRow
from rcm_testing.rules import limits
from rcm_testing.rules.case import Case, Casebook
from rcm_testing.rules.curves import consult_on_changes
from rcm_testing.rules.determination import determine, evidence_today, is_complete
from rcm_testing.rules.dispatch import deem_second_test, may_follow
from rcm_testing.rules.metering import days_of_spans


def days_needed(book: Casebook) -> set[date]:
    """The Trading Days of every test, and of every dispatch that could become one."""
    tests = [test for test in book.tests.values() if test.status != "cancelled"]
    firsts = [test for test in tests if test.kind == "first"]
    dispatches = [d for d in book.dispatches.values() if any(may_follow(first, d) for first in firsts)]
    return days_of_spans([*tests, *dispatches])


def assess(case: Case) -> Case:
    """Determine what has ended and has all its data (5.2.1), and flag what has been revised since."""
    case = _name_fuels(case)
    while True:
        before = case.book
        for test in sorted(before.tests.values(), key=lambda test: test.start):
            case = _assess_test(case, test)
        case = deem_second_test(case)
        if case.book == before:
            return consult_on_changes(case)


def _name_fuels(case: Case) -> Case:
    """Tests held before a generator's fuels were registered were on its first, so their sequence goes on."""
    if fuel := case.fuels[0]:
        for test in case.book.tests_on(None):
            case = case.amend(
                test, fuel=fuel, limit=test.limit and test.limit.model_copy(update={"fuel": fuel})
            )
    return case


def _assess_test(case: Case, test: CapacityTestRow) -> Case:
    if test.status == "cancelled":
        return case
    evidence = evidence_today(case, test)
    if test.status != "scheduled":
        flagged = evidence != test.evidence
        return case.amend(test, flagged=flagged, revised_evidence=evidence if flagged else ())
    if case.now < test.end or not is_complete(evidence):
        return case.amend(test, evidence=evidence)
    return limits.impose(case.put(determine(case, test, evidence)), test.id)

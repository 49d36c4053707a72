"""What a result does to a facility's credits (5.3, 5.4.3, 6.1.5, 6.1.6)."""

from datetime import date
from decimal import Decimal

from rcm_contracts.calendar import DAY, calendar_date, capacity_year
from rcm_contracts.facilities import Limit
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import ZERO
from rcm_contracts.testing import CapacityTestRow
from rcm_testing.rules.case import Case

REDUCTION, RETEST, ZEROED, RESTORED = "Testing 5.3.1", "Testing 5.4.3", "Testing 6.1.5", "Testing 6.1.6"
CLAUSES = (REDUCTION, RETEST, ZEROED, RESTORED)

Level = tuple[Decimal | None, Working]


def lift(case: Case, test_id: str) -> Case:
    """Take a test's limit away, from its first day."""
    test = case.book.tests[test_id]
    return case.amend(
        test, limit=None, explanation=tuple(w for w in test.explanation if w.clause not in CLAUSES)
    )


def impose(case: Case, test_id: str) -> Case:
    """Replace a test's limit with the one that its result now calls for, if any, from D+2."""
    case = lift(case, test_id)
    test, effective = case.book.tests[test_id], calendar_date(case.now) + 2 * DAY
    year = capacity_year(test.day)
    level = called_for(case, test, effective)
    if level is None or capacity_year(effective) != year or _overtaken(case, test):
        return case
    limit = Limit(
        effective=effective,
        kind="verification" if test.kind == "verification" else "testing",
        fuel=test.fuel,
        test=test.id,
        capacity_year=year,
        credits=level[0],
    )
    return case.amend(test, limit=limit, explanation=(*test.explanation, level[1]))


def called_for(case: Case, test: CapacityTestRow, effective: date) -> Level | None:
    if not test.stands:
        return None
    if test.kind == "verification":
        return _verification(case, test, effective)
    if test.follows is None:
        return None
    earlier = case.book.tests[test.follows]
    if case.book.is_reduction(test):
        return _reduction(earlier, test, case.facility.held(effective), effective)
    if test.kind == "retest" and case.book.is_reduction(earlier):
        return _retest(test, case.facility.assignments[capacity_year(test.day)].original, effective)
    return None


def _overtaken(case: Case, test: CapacityTestRow) -> bool:
    """A review of an old result must not set aside the limit that a later test has set."""
    return any(
        other.limit and other.start > test.start and _source(other) == _source(test)
        for other in case.book.tests.values()
    )


def _source(test: CapacityTestRow) -> tuple[bool, str | None]:
    return test.kind == "verification", test.fuel


def _reduction(first: CapacityTestRow, second: CapacityTestRow, held: Decimal, effective: date) -> Level:
    one, two = first.capability or ZERO, second.capability or ZERO
    level = min(max(one, two), held)
    return level, Working(
        clause=REDUCTION,
        finding=f"After two failures, credits are limited to the better result from {effective}: {level}.",
        inputs={"first_test": str(one), "second_test": str(two), "credits_held": str(held)},
        arithmetic=f"min(max({one}, {two}), {held}) = {level}",
    )


def _retest(test: CapacityTestRow, original: Decimal, effective: date) -> Level:
    capability = test.capability or ZERO
    level = min(capability, original)
    return level, Working(
        clause=RETEST,
        finding=f"From {effective} the limit is the re-test's result, up to the original credits: {level}.",
        inputs={"capability": str(capability), "original_credits": str(original)},
        arithmetic=f"min({capability}, {original}) = {level}",
    )


def _verification(case: Case, test: CapacityTestRow, effective: date) -> Level | None:
    second_chance = case.book.follows_failure(test)
    if test.status == "passed":
        finding = f"It passed its second Verification Test, so its credits return from {effective}."
        return (None, Working(clause=RESTORED, finding=finding)) if second_chance else None
    if second_chance:
        finding = "It failed both Verification Tests, so its credits stay at zero for the Capacity Year."
        return ZERO, Working(clause=RESTORED, finding=finding)
    if test.follows:  # a review has passed the first, so this one was never needed
        return None
    return ZERO, Working(clause=ZEROED, finding=f"A failure sets its credits to zero from {effective}.")

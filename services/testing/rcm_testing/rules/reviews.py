"""Reviews of results (7), and what follows from a changed one (5.2.7)."""

from rcm_contracts.outcomes import Refused, Working, done
from rcm_contracts.testing import CapacityTestRow, IntervalResult, ReviewRow
from rcm_contracts.testing_commands import DecideReview, RequestReview
from rcm_testing.rules import limits
from rcm_testing.rules.case import Case, Ruling, find
from rcm_testing.rules.determination import determine, evidence_today, is_complete
from rcm_testing.rules.scheduling import called_off, reclassify


def _result(case: Case, subject: str) -> tuple[str, tuple[IntervalResult, ...]]:
    if observation := case.observations.get(subject):
        evidence = (observation.evidence,) if observation.evidence else ()
        return "passed" if observation.passed else "not passed", evidence
    test = find(case.book.tests, subject, "test or observation")
    return test.status, test.evidence


def _open_review(case: Case, subject: str) -> ReviewRow | None:
    return next((r for r in case.book.reviews.values() if (r.test, r.status) == (subject, "open")), None)


def request(case: Case, command: RequestReview) -> Ruling:
    """7.1.1."""
    result, evidence = _result(case, command.test)
    if result in ("scheduled", "cancelled"):
        raise Refused("wrong_status", f"Test {command.test} is {result}, so it has no result to review.")
    if _open_review(case, command.test):
        raise Refused("review_pending", f"A review of {command.test} is already open.")
    review = ReviewRow(
        id=f"RV{case.number}",
        facility=case.code,
        participant=case.participant,
        test=command.test,
        reason=command.reason,
        requested_at=case.now,
        result_before=result,
        evidence_before=evidence,
    )
    return Ruling(case.put(review), done(f"The operator will review {command.test}.", id=command.test))


def decide(case: Case, command: DecideReview) -> Ruling:
    """7.1.3. An observation always follows the latest data, so determining it again only confirms it."""
    _result(case, command.test)
    review, test = _open_review(case, command.test), case.book.tests.get(command.test)
    if review is None:
        raise Refused("no_review", f"No review of {command.test} is open.")
    if test is None and command.decision == "invalid":
        raise Refused("invalid", "decision: an Observation Test cannot be declared invalid (Testing 7.1.3)")
    if test and command.decision != "no_error":
        revised = (
            _invalid(case, test, command.reason) if command.decision == "invalid" else _again(case, test)
        )
        case = _follow_through(case.put(revised), test, revised)
    result, _ = _result(case, command.test)
    case = case.amend(
        review,
        status="decided",
        decision=command.decision,
        decision_reason=command.reason,
        decided_at=case.now,
        result_after=result,
    )
    why = (case.book.tests.get(command.test) or case.observations[command.test]).explanation
    return Ruling(case, done(f"On review, the result of {command.test} is: {result}.", *why, id=command.test))


def _invalid(case: Case, test: CapacityTestRow, reason: str) -> CapacityTestRow:
    why = Working(clause="Testing 5.2.5", finding=f"A review found an error in it: {reason}")
    return test.model_copy(update={"status": "invalid", "determined_at": case.now, "explanation": (why,)})


def _again(case: Case, test: CapacityTestRow) -> CapacityTestRow:
    evidence = evidence_today(case, test)
    if not is_complete(evidence):
        lacks = ", ".join(sorted({name for interval in evidence for name in interval.lacks}))
        raise Refused(
            "data_missing", f"Test {test.id} cannot be determined on today's data. It lacks {lacks}."
        )
    return determine(case, test, evidence)


def _follow_through(case: Case, old: CapacityTestRow, new: CapacityTestRow) -> Case:
    """A limit that rested on the old result goes from its first day; a new one starts at today's D+2."""
    if old.status == new.status == "passed" and old.kind == "verification" and old.limit:
        return case  # a pass that lifted the zero is no limit, and moving it would bring the zero back
    case = limits.impose(case, new.id)
    for test in list(case.book.tests.values()):
        if test.follows == new.id and test.kind != "retest" and test.status != "cancelled":
            case = _reconsider_second(case, test, new)
    for test in case.book.capacity_tests:
        if (
            test.kind == "retest"
            and test.follows
            and not case.book.is_reduction(case.book.tests[test.follows])
        ):
            case = limits.lift(_not_needed(case, test), test.id)
    if new.follows and new.kind != "second" and case.book.tests[new.follows].limit is None:
        case = limits.impose(case, new.follows)  # this result may have been all that kept it from applying
    return reclassify(case, new.fuel)


def _reconsider_second(case: Case, second: CapacityTestRow, first: CapacityTestRow) -> Case:
    if first.status == "passed":
        return limits.lift(_not_needed(case, second), second.id)
    if first.status == "invalid":
        why = Working(clause="Testing 5.2.7", finding=f"It takes the place of {first.id}, which is invalid.")
        kind = "first" if second.kind == "second" else second.kind
        case = case.amend(second, kind=kind, follows=None, explanation=(*second.explanation, why))
    rests_on_itself = second.kind == "verification" and second.limit
    if rests_on_itself and (first.status == "failed" or second.status == "failed"):
        return case
    return limits.impose(case, second.id)


def _not_needed(case: Case, test: CapacityTestRow) -> Case:
    reason = "A review set aside the failure that called for it."
    return called_off(case, test, reason) if test.status == "scheduled" else case

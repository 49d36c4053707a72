"""Reviews of results (7). A review records a new determination, and all else is derived from that."""

from rcm_contracts.outcomes import Refused, done
from rcm_contracts.testing import CapacityTestRow, IntervalResult, ReviewRow
from rcm_contracts.testing_commands import DecideReview, RequestReview
from rcm_testing.rules import determination, flags
from rcm_testing.rules.case import Case, Ruling, find
from rcm_testing.rules.casebook import Determination
from rcm_testing.rules.derivation import derive


def _result(case: Case, subject: str) -> tuple[str, tuple[IntervalResult, ...]]:
    if observation := case.observations.get(subject):
        return "passed" if observation.passed else "not passed", observation.judged
    test = find(case.book.tests, subject, "test or observation")
    return test.status, test.evidence


def _open_review(case: Case, subject: str) -> ReviewRow | None:
    return next((r for r in case.book.reviews.values() if (r.test, r.status) == (subject, "open")), None)


def _refuse_without_result(subject: str, result: str) -> None:
    if result in ("scheduled", "cancelled"):
        raise Refused("wrong_status", f"Test {subject} is {result}, so it has no result to review.")


def request(case: Case, command: RequestReview) -> Ruling:
    """7.1.1. The operator may open one too."""
    result, evidence = _result(case, command.test)
    _refuse_without_result(command.test, result)
    if _open_review(case, command.test):
        raise Refused("review_pending", f"A review of {command.test} is already open.")
    subject = case.observations.get(command.test) or case.book.tests[command.test]
    review = ReviewRow(
        id=f"RV{case.number}",
        facility=case.code,
        participant=subject.participant,
        test=command.test,
        reason=command.reason,
        requested_at=case.now,
        result_before=result,
        evidence_before=evidence,
    )
    return Ruling(case.put(review), done(f"The operator will review {command.test}.", id=command.test))


def decide(case: Case, command: DecideReview) -> Ruling:
    """7.1.3. An observation always follows the latest data, so determining it again only confirms it."""
    review, test = _open_review(case, command.test), case.book.tests.get(command.test)
    if review is None:
        _result(case, command.test)
        raise Refused("no_review", f"No review of {command.test} is open.")
    if test is None and command.decision == "invalid":
        raise Refused("invalid", "decision: an Observation Test cannot be declared invalid (Testing 7.1.3)")
    if test and command.decision != "no_error":
        _refuse_without_result(test.id, test.status)
        case = _invalid(case, test, command.reason) if command.decision == "invalid" else _again(case, test)
    if test:
        case = flags.looked_at(derive(case), test.id)
    subject = case.book.tests.get(command.test) or case.observations.get(command.test)
    # An observation goes if the register no longer calls for it, and its review can still be closed.
    result = _result(case, command.test)[0] if subject else "not required"
    case = case.amend(
        review,
        status="decided",
        decision=command.decision,
        decision_reason=command.reason,
        decided_at=case.now,
        result_after=result,
    )
    why = subject.explanation if subject else ()
    return Ruling(case, done(f"On review, the result of {command.test} is: {result}.", *why, id=command.test))


def _invalid(case: Case, test: CapacityTestRow, reason: str) -> Case:
    finding = Determination(
        test=test.id, at=case.now, status="invalid", capability=test.capability, error=reason
    )
    return determination.record(case, finding)


def _again(case: Case, test: CapacityTestRow) -> Case:
    if determination.is_shorter_than_duration(case, test):
        raise Refused(
            "too_short", f"Test {test.id} is shorter than {case.code}'s duration. It can be declared invalid."
        )
    evidence = determination.evidence_today(case, test)
    if not evidence.is_complete:
        lacks = ", ".join(sorted({name for interval in evidence.intervals for name in interval.lacks}))
        raise Refused(
            "data_missing", f"Test {test.id} cannot be determined on today's data. It lacks {lacks}."
        )
    return determination.determine(case, test, evidence)

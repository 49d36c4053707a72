"""What others must hear of a change to a casebook: the registry, and the participant by way of notices."""

from collections.abc import Iterator

from rcm_contracts.base import Message
from rcm_contracts.facilities import DatedCurve, Limit
from rcm_contracts.paperwork import (
    CalibrationCompleted,
    CalibrationProposed,
    ConsultationOpened,
    CurveDecided,
)
from rcm_contracts.registry import AdoptCurve, SetLimits
from rcm_contracts.testing import (
    CapacityTestRow,
    CreditsChanged,
    ReviewDecided,
    TestCancelled,
    TestDetermined,
    TestFlagged,
    TestScheduled,
)
from rcm_testing.rules import limits
from rcm_testing.rules.case import Case
from rcm_testing.rules.temperature import answer_due


def news(before: Case, after: Case) -> Iterator[Message]:
    if after.book.limits != before.book.limits:
        yield SetLimits(facility=after.code, limits=after.book.limits)
    for review in after.book.reviews.values():
        if review.status == "decided" and review != before.book.reviews[review.id]:
            yield ReviewDecided(subject=review.test, review=review)
    for test in after.book.tests.values():
        old = before.book.tests.get(test.id)
        yield from _of_test(after, old, test)
        yield from _of_limit(before, after, old, test)
    yield from _of_paperwork(before, after)


def _of_test(case: Case, old: CapacityTestRow | None, test: CapacityTestRow) -> Iterator[Message]:
    if old is None and test.kind != "verification":
        summary = tuple(row for row in case.observations.values() if row.season == test.season)
        yield TestScheduled(subject=test.id, test=test, observations=summary)
    if _result(test) != (_result(old) if old else ("scheduled", None, None)):
        yield (TestCancelled if test.status == "cancelled" else TestDetermined)(subject=test.id, test=test)
    elif test.flagged and old and not old.flagged:
        yield TestFlagged(subject=test.id, test=test)


def _result(test: CapacityTestRow) -> tuple[object, ...]:
    return test.status, test.determined_at, test.capability


def _effect(limit: Limit | None) -> tuple[object, ...]:
    return (limit.effective, limit.credits) if limit else ()


def _of_limit(
    before: Case, after: Case, old: CapacityTestRow | None, test: CapacityTestRow
) -> Iterator[Message]:
    withdrawn = old.limit if old else None
    limit = test.limit or withdrawn
    if limit is None or _effect(test.limit) == _effect(withdrawn):
        return
    days = [each.effective for each in (test.limit, withdrawn) if each]
    if limit.kind == "verification" and all(before.facility.held(d) == after.facility.held(d) for d in days):
        return  # the other Verification Test of the year already has this effect
    yield CreditsChanged(
        subject=test.id,
        test=test,
        effective=limit.effective,
        held=after.facility.held(limit.effective),
        withdrawn=withdrawn,
        explanation=tuple(working for working in test.explanation if working.clause in limits.CLAUSES),
    )


def _of_paperwork(before: Case, after: Case) -> Iterator[Message]:
    for key, submission in after.book.curve_submissions.items():
        if submission.status in ("submitted", "replaced") or submission == before.book.curve_submissions[key]:
            continue
        yield CurveDecided(subject=key, submission=submission)
        if submission.effective:
            update = DatedCurve(effective=submission.effective, curve=submission.curve)
            yield AdoptCurve(facility=after.code, update=update)
    for key, consultation in after.book.consultations.items():
        known = before.book.consultations.get(key)
        if consultation.status == "open" and not (known and known.status == "open"):
            yield ConsultationOpened(subject=key, consultation=consultation)
    for key, calibration in after.book.calibrations.items():
        if key not in before.book.calibrations:
            yield CalibrationProposed(
                subject=key, calibration=calibration, answer_by=answer_due(after, calibration)
            )
        elif calibration.status == "completed" != before.book.calibrations[key].status:
            yield CalibrationCompleted(subject=key, calibration=calibration)

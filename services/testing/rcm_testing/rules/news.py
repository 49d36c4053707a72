"""What others must hear of a change to a casebook: the registry, and the participant by way of notices."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise

from rcm_contracts.base import Message
from rcm_contracts.calendar import DAY, capacity_year, year_start
from rcm_contracts.facilities import DatedCurve, Limit
from rcm_contracts.outcomes import Working
from rcm_contracts.paperwork import (
    CalibrationCompleted,
    CalibrationProposed,
    CalibrationRow,
    ConsultationOpened,
    ConsultationRow,
    CurveDecided,
)
from rcm_contracts.registry import AdoptCurve, SetLimits
from rcm_contracts.testing import (
    CapacityTestRow,
    CreditsChanged,
    CreditsHeld,
    Flag,
    NextStep,
    ReviewDecided,
    TestCancelled,
    TestDetermined,
    TestFlagged,
    TestScheduled,
)
from rcm_contracts.timeline import DayRange, merged
from rcm_testing.rules import duties, retests
from rcm_testing.rules.activations import verifications
from rcm_testing.rules.case import Case
from rcm_testing.rules.derivation import why_limited
from rcm_testing.rules.sequence import second_test_days
from rcm_testing.rules.temperature import answer_due

# These are about what an earlier release did, and are for the operator alone.
_UNTOLD = {"limit", "instruction"}


def news(before: Case, after: Case) -> Iterator[Message]:
    if after.book.limits != before.book.limits:
        yield SetLimits(facility=after.code, limits=after.book.limits)
    for review in after.book.reviews.values():
        known = before.book.reviews.get(review.id)
        if review.status == "decided" and known and known.status == "open":
            test = after.book.tests.get(review.test)
            credits = _credits_since(after, test) if test else ()
            yield ReviewDecided(subject=review.test, review=review, credits=credits)
    for test in after.book.tests.values():
        old = before.book.tests.get(test.id)
        yield from _of_test(after, old, test)
        yield from _of_limit(before, after, old, test)
    yield from _of_paperwork(before, after)


def newly_flagged(before: Case, after: Case) -> Iterator[CapacityTestRow]:
    for test in after.book.tests.values():
        if _new_flags(before.book.tests.get(test.id), test):
            yield test


def _new_flags(old: CapacityTestRow | None, test: CapacityTestRow) -> set[Flag]:
    return set(test.flags).difference(old.flags if old else ())


def _of_test(case: Case, old: CapacityTestRow | None, test: CapacityTestRow) -> Iterator[Message]:
    if _is_newly_set(old, test):
        summary = [row for row in case.observations.values() if row.season == test.season]
        yield TestScheduled(
            subject=test.id,
            test=test,
            observations=tuple(row for row in summary if row.participant == test.participant),
            has_ended=test.end <= case.now,
            reinstated=old is not None and old.status == "cancelled",
        )
    if test.status == "scheduled":
        return
    if old and _result(old) == _result(test):
        if _new_flags(old, test) - _UNTOLD:
            yield TestFlagged(subject=test.id, test=test, credits=_credits_since(case, test))
    elif test.status == "cancelled":
        yield TestCancelled(subject=test.id, test=test)
    else:
        yield _determined(case, test)


def _is_newly_set(old: CapacityTestRow | None, test: CapacityTestRow) -> bool:
    if old is None:  # a participant sets its own Verification Test
        return test.kind != "verification"
    return test.status == "scheduled" and _terms(old) != _terms(test)


def _terms(test: CapacityTestRow) -> tuple[object, ...]:
    return test.status, test.kind, test.start, test.intervals, test.participant


def _result(test: CapacityTestRow) -> tuple[object, ...]:
    return test.status, test.determined_at, test.capability


def _determined(case: Case, test: CapacityTestRow) -> TestDetermined:
    step, days = _next_step(case, test), None
    if step == "second_test":
        earliest, latest = second_test_days(test)
        days = max(earliest, case.today), latest
    return TestDetermined(
        subject=test.id, test=test, credits=_credits_since(case, test), next_step=step, second_test_days=days
    )


def _next_step(case: Case, test: CapacityTestRow) -> NextStep | None:
    """A notice promises only what is still owed, or still allowed, on the day that it is sent."""
    if test.kind == "verification":
        return "second_verification" if _may_verify_again(case, test) else None
    owed = {duty.duty for duty in duties.after_test(case, test) if duty.status == "open"}
    if "first_test_again" in owed:
        return "first_test_again"
    if "second_test" in owed and case.today <= second_test_days(test)[1]:
        return "second_test"
    return "repeat" if "repeat_invalid_test" in owed else None


def _may_verify_again(case: Case, test: CapacityTestRow) -> bool:
    year = capacity_year(test.day)
    live = [each.id for each in verifications(case, year) if each.stands or each.status == "scheduled"]
    is_only_failure = test.status == "failed" and live == [test.id]
    return (
        is_only_failure and capacity_year(case.today) == year and case.owner(case.today) == test.participant
    )


def _credits_since(case: Case, test: CapacityTestRow) -> tuple[CreditsHeld, ...]:
    return _credits(case, test.participant, _rest_of_year(test.day))


def _rest_of_year(day: date) -> DayRange:
    return DayRange(day, year_start(capacity_year(day) + 1))


def _parts(case: Case, days: DayRange, limits: Iterable[Limit]) -> list[DayRange]:
    points = filter(days.covers, [*case.turning_points, *(limit.effective for limit in limits)])
    return [DayRange(*bounds) for bounds in pairwise(sorted({*days, *points}))]


def _credits(case: Case, owner: str, days: DayRange) -> tuple[CreditsHeld, ...]:
    """What one owner holds on its own of some days."""
    by_level: dict[Decimal, list[DayRange]] = {}
    for part in _parts(case, days, case.book.limits):
        if case.owner(part.first) == owner:
            by_level.setdefault(case.facility.held(part.first), []).append(part)
    runs = sorted((run, level) for level, parts in by_level.items() for run in merged(parts))
    return tuple(
        CreditsHeld(first_day=run.first, last_day=run.end - DAY, credits=level) for run, level in runs
    )


def _effects(limits: Iterable[Limit]) -> set[tuple[date, Decimal | None]]:
    return {(limit.effective, limit.credits) for limit in limits}


def _of_limit(
    before: Case, after: Case, old: CapacityTestRow | None, test: CapacityTestRow
) -> Iterator[CreditsChanged]:
    were, are = old.limits if old else (), test.limits
    moved = [day for day, _ in _effects(were) ^ _effects(are)]
    had, has = (case.book.limited_owners.get(test.id, ()) for case in (before, after))
    if not moved:
        for owner in has:
            if owner not in had:
                yield from _credits_changed(after, test, owner, are[0].effective, None)
        return
    is_determined = after.book.determinations != before.book.determinations and test.kind != "verification"
    if is_determined or _changes_credits(before, after, _rest_of_year(min(moved))):
        withdrawn = next((limit for limit in were if _effects([limit]) - _effects(are)), None)
        for owner in dict.fromkeys([*had, *has]):
            yield from _credits_changed(after, test, owner, min(moved), withdrawn)


def _changes_credits(before: Case, after: Case, days: DayRange) -> bool:
    parts = _parts(after, days, [*before.book.limits, *after.book.limits])
    return any(before.facility.held(part.first) != after.facility.held(part.first) for part in parts)


def _credits_changed(
    case: Case, test: CapacityTestRow, owner: str, since: date, withdrawn: Limit | None
) -> Iterator[CreditsChanged]:
    credits = _credits(case, owner, _rest_of_year(since))
    if not credits:
        return
    effective = credits[0].first_day
    if test.limit and test.limit.effective > effective and case.owner(test.limit.effective) == owner:
        effective = test.limit.effective
    may_ask = retests.may_request(case, test) and credits[-1].last_day >= case.today
    yield CreditsChanged(
        subject=test.id,
        test=test,
        effective=effective,
        held=case.facility.held(effective),
        withdrawn=withdrawn,
        explanation=(*why_limited(case, test), *_why_held(case, test, effective)),
        later_owner=None if owner == test.participant else owner,
        credits=credits,
        next_step="retest" if may_ask else None,
    )


def _why_held(case: Case, test: CapacityTestRow, day: date) -> Iterator[Working]:
    """The last step to the credits held, unless they are simply the test's limit."""
    facility = case.facility
    held = facility.held(day)
    if test.limit and test.limit.credits == held:
        return
    figures = {"operator_level": facility.level(day)}
    figures |= {f"limit_of_{x.test}": x.credits for x in facility.limits_on(day) if x.credits is not None}
    inputs = {name: str(credits) for name, credits in figures.items()}
    if len(inputs) == 1:
        finding = f"No limit is in force on {day}, so it holds the operator's level: {held}."
        arithmetic = None
    else:
        finding = f"On {day} it holds the least of the operator's level and each limit in force: {held}."
        arithmetic = f"min({', '.join(inputs.values())}) = {held}"
    clause = "Testing 5.3.1" if test.limit else "Testing 7.1.3"
    yield Working(clause=clause, finding=finding, inputs=inputs, arithmetic=arithmetic)


def _of_paperwork(before: Case, after: Case) -> Iterator[Message]:
    for key, submission in after.book.curve_submissions.items():
        if submission.status in ("submitted", "replaced"):
            continue
        undecided = before.book.curve_submissions[key]
        if (submission.status, submission.remarks) != (undecided.status, undecided.remarks):
            yield CurveDecided(subject=key, submission=submission)
            if submission.effective:
                update = DatedCurve(effective=submission.effective, curve=submission.curve)
                yield AdoptCurve(facility=after.code, update=update)
    for key, consultation in after.book.consultations.items():
        if _awaits(consultation, "open") - _awaits(before.book.consultations.get(key), "open"):
            yield ConsultationOpened(subject=key, consultation=consultation)
    for key, calibration in after.book.calibrations.items():
        known = before.book.calibrations.get(key)
        if _awaits(calibration, "proposed") - _awaits(known, "proposed"):
            answer_by = answer_due(after, calibration)
            yield CalibrationProposed(subject=key, calibration=calibration, answer_by=answer_by)
        elif known and known.results is None and calibration.results:
            yield CalibrationCompleted(subject=key, calibration=calibration)


def _awaits(row: ConsultationRow | CalibrationRow | None, status: str) -> set[str]:
    """Whose answer it is waiting for. A new owner has yet to be asked."""
    return {row.participant} if row and row.status == status else set()

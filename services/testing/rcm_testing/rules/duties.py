"""The timed duties that a facility gives rise to. They are worked out afresh from its record."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from functools import partial
from itertools import chain

from rcm_contracts.base import OPERATOR
from rcm_contracts.calendar import (
    DAY,
    capacity_year,
    day_start,
    season_days,
    season_of,
    trading_day,
)
from rcm_contracts.obligations import Obligation
from rcm_contracts.testing import CapacityTestRow, RetestRow
from rcm_contracts.timeline import DayRange
from rcm_testing.rules import retests, temperature
from rcm_testing.rules.activations import verifications
from rcm_testing.rules.case import Case
from rcm_testing.rules.coverage import days_with_credits, to_verify
from rcm_testing.rules.curves import is_tested_against_temperature
from rcm_testing.rules.obligations import (
    is_retired,
    listed,
    until_next_season_ends,
    while_tested,
)
from rcm_testing.rules.seasons import is_history
from rcm_testing.rules.sequence import second_test_days
from rcm_testing.rules.tally import Tally


def _was_held(case: Case, test: CapacityTestRow) -> bool:
    """A Reserve Capacity Test on a day with no credits verifies nothing, so it meets no duty to test."""
    without_credits = test.stands and not any(interval.credits for interval in test.evidence)
    return case.conducted(test) and (test.kind == "verification" or not without_credits)


def _first_held(case: Case, tests: Iterable[CapacityTestRow], since: datetime) -> datetime | None:
    return min((test.start for test in tests if test.start >= since and _was_held(case, test)), default=None)


def of_facility(case: Case) -> Iterator[Obligation]:
    for test in case.book.capacity_tests:
        yield from after_test(case, test)
    yield from _retests(case)
    yield from _each_year(case)
    has_retired = is_retired(case)
    for duty in chain(_results(case), _curves(case), _answers(case)):
        yield duty.cancelled() if has_retired and duty.status == "open" else duty
    yield from _reviews(case)


def of_season(case: Case, season: str, tally: Tally) -> Iterator[Obligation]:
    if is_history(case, season) or not to_verify(case, season):
        return
    first, end = season_days(season)
    opens, closes = day_start(first), day_start(end)
    for fuel in case.fuels_in(season):
        about, found = f"{season} on {fuel}" if fuel else season, tally.findings.get(fuel or "")
        owed = partial(
            while_tested,
            case,
            fuels=[fuel],
            days=until_next_season_ends(first, first),
            about=about,
            key=about,
        )
        tests = [test for test in case.book.tests_on(fuel) if test.start >= opens]
        settled = [test.start for test in tests if _settles(case, test)]
        observed = [found.earliest.start] if found and found.earliest else []
        verify = owed("verify_facility", case.code, closes, min(observed + settled, default=None))
        yield verify
        tested = any(test.start < closes and _was_held(case, test) for test in tests)
        if case.now >= closes and not (observed or tested or verify.id in case.book.waivers):
            yield owed(
                "carried_over_test", case.code, case.soon_after(closes), _first_held(case, tests, closes)
            )


def _settles(case: Case, test: CapacityTestRow) -> bool:
    return case.book.is_reduction(test) or (test.status == "passed" and case.book.counts(test))


def _results(case: Case) -> Iterator[Obligation]:
    within = case.market.business_days.within
    for test in case.book.tests.values():
        owed = partial(listed, case, subject=test.id, owner=test.participant)
        if test.status == "scheduled" and test.end <= case.now:  # it lacks data
            yield owed("determine_test", due=within(10, test.end), met=None)
        elif test.determined_at and test.evidence:
            when, (*earlier, latest) = test.determined_at, case.book.determinations_of(test.id)
            if latest.from_format_1 and test.kind == "verification":
                continue
            key = when.isoformat() if earlier or latest.from_format_1 else ""
            yield owed("determine_test", due=within(10, when), met=when, key=key)
            if test.kind == "retest" and test.stands:
                yield owed("set_retest_credits", due=within(2, when), met=when, key=when.isoformat())
    counts: Counter[str] = Counter()
    for look in case.book.looks:
        counts[look.test] += 1
        due, owner = case.soon_after(look.flagged_at), case.book.tests[look.test].participant
        yield listed(
            case,
            "look_at_flagged_test",
            look.test,
            due,
            look.taken_at,
            owner=owner,
            about=look.test,
            key=counts[look.test],
        )


def after_test(case: Case, test: CapacityTestRow) -> Iterator[Obligation]:
    if test.determined_at is None:
        return
    book = case.book
    fuel = book.fuel_limited_by(test)
    others = [other for other in book.capacity_tests if book.fuel_limited_by(other) == fuel]
    held_next, is_retest = _first_held(case, others, test.end), test.kind == "retest"
    owed = partial(while_tested, case, subject=test.id, met=held_next, fuels=None if is_retest else [fuel])
    if test.status == "invalid" and _is_to_be_repeated(case, test):
        days = (
            DayRange.of_year(capacity_year(test.day))
            if is_retest
            else until_next_season_ends(test.day, test.day)
        )
        yield owed("repeat_invalid_test", due=case.soon_after(test.determined_at), days=days)
    elif case.book.is_failed_first(test):
        earliest, latest = second_test_days(test)
        closes, days = day_start(latest + DAY), until_next_season_ends(earliest, test.day)
        second = owed("second_test", due=closes, days=days, about=earliest)
        yield second
        followed = any(t.follows == test.id and t.status not in ("invalid", "cancelled") for t in others)
        if case.now >= closes and not (followed or second.id in case.book.waivers):
            yield owed("first_test_again", due=case.soon_after(closes), days=days)


def _is_to_be_repeated(case: Case, invalid: CapacityTestRow) -> bool:
    """5.2.6, unless a review has set aside the failure that called for it."""
    called_by = case.book.tests.get(invalid.follows or "")
    if called_by is None:
        return True
    return case.book.is_reduction(called_by) if invalid.kind == "retest" else called_by.status == "failed"


def _first_attempt(case: Case, request: RetestRow) -> CapacityTestRow | None:
    """An invalid re-test was still held, and repeating it is a duty of its own (5.2.6).

    But a date that is agreed after it is the date of that repeat.
    """
    since = request.agreed_at or request.requested_at
    tests = retests.attempts(case, request)
    return next((test for test in tests if test.status != "invalid" or test.end > since), None)


def _retests(case: Case) -> Iterator[Obligation]:
    for request in retests.standing_requests(case):
        test, due = _first_attempt(case, request), retests.due(request)
        held = test.start if test and test.end <= case.now else None
        owed = partial(
            while_tested, case, subject=request.id, fuels=None, days=DayRange.of_year(request.capacity_year)
        )
        agreed_due = day_start(request.agreed_day + DAY) if request.agreed_day else due
        retest = owed("retest", due=agreed_due, met=held, key=request.agreed_day or "")
        yield retest
        is_late = test.start > due if test else case.now >= due
        if request.agreed_at or (is_late and retest.id not in case.book.waivers):
            yield owed("agree_retest_date", due=case.soon_after(due), met=request.agreed_at or held)


def _each_year(case: Case) -> Iterator[Obligation]:
    registered, source = case.registered.registered_at, temperature.source_of(case)
    first_year = capacity_year(trading_day(registered))
    for year in sorted(year for year in case.registered.assignments if year >= first_year):
        whole = DayRange.of_year(year)
        credited = [
            days.first
            for span, _ in case.registered.spans(whole)
            for days in days_with_credits(case.registered, span)
        ]
        if any(map(case.is_programme_on, credited)):
            yield _verification(case, year, first_year)
        elif year > first_year and any(is_tested_against_temperature(case, day) for day in credited):
            named = source.first_named_at if source else None
            owed = partial(
                while_tested, case, fuels=case.fuels_on(credited[-1]), days=whole, about=year, key=year
            )
            yield owed("name_temperature_source", case.code, day_start(whole.first), named)


def _verification(case: Case, year: int, first_year: int) -> Obligation:
    due = day_start(date(year, 12, 1))
    if year == first_year:
        due = max(due, case.market.business_days.within(20, case.registered.registered_at))
    whole = DayRange.of_year(year)
    held = _first_held(case, verifications(case, year), day_start(whole.first))
    duty = while_tested(
        case, "verification_test", case.code, due, held, fuels=[None], days=whole, about=year, key=year
    )
    left = DayRange(max(whole.first, case.today), whole.end)
    is_programme = any(map(case.is_programme_on, filter(left.covers, [left.first, *case.turning_points])))
    return duty if is_programme or duty.met_at else duty.cancelled()


def _curves(case: Case) -> Iterator[Obligation]:
    for curve in case.book.curve_submissions.values():
        if curve.status == "replaced":
            continue
        due = day_start(season_days(curve.season)[0]) if curve.season else case.soon_after(curve.submitted_at)
        owed = partial(listed, case, subject=curve.id, due=due, owner=curve.participant)
        yield owed("decide_curve", met=curve.decided_at)
        answers: list[datetime | None] = [remark.at for remark in curve.remarks if remark.by != OPERATOR]
        if curve.status == "information_requested":
            answers.append(None)
        for number, answered in enumerate(answers, 1):
            yield owed("supply_curve_information", met=answered, key=number)
    for talk in case.book.consultations.values():
        if talk.status != "withdrawn":
            owed = partial(
                listed, case, owner=talk.participant, about=talk.effective, key=talk.opened_at.date()
            )
            yield owed("consult_on_curve", talk.id, case.soon_after(talk.opened_at), talk.closed_at)


def _answers(case: Case) -> Iterator[Obligation]:
    for visit in case.book.calibrations.values():
        owed = partial(listed, case, subject=visit.id, owner=visit.participant)
        if visit.answered_at or visit.status == "proposed":
            yield owed("answer_calibration", due=temperature.answer_due(case, visit), met=visit.answered_at)
        if visit.results_received_at:
            due = case.market.business_days.within(5, visit.results_received_at)
            yield owed("send_calibration_results", due=due, met=visit.results_sent_at)
    for notice in case.book.activations.values():
        if notice.test and case.book.tests[notice.test].status != "cancelled":
            due, owner = case.soon_after(notice.end), notice.participant
            yield listed(case, "verification_evidence", notice.test, due, notice.evidence_at, owner=owner)


def _reviews(case: Case) -> Iterator[Obligation]:
    """A review can give back past days' credits, so it is owed even once the facility has retired."""
    for review in case.book.reviews.values():
        test = case.book.tests.get(review.test)
        has_result = test is None or test.determined_at is not None
        owed = partial(
            listed, case, owner=review.participant, about=review.test, key=review.id, is_owed=has_result
        )
        yield owed("decide_review", review.test, case.soon_after(review.requested_at), review.decided_at)


def next_look(case: Case, duties: Iterable[Obligation]) -> datetime | None:
    """When time alone could next change anything: a test ends, or a duty falls due or lapses."""
    still_open = [duty for duty in duties if duty.status == "open"]
    moments = [duty.due for duty in still_open if duty.owed_by == OPERATOR]
    moments += [test.end for test in case.book.tests.values() if test.status == "scheduled"]
    moments += [notice.end for notice in case.book.activations.values()]
    if still_open or case.book.temperature_sources:
        moments += map(day_start, case.turning_points)
    if still_open:
        moments.append(day_start(season_days(season_of(case.today))[1]))
    return min((moment for moment in moments if moment > case.now), default=None)

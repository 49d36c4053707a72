"""The timed duties that a facility gives rise to. They are worked out afresh from its casebook."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from rcm_contracts.base import OPERATOR
from rcm_contracts.calendar import DAY, capacity_year, day_start, season_days, trading_day, year_start
from rcm_contracts.obligations import Obligation
from rcm_contracts.testing import CapacityTestRow
from rcm_testing.rules import retests, temperature
from rcm_testing.rules.activations import verifications
from rcm_testing.rules.case import Case
from rcm_testing.rules.observation import Tally
from rcm_testing.rules.scheduling import EARLIEST_SECOND, LATEST_SECOND
from rcm_testing.rules.seasons import first_day_with_credits, is_history, must_be_verified

# Each duty's step, whether the operator owes it, and what it is.
DUTIES = {
    "verify_facility": ("2.1.1", True, "Verify {facility} for {}"),
    "decide_curve": ("3.1.2", True, "Decide on the new curve for {facility}"),
    "supply_curve_information": ("3.1.2", False, "Supply the information asked for about {facility}'s curve"),
    "consult_on_curve": ("3.1.6", True, "Consult on {facility}'s curve, as its credits change on {}"),
    "name_temperature_source": ("3.2.1", False, "Name {facility}'s temperature source for Capacity Year {}"),
    "answer_calibration": ("3.2.4", False, "Answer the proposed calibration at {facility}"),
    "send_calibration_results": ("3.2.6", True, "Send the results of the calibration at {facility}"),
    "second_test": ("5.1.4", True, "Hold {facility}'s second test, from {}"),
    "carried_over_test": ("5.1.5", True, "Hold the first test of {facility} that was missed in {}"),
    "first_test_again": (
        "5.1.5",
        True,
        "Hold {facility}'s first test again, as the second missed its 28 days",
    ),
    "agree_retest_date": (
        "5.1.5",
        True,
        "Agree a date for {facility}'s re-test, which misses its seven days",
    ),
    "determine_test": ("5.2.1", True, "Determine the result of {facility}'s test"),
    "repeat_invalid_test": ("5.2.6", True, "Hold {facility}'s Invalid Test again"),
    "retest": ("5.4.1", True, "Hold the re-test of {facility}"),
    "set_retest_credits": ("5.4.4", True, "Set {facility}'s credits from its re-test"),
    "verification_test": ("6.1.1", False, "Hold {facility}'s Verification Test for Capacity Year {}"),
    "verification_evidence": ("6.1.3", False, "Give evidence of {facility}'s activation"),
    "decide_review": ("7.1.3", True, "Review the result of {}"),
}


def _duty(
    case: Case, duty: str, subject: str, due: datetime, about: object = "", key: object = ""
) -> Obligation:
    """A deadline stays as it was first shown, so one that is meant to move must change its key."""
    step, of_operator, description = DUTIES[duty]
    return Obligation(
        id="/".join(filter(None, (duty, subject, str(key)))),
        duty=duty,
        step=f"Testing {step}",
        owed_by=OPERATOR if of_operator else case.participant,
        participant=case.participant,
        subject=subject,
        description=description.format(about, facility=case.code),
        due=due,
    )


def _first_held(case: Case, tests: Iterable[CapacityTestRow], since: datetime) -> datetime | None:
    return min((test.start for test in tests if test.start >= since and case.conducted(test)), default=None)


def of_facility(case: Case) -> Iterator[Obligation]:
    for test in case.book.capacity_tests:
        yield from _after_test(case, test)
    yield from _retests(case)
    yield from _each_year(case)
    yield from _curves(case)
    yield from _answers(case)


def of_season(case: Case, season: str, tally: Tally) -> Iterator[Obligation]:
    if is_history(case, season) or not must_be_verified(case, season):
        return
    opens, closes = map(day_start, season_days(season))
    for fuel in case.fuels:
        about, found = f"{season} on {fuel}" if fuel else season, tally.findings.get(fuel or "")
        tests = [test for test in case.book.tests_on(fuel) if test.start >= opens]
        settled = [test.start for test in tests if test.status == "passed" or case.book.is_reduction(test)]
        observed = [found.earliest.start] if found and found.earliest else []
        duty = _duty(case, "verify_facility", case.code, closes, about, key=about)
        yield duty.met(min(observed + settled, default=None))
        tested = any(test.start < closes and case.conducted(test) for test in tests)
        if case.now >= closes and not (observed or tested):
            duty = _duty(case, "carried_over_test", case.code, case.soon_after(closes), about, key=about)
            yield duty.met(_first_held(case, tests, closes))


def _after_test(case: Case, test: CapacityTestRow) -> Iterator[Obligation]:
    if test.determined_at is None:
        return
    days, when, others = case.market.business_days, test.determined_at, case.book.tests_on(test.fuel)
    held_next = _first_held(case, others, test.end)
    yield _duty(case, "determine_test", test.id, days.within(10, when), key=when.isoformat()).met(when)
    if test.status == "invalid":
        yield _duty(case, "repeat_invalid_test", test.id, case.soon_after(when)).met(held_next)
    elif test.kind == "retest":
        yield _duty(case, "set_retest_credits", test.id, days.within(2, when), key=when.isoformat()).met(when)
    elif (test.kind, test.status) == ("first", "failed"):
        closes = day_start(test.day + (LATEST_SECOND + 1) * DAY)
        yield _duty(case, "second_test", test.id, closes, test.day + EARLIEST_SECOND * DAY).met(held_next)
        followed = any(t.follows == test.id and t.status not in ("invalid", "cancelled") for t in others)
        if case.now >= closes and not followed:
            yield _duty(case, "first_test_again", test.id, case.soon_after(closes)).met(held_next)


def _retests(case: Case) -> Iterator[Obligation]:
    for request in retests.standing_requests(case):
        test, due = retests.retest_for(case, request), retests.due(request)
        held = test.start if test and case.conducted(test) else None
        if request.agreed_day:
            agreed_due = day_start(request.agreed_day + DAY)
            yield _duty(case, "retest", request.id, agreed_due, key=request.agreed_day).met(held)
        else:
            yield _duty(case, "retest", request.id, due).met(held)
        if request.agreed_at or (test.start > due if test else case.now >= due):
            duty = _duty(case, "agree_retest_date", request.id, case.soon_after(due))
            yield duty.met(request.agreed_at or held)


def _each_year(case: Case) -> Iterator[Obligation]:
    registered, source = case.registered.registered_at, temperature.source_of(case)
    first_year = capacity_year(trading_day(registered))
    for year in sorted(case.registered.assignments):
        first = year_start(year)
        if year < first_year or not first_day_with_credits(case, first, year_start(year + 1)):
            continue
        if case.is_programme:
            due = day_start(date(year, 12, 1))
            if year == first_year:
                due = max(due, case.market.business_days.within(20, registered))
            duty = _duty(case, "verification_test", case.code, due, year, key=year)
            yield duty.met(_first_held(case, verifications(case, year), day_start(first)))
        elif case.registered.is_generator and case.is_tested(first) and year > first_year:
            duty = _duty(case, "name_temperature_source", case.code, day_start(first), year, key=year)
            yield duty.met(source.first_named_at if source else None)


def _curves(case: Case) -> Iterator[Obligation]:
    for curve in case.book.curve_submissions.values():
        if curve.status == "replaced":
            continue
        due = day_start(season_days(curve.season)[0]) if curve.season else case.soon_after(curve.submitted_at)
        yield _duty(case, "decide_curve", curve.id, due).met(curve.decided_at)
        answers = [remark.at for remark in curve.remarks if remark.by != OPERATOR]
        for number, answered in enumerate(
            [*answers, None] if curve.status == "information_requested" else answers
        ):
            yield _duty(case, "supply_curve_information", curve.id, due, key=number + 1).met(answered)
    for talk in case.book.consultations.values():
        if talk.status != "withdrawn":
            due = case.soon_after(talk.opened_at)
            duty = _duty(case, "consult_on_curve", talk.id, due, talk.effective, key=talk.opened_at.date())
            yield duty.met(talk.closed_at)


def _answers(case: Case) -> Iterator[Obligation]:
    for visit in case.book.calibrations.values():
        if visit.answered_at or visit.status == "proposed":
            duty = _duty(case, "answer_calibration", visit.id, temperature.answer_due(case, visit))
            yield duty.met(visit.answered_at)
        if visit.results_received_at:
            due = case.market.business_days.within(5, visit.results_received_at)
            yield _duty(case, "send_calibration_results", visit.id, due).met(visit.results_sent_at)
    for notice in case.book.activations.values():
        if notice.test and case.book.tests[notice.test].status != "cancelled":
            duty = _duty(case, "verification_evidence", notice.test, case.soon_after(notice.end))
            yield duty.met(notice.evidence_at)
    for review in case.book.reviews.values():
        due = case.soon_after(review.requested_at)
        yield _duty(case, "decide_review", review.test, due, review.test, key=review.id).met(
            review.decided_at
        )


def next_look(case: Case, duties: Iterable[Obligation]) -> datetime | None:
    """When time alone could next change anything: a test or activation ends, or a duty falls due."""
    moments = [duty.due for duty in duties if duty.status == "open" and duty.owed_by == OPERATOR]
    moments += [test.end for test in case.book.tests.values() if test.status == "scheduled"]
    moments += [notice.end for notice in case.book.activations.values()]
    return min((moment for moment in moments if moment > case.now), default=None)

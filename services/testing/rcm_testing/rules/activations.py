"""A programme's notice of an Observation Test (4.3.1) or a Verification Test (6.1), and its evidence."""

from rcm_contracts.calendar import calendar_date, capacity_year, day_start, in_words, season_of
from rcm_contracts.outcomes import Refused, Working, done
from rcm_contracts.testing import ActivationRow, CapacityTestRow, Span
from rcm_contracts.testing_commands import NotifyActivation, RecordVerificationTest, SubmitEvidence
from rcm_testing.rules import determination
from rcm_testing.rules.availability import refuse_outside_hours
from rcm_testing.rules.case import Case, Ruling, find
from rcm_testing.rules.casebook import Booking, Determination
from rcm_testing.rules.scheduling import book, refuse_if_overlapping, refuse_if_pending


def notify(case: Case, command: NotifyActivation) -> Ruling:
    span = Span(start=command.start, intervals=command.intervals)
    if not case.is_programme_on(span.day):
        raise Refused(
            "exempt", f"Only a Demand Side Programme gives such notice, and {case.code} is not one."
        )
    why = _in_time(case, span, "Testing 6.1.2" if command.purpose == "verification" else "Testing 4.3.1")
    refuse_outside_hours(case, span)
    if command.purpose == "observation":
        case.refuse_if_flooded((a.notified_at for a in case.book.activations.values()), "notices")
    activation = ActivationRow(
        id=f"N{case.number}",
        facility=case.code,
        participant=case.owner(span.day),
        purpose=command.purpose,
        start=span.start,
        intervals=span.intervals,
        expected_reduction=command.expected_reduction,
        notified_at=case.now,
    )
    if command.purpose == "verification":
        test_id = f"T{case.number}"
        case = _book_verification(case, test_id, span).amend(activation, test=test_id)
        message = f"Verification Test {test_id} of {case.code} is set for {in_words(span.start)}."
        return Ruling(case, done(message, why, id=test_id))
    message = f"The activation of {case.code} at {in_words(span.start)} will be observed."
    if season_of(span.day).startswith("winter"):
        message = "The notice is recorded, but a programme is verified only from October to March."
    return Ruling(case.put(activation), done(message, why, id=activation.id))


def _in_time(case: Case, span: Span, clause: str) -> Working:
    deadline = case.market.business_days.before(2, span.day)
    why = Working(
        clause=clause,
        finding=f"Notice is due two Business Days before the Trading Day starts: by {in_words(deadline)}.",
        inputs={"trading_day": str(span.day), "received": case.now.isoformat()},
    )
    if case.now > deadline:
        raise Refused("late_notice", f"Notice for {span.day} was due by {in_words(deadline)}.", why)
    return why


def verifications(case: Case, year: int) -> list[CapacityTestRow]:
    return [t for t in case.book.tests.values() if t.kind == "verification" and capacity_year(t.day) == year]


def _book_verification(case: Case, test_id: str, span: Span) -> Case:
    """6.1.1 and 6.1.6: one a year, and a second only after a failure."""
    year = capacity_year(span.day)
    earlier = verifications(case, year)
    refuse_if_pending(earlier)
    results = [test for test in earlier if test.stands]
    if any(test.status == "passed" for test in results):
        raise Refused("no_tests_left", f"{case.code} has already passed its Verification Test for {year}.")
    if len(results) > 1:
        raise Refused("no_tests_left", f"{case.code} has failed both its Verification Tests for {year}.")
    if results and span.start < results[0].end:
        raise Refused("too_early", f"A second Verification Test must come after the first, {results[0].id}.")
    refuse_if_overlapping(case, span)
    return book(
        case, test_id, span, Booking(kind="verification", called_by=results[0].id if results else None)
    )


def record_verification(case: Case, command: RecordVerificationTest) -> Ruling:
    """It has no notice or readings here, so the operator gives its result."""
    span, test_id = Span(start=command.start, intervals=command.intervals), f"T{case.number}"
    if not case.is_programme_on(span.day):
        raise Refused(
            "exempt", f"Only a Demand Side Programme has a Verification Test, and {case.code} is not one."
        )
    if span.end > case.now:
        raise Refused(
            "invalid", f"start: the test must have ended, and this one ends at {in_words(span.end)}"
        )
    ended, today = calendar_date(span.end), calendar_date(case.now)
    day = command.determined_on or today
    if not ended <= day <= today:
        raise Refused("invalid", f"determined_on: must be from {ended} to {today}")
    at = min(max(day_start(day), span.end), case.now) if command.determined_on else case.now
    case = _book_verification(case, test_id, span).rebook(test_id, recorded_in=command.evidence)
    case = determination.record(case, Determination(test=test_id, at=at, status=command.result))
    answer = done(f"Verification Test {test_id} of {case.code} is recorded as {command.result}.", id=test_id)
    if span.start >= case.registered.registered_at:
        answer = answer.warning(f"{case.code} was registered here by then, and gave no notice of this test.")
    return Ruling(case, answer)


def submit_evidence(case: Case, command: SubmitEvidence) -> Ruling:
    """6.1.3. The result does not wait for it."""
    by_test = {a.test: a for a in case.book.activations.values() if a.test}
    activation = find(by_test, command.test, "Verification Test")
    if case.now < activation.end:
        raise Refused("too_early", f"The activation does not end until {in_words(activation.end)}.")
    case = case.amend(activation, evidence=command.evidence, evidence_at=activation.evidence_at or case.now)
    return Ruling(case, done(f"The evidence for {command.test} is recorded.", id=command.test))

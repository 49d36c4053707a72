"""A programme's notice of an Observation Test (4.3.1) or a Verification Test (6.1), and its evidence."""

from rcm_contracts.calendar import capacity_year, in_words, season_of
from rcm_contracts.outcomes import Refused, Working, done
from rcm_contracts.testing import ActivationRow, CapacityTestRow, Span
from rcm_contracts.testing_commands import NotifyActivation, SubmitEvidence
from rcm_testing.rules.case import Case, Ruling, find
from rcm_testing.rules.scheduling import new_test, refuse_if_pending, refuse_outside_availability


def notify(case: Case, command: NotifyActivation) -> Ruling:
    span = Span(start=command.start, intervals=command.intervals)
    if not case.is_programme:
        raise Refused(
            "exempt", f"Only a Demand Side Programme gives such notice, and {case.code} is not one."
        )
    why = _in_time(case, span, "Testing 6.1.2" if command.purpose == "verification" else "Testing 4.3.1")
    refuse_outside_availability(case, span)
    if command.purpose == "observation":
        case.refuse_if_flooded((a.notified_at for a in case.book.activations.values()), "notices")
    activation = ActivationRow(
        id=f"N{case.number}",
        facility=case.code,
        participant=case.participant,
        purpose=command.purpose,
        start=span.start,
        intervals=span.intervals,
        expected_reduction=command.expected_reduction,
        notified_at=case.now,
    )
    if command.purpose == "verification":
        test = _verification_test(case, span)
        message = f"Verification Test {test.id} of {case.code} is set for {in_words(span.start)}."
        return Ruling(case.put(test).amend(activation, test=test.id), done(message, why, id=test.id))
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


def _verification_test(case: Case, span: Span) -> CapacityTestRow:
    """6.1.1 and 6.1.6: one a year, and a second only after a failure."""
    year = capacity_year(span.day)
    earlier = verifications(case, year)
    refuse_if_pending(earlier)
    results = [test for test in earlier if test.stands]
    if any(test.status == "passed" for test in results):
        raise Refused("no_tests_left", f"{case.code} has already passed its Verification Test for {year}.")
    if len(results) > 1:
        raise Refused("no_tests_left", f"{case.code} has failed both its Verification Tests for {year}.")
    return new_test(case, f"T{case.number}", "verification", span, follows=results[0].id if results else None)


def submit_evidence(case: Case, command: SubmitEvidence) -> Ruling:
    """6.1.3. The result does not wait for it."""
    by_test = {a.test: a for a in case.book.activations.values() if a.test}
    activation = find(by_test, command.test, "Verification Test")
    if case.now < activation.end:
        raise Refused("too_early", f"The activation does not end until {in_words(activation.end)}.")
    case = case.amend(activation, evidence=command.evidence, evidence_at=activation.evidence_at or case.now)
    return Ruling(case, done(f"The evidence for {command.test} is recorded.", id=command.test))

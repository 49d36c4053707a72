"""The result of a Reserve Capacity Test (5.2) or a Verification Test (6.1.4)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from rcm_contracts.calendar import interval_starts, trading_day
from rcm_contracts.curves import HOTTEST, Curve
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import figure
from rcm_contracts.testing import CapacityTestRow, Flag, IntervalResult, Status
from rcm_testing.rules import required_level
from rcm_testing.rules.availability import is_within_hours
from rcm_testing.rules.case import Case
from rcm_testing.rules.casebook import Casebook, Determination
from rcm_testing.rules.metering import readings_of

Evidence = tuple[IntervalResult, ...]


def _portion(test: CapacityTestRow) -> Fraction:
    return Fraction(1, 10) if test.kind == "verification" else Fraction(1)


def evidence_today(case: Case, test: CapacityTestRow) -> Evidence:
    """Every interval of the test period (5.2.2), on the data now held."""
    facility = case.facility
    if test.kind == "verification":
        # Against the zero that a first failure left, any reduction at all would pass.
        limits = tuple(limit for limit in facility.limits if limit.kind != "verification")
        facility = facility.model_copy(update={"limits": limits})
    starts, readings = interval_starts(test.start, test.intervals), readings_of(test, case.days)
    return tuple(
        required_level.judge(facility.on(trading_day(start)), start, reading, test.fuel, _portion(test))
        for start, reading in zip(starts, readings, strict=True)
    )


def is_complete(evidence: Evidence) -> bool:
    return all(interval.verdict != "missing" for interval in evidence)


def could_be_held(case: Case, test: CapacityTestRow) -> bool:
    """Whether the facility, as the register now has it on that day, takes such a test."""
    if (test.by_dispatch or test.kind == "verification") and not case.is_programme_on(test.day):
        return False
    on_fuel = test.fuel is None or test.fuel in case.fuels_on(test.day)
    return on_fuel and case.is_tested(test.day)


def doubts(case: Case, test: CapacityTestRow) -> Iterator[Flag]:
    """Reasons, other than its data, to think that it should not have been held."""
    if test.kind != "verification" and case.outage_over(test):
        yield "outage"
    if not (could_be_held(case, test) and is_within_hours(case, test)):
        yield "standing_data"
    if test.by_dispatch and case.book.bookings[test.id].activation is None:
        yield "instruction"


def best_of(evidence: Sequence[IntervalResult]) -> IntervalResult | None:
    measured = [interval for interval in evidence if interval.capability is not None]
    return max(measured, key=lambda interval: interval.capability or 0, default=None)


def determine(case: Case, test: CapacityTestRow, evidence: Evidence) -> Case:
    best = best_of(evidence)
    determination = Determination(
        test=test.id,
        at=case.now,
        status=_result(test, evidence)[0],
        capability=best.capability if best else None,
        had_credits=any(interval.credits for interval in evidence),
        known=tuple(doubts(case, test)),
    )
    curve = None if _is_load(evidence) else case.facility.curve_on(trading_day((best or test).start))
    if test.status == "scheduled":
        case = case.rebook(test.id, kind=test.kind, called_by=test.follows, called_off_at=None)
    return record(case.amend(test, evidence=evidence, revised_evidence=(), curve=curve), determination)


def record(case: Case, determination: Determination) -> Case:
    """Make it the test's result."""
    test = case.book.tests[determination.test]
    for each in case.book.tests.values():
        if test.id in (each.id, each.follows):
            case = case.rebook(each.id, keeps_wording=False)
    case = case.record(
        determinations=(*case.book.determinations, determination),
        kept_limits={key: kept for key, kept in case.book.kept_limits.items() if key != test.id},
    )
    return case.amend(
        test, status=determination.status, determined_at=determination.at, capability=determination.capability
    )


def explain(book: Casebook, test: CapacityTestRow) -> Iterator[Working]:
    if test.status in ("scheduled", "cancelled"):
        return
    latest = book.determinations_of(test.id)[-1]
    if latest.error:
        yield Working(clause="Testing 5.2.5", finding=f"A review found an error in it: {latest.error}")
        return
    if not test.evidence:
        source = book.bookings[test.id].recorded_in
        yield Working(clause="Testing 6.1.4", finding=f"The operator recorded it as {test.status}: {source}")
        return
    yield _result(test, test.evidence)[1]
    if best := best_of(test.evidence):
        yield required_level.explain(best, test.curve, _portion(test))
        yield _capability(best, test.curve)
    if not latest.had_credits and test.kind != "verification":
        yield Working(clause="Testing 2.1.1", finding="It held no credits, so the test verifies nothing.")


def _is_load(evidence: Sequence[IntervalResult]) -> bool:
    return evidence[0].relevant_demand is not None


def _result(test: CapacityTestRow, evidence: Sequence[IntervalResult]) -> tuple[Status, Working]:
    return _load_result(test, evidence) if _is_load(evidence) else _generator_result(evidence)


def _generator_result(evidence: Sequence[IntervalResult]) -> tuple[Status, Working]:
    met = [interval for interval in evidence if interval.verdict == "met"]
    if any((interval.temperature or 0) > HOTTEST for interval in met):
        finding = "It met the Required Level while it was above 45 °C, when one interval is enough."
        return "passed", Working(clause="Testing 5.2.1(a)(ii)", finding=finding)
    for interval in evidence:
        if not 0 <= (interval.temperature or 0) <= HOTTEST:
            finding = f"The temperature was {interval.temperature} °C, outside the curve's 0 to 45 °C."
            return "invalid", Working(clause="Testing 5.2.5", finding=finding)
    finding = f"It met the Required Level in {len(met)} of {len(evidence)} intervals, and needed 2."
    return "passed" if len(met) >= 2 else "failed", Working(clause="Testing 5.2.1(a)", finding=finding)


def _load_result(test: CapacityTestRow, evidence: Sequence[IntervalResult]) -> tuple[Status, Working]:
    met = sum(interval.verdict == "met" for interval in evidence)
    clause, aim = "Testing 5.2.1(b)", "to the Required Level"
    if test.kind == "verification":
        clause, aim = "Testing 6.1.4", "by a tenth of its credits"
    finding = f"It cut its consumption {aim} in {met} of {len(evidence)} intervals, and needed 1."
    return "passed" if met else "failed", Working(clause=clause, finding=finding)


def _capability(best: IntervalResult, curve: Curve | None) -> Working:
    mw = best.mw or Decimal()
    if best.relevant_demand is not None:
        how, sum_ = "its cut from Relevant Demand", f"{figure(best.relevant_demand)} - {figure(mw)}"
        exact = Fraction(best.relevant_demand) - Fraction(mw)
    else:
        assert curve is not None
        assert best.temperature is not None
        at_41, there = curve.mw(required_level.REFERENCE), curve.mw(min(best.temperature, HOTTEST))
        how, sum_ = "its output adjusted to 41 °C", f"{figure(mw)} x {figure(at_41)} / {figure(there)}"
        exact = Fraction(mw) * at_41 / there
    return Working(
        clause="Testing 5.5.1",
        finding=f"That was its best interval. Its capability is {how}, rounded down: {best.capability} MW.",
        arithmetic=f"{sum_} = {figure(exact)} MW" if exact >= 0 else f"max({sum_}, 0) = 0 MW",
    )

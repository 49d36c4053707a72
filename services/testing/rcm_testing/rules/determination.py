"""The result of a Reserve Capacity Test (5.2) or a Verification Test (6.1.4)."""

from collections.abc import Sequence
from fractions import Fraction

from rcm_contracts.calendar import interval_starts, trading_day
from rcm_contracts.curves import HOTTEST
from rcm_contracts.outcomes import Working
from rcm_contracts.testing import CapacityTestRow, IntervalResult, Status
from rcm_testing.rules.case import Case
from rcm_testing.rules.metering import readings_of
from rcm_testing.rules.required_level import explain, judge

Evidence = tuple[IntervalResult, ...]
_WHY_IT_WAS_HELD = ("Testing 5.1.", "Testing 5.2.7", "Testing 5.4.1")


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
        judge(facility, start, reading, test.fuel, _portion(test))
        for start, reading in zip(starts, readings, strict=True)
    )


def is_complete(evidence: Evidence) -> bool:
    return all(interval.verdict != "missing" for interval in evidence)


def determine(case: Case, test: CapacityTestRow, evidence: Evidence) -> CapacityTestRow:
    status, why = _load_result(test, evidence) if case.facility.is_load else _generator_result(evidence)
    measured = [interval for interval in evidence if interval.capability is not None]
    best = max(measured, key=lambda interval: interval.capability or 0, default=None)
    curve = None if case.facility.is_load else case.facility.curve_on(trading_day((best or test).start))
    origin = [working for working in test.explanation if working.clause.startswith(_WHY_IT_WAS_HELD)]
    figures = [explain(best, curve, _portion(test)), _capability(best)] if best else []
    return test.model_copy(
        update={
            "status": status,
            "determined_at": case.now,
            "capability": best and best.capability,
            "evidence": evidence,
            "curve": curve,
            "flagged": False,
            "revised_evidence": (),
            "explanation": (*origin, why, *figures),
        }
    )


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


def _capability(best: IntervalResult) -> Working:
    how = "its output adjusted to 41 °C" if best.relevant_demand is None else "its cut from Relevant Demand"
    return Working(
        clause="Testing 5.5.1",
        finding=f"That was its best interval. Its capability is {how}, rounded down: {best.capability} MW.",
    )

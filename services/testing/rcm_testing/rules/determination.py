"""The result of a Reserve Capacity Test (5.2) or a Verification Test (6.1.4)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rcm_contracts.calendar import interval_starts, trading_day
from rcm_contracts.curves import HOTTEST, Curve
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import figure
from rcm_contracts.testing import CapacityTestRow, Flag, IntervalResult, RunMean, Span, Status, best_of
from rcm_testing.rules import required_level, runs
from rcm_testing.rules.availability import is_within_hours
from rcm_testing.rules.case import Case
from rcm_testing.rules.casebook import Casebook, Determination
from rcm_testing.rules.metering import readings_of


class Evidence(NamedTuple):
    """Each interval of a test and, for a battery, each run of its duration."""

    intervals: tuple[IntervalResult, ...] = ()
    runs: tuple[RunMean, ...] = ()

    @classmethod
    def of(cls, test: CapacityTestRow) -> "Evidence":
        return cls(test.evidence, test.runs)

    @property
    def is_complete(self) -> bool:
        return all(interval.verdict != "missing" for interval in self.intervals)

    @property
    def is_of_load(self) -> bool:
        return self.intervals[0].relevant_demand is not None

    @property
    def best(self) -> IntervalResult | RunMean | None:
        return best_of(self.runs) if self.runs else best_of(self.intervals)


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
    intervals = tuple(
        required_level.judge(facility, start, reading, test.fuel, _portion(test))
        for start, reading in zip(starts, readings, strict=True)
    )
    duration = facility.on(test.day).battery_intervals
    return Evidence(intervals, runs.means(facility, intervals, duration) if duration else ())


def is_shorter_than_duration(case: Case, span: Span) -> bool:
    return span.intervals < (case.on(span.day).battery_intervals or 0)


def could_be_held(case: Case, test: CapacityTestRow) -> bool:
    """Whether the facility, as the register now has it on that day, takes such a test."""
    if (test.by_dispatch or test.kind == "verification") and not case.is_programme_on(test.day):
        return False
    on_fuel = test.fuel is None or test.fuel in case.fuels_on(test.day)
    return on_fuel and case.is_tested(test.day) and not is_shorter_than_duration(case, test)


def doubts(case: Case, test: CapacityTestRow) -> Iterator[Flag]:
    """Reasons, other than its data, to think that it should not have been held."""
    if test.kind != "verification" and case.outage_over(test):
        yield "outage"
    if not (could_be_held(case, test) and is_within_hours(case, test)):
        yield "standing_data"
    if test.by_dispatch and case.book.bookings[test.id].activation is None:
        yield "instruction"


def determine(case: Case, test: CapacityTestRow, evidence: Evidence) -> Case:
    best = evidence.best
    determination = Determination(
        test=test.id,
        at=case.now,
        status=_result(test, evidence)[0],
        capability=best.capability if best else None,
        had_credits=any(interval.credits for interval in evidence.intervals),
        known=tuple(doubts(case, test)),
    )
    curve = None if evidence.is_of_load else case.facility.curve_on(trading_day((best or test).start))
    if test.status == "scheduled":
        case = case.rebook(test.id, called_off_at=None)
        # A re-test that stands for an invalid test is the re-test again if a review restores that result.
        if not case.book.stands_for_invalid_test(test):
            case = case.rebook(test.id, kind=test.kind, called_by=test.follows)
    case = case.amend(
        test,
        evidence=evidence.intervals,
        runs=evidence.runs,
        revised_evidence=(),
        revised_runs=(),
        curve=curve,
    )
    return record(case, determination)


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
    evidence = Evidence.of(test)
    yield _result(test, evidence)[1]
    if test.stands:  # an Invalid Test shows no capability
        yield from _explain_best(test, evidence.best)
    if not latest.had_credits and test.kind != "verification":
        yield Working(clause="Testing 2.1.1", finding="It held no credits, so the test verifies nothing.")


def _explain_best(test: CapacityTestRow, best: IntervalResult | RunMean | None) -> Iterator[Working]:
    match best:
        case RunMean():
            yield runs.explain_mean(best, test.evidence)
            yield runs.explain_capability(best)
        case IntervalResult():
            yield required_level.explain(best, test.curve, _portion(test))
            yield _capability(best, test.curve)


def _result(test: CapacityTestRow, evidence: Evidence) -> tuple[Status, Working]:
    if evidence.is_of_load:
        return _load_result(test, evidence.intervals)
    return _battery_result(evidence) if evidence.runs else _generator_result(evidence.intervals)


def _any_above_45(intervals: Sequence[IntervalResult]) -> bool:
    return any((interval.temperature or 0) > HOTTEST for interval in intervals)


def _off_the_curve(intervals: Sequence[IntervalResult]) -> Working | None:
    for interval in intervals:
        if not 0 <= (interval.temperature or 0) <= HOTTEST:
            finding = f"The temperature was {interval.temperature} °C, outside the curve's 0 to 45 °C."
            return Working(clause="Testing 5.2.5", finding=finding)
    return None


def _battery_result(evidence: Evidence) -> tuple[Status, Working]:
    """As for a generator, with a run in place of an interval: heat never shortens its duration."""
    met = [run for run in evidence.runs if run.verdict == "met"]
    if any(_any_above_45(run.among(evidence.intervals)) for run in met):
        finding = "Its mean met the Required Level over a run in which it was above 45 °C."
        return "passed", Working(clause="Testing 5.2.1(a)(ii)", finding=finding)
    if why_invalid := _off_the_curve(evidence.intervals):
        return "invalid", why_invalid
    finding = (
        f"A battery needs one run of {evidence.runs[0].intervals} intervals whose mean meets the Required "
        f"Level. It had {len(met)} of a possible {len(evidence.runs)}."
    )
    return "passed" if met else "failed", Working(clause=runs.CLAUSE, finding=finding)


def _generator_result(evidence: Sequence[IntervalResult]) -> tuple[Status, Working]:
    met = [interval for interval in evidence if interval.verdict == "met"]
    if _any_above_45(met):
        finding = "It met the Required Level while it was above 45 °C, when one interval is enough."
        return "passed", Working(clause="Testing 5.2.1(a)(ii)", finding=finding)
    if why_invalid := _off_the_curve(evidence):
        return "invalid", why_invalid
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
    elif curve is None or best.temperature is None:  # it became a battery during the test
        how, sum_, exact = "its output", figure(mw), Fraction(mw)
    else:
        at_41, there = curve.mw(required_level.REFERENCE), curve.mw(min(best.temperature, HOTTEST))
        how, sum_ = "its output adjusted to 41 °C", f"{figure(mw)} x {figure(at_41)} / {figure(there)}"
        exact = Fraction(mw) * at_41 / there
    return Working(
        clause="Testing 5.5.1",
        finding=f"That was its best interval. Its capability is {how}, rounded down: {best.capability} MW.",
        arithmetic=f"{sum_} = {figure(exact)} MW" if exact >= 0 else f"max({sum_}, 0) = 0 MW",
    )

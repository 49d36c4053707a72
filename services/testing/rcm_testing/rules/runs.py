"""Runs of consecutive intervals: a battery's mean over its duration, and a generator's several in a row.

Both come from AEMO's page "Reserve Capacity Tests", which is later than the procedure.
"""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from rcm_contracts.calendar import in_words, trading_day
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import Exact, figure, round_down, round_half_up
from rcm_contracts.standing import Market
from rcm_contracts.testing import IntervalResult, RunMean
from rcm_contracts.timeline import DayRange
from rcm_testing.rules.coverage import Part
from rcm_testing.rules.required_level import derating
from rcm_testing.rules.tally import Run

CLAUSE = "Testing, since 2023"


class RunRule(NamedTuple):
    """How many consecutive intervals are judged together, and whether on their mean or each by itself."""

    length: int
    on_mean: bool


def rule_on(market: Market, then: Facility, day: date) -> RunRule | None:
    """For an observation that starts on a day. None where one interval is enough, as in the procedure."""
    if duration := then.battery_intervals:
        return RunRule(duration, on_mean=True)
    length = market.parameters(day).observation_intervals
    return RunRule(length, on_mean=False) if then.is_generator and length > 1 else None


def rules_of(market: Market, parts: Sequence[Part]) -> list[tuple[DayRange, RunRule]]:
    """Those of some days on which an observation needs a run, in as few ranges as can be."""
    rules: list[tuple[DayRange, RunRule]] = []
    if not (market.parameter_changes or any(then.is_battery for _, then in parts)):
        return rules  # the same, sooner: this is on the path of every reading
    for days, then in parts:
        bounds = sorted({*days, *filter(days.covers, market.parameter_changes)})
        for first, end in pairwise(bounds):
            if rule := rule_on(market, then, first):
                continues = rules and rules[-1][0].end == first and rules[-1][1] == rule
                since = rules.pop()[0].first if continues else first
                rules.append((DayRange(since, end), rule))
    return rules


def means(facility: Facility, evidence: Sequence[IntervalResult], length: int) -> tuple[RunMean, ...]:
    """Of each run of that length in a test."""
    return tuple(mean(facility, evidence[n : n + length]) for n in range(len(evidence) - length + 1))


def mean(facility: Facility, run: Sequence[IntervalResult]) -> RunMean:
    """Mean output against the mean of the intervals' Required Levels, each on its own day's terms."""
    start, verdicts = run[0].start, {interval.verdict for interval in run}
    for unjudged in ("missing", "too_cold"):
        if unjudged in verdicts:
            return RunMean(start=start, intervals=len(run), verdict=unjudged)
    factors = [_derating(facility, interval) for interval in run]
    output = _mean([interval.mw or 0 for interval in run])
    required = _mean([Fraction(x.credits or 0) * factor for x, factor in zip(run, factors, strict=True)])
    return RunMean(
        start=start,
        intervals=len(run),
        mw=round_half_up(output, 6),
        required_level=round_half_up(required, 6),
        derating=None if all(x.temperature is None for x in run) else round_half_up(_mean(factors), 6),
        capability=round_down(max(output / _mean(factors), Fraction(0))),
        verdict="met" if output >= required else "not_met",
    )


def _derating(facility: Facility, interval: IntervalResult) -> Fraction:
    curve = facility.curve_on(trading_day(interval.start))
    if curve is None or interval.temperature is None:
        return Fraction(1)
    return derating(curve, interval.temperature)


def _mean(values: Sequence[Exact]) -> Fraction:
    return sum((Fraction(value) for value in values), Fraction(0)) / len(values)


def deciding_figures(run: Run) -> IntervalResult:
    """What a run is judged on: a battery's mean or, where each interval must pass, the weakest."""
    if run.mean is None:
        return min(run.intervals, key=_strength)
    figures = {name: getattr(run.mean, name) for name in ("mw", "required_level", "capability", "verdict")}
    return run.intervals[0].model_copy(update=figures | {"temperature": None})


def _strength(interval: IntervalResult) -> tuple[bool, Fraction]:
    share = Fraction(interval.mw or 0) / Fraction(interval.required_level or 1)
    return interval.verdict == "met", share


def explain_mean(run: RunMean, evidence: Sequence[IntervalResult]) -> Working:
    """A run that could be judged, with its arithmetic if the evidence has all its intervals."""
    outputs = [interval.mw or 0 for interval in run.among(evidence)]
    is_whole = len(outputs) == run.intervals
    output, level = figure(_mean(outputs) if is_whole else run.mw or 0), figure(run.required_level or 0)
    which = "the Required Level" if run.derating is None else "the mean Required Level"
    source = " With no curve, that is its credits." if run.derating is None else ""
    return Working(
        clause=CLAUSE,
        finding=f"From {in_words(run.start)} to {in_words(run.end)} it sent out a mean of {output} MW, "
        f"{'meeting' if run.verdict == 'met' else 'short of'} {which} of {level} MW.{source}",
        inputs={"storage_intervals": str(run.intervals), "required_level": level},
        arithmetic=f"({' + '.join(map(figure, outputs))}) / {run.intervals} = {output} MW"
        if is_whole
        else None,
    )


def explain_capability(best: RunMean) -> Working:
    how, arithmetic = "that mean", None
    if best.derating is not None:
        how = "that mean adjusted to 41 °C, by the run's mean of TDC(temperature) / TDC(41 °C)"
        arithmetic = f"max({figure(best.mw or 0)} / {figure(best.derating)}, 0) ≈ {best.capability} MW"
    finding = f"That was its best run. Its capability is {how}, rounded down: {best.capability} MW."
    return Working(clause="Testing 5.5.1", finding=finding, arithmetic=arithmetic)

"""The limits that a facility's results put on its credits (5.3, 5.4.3, 6.1.5, 6.1.6).

A limit's figure follows from the results that stand. Its first day is D+2 of the determination after which
the figure last changed, so a review that leaves the figure as it was leaves the limit alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rcm_contracts.calendar import DAY, calendar_date, capacity_year
from rcm_contracts.facilities import Facility, Limit
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import ZERO
from rcm_contracts.testing import CapacityTestRow
from rcm_testing.rules.casebook import Determination
from rcm_testing.rules.sequence import Stage, has_effect


@dataclass(frozen=True)
class Figure:
    """What a result calls for. With no credits, it lifts the limit."""

    credits: Decimal | None
    clause: str
    reason: str
    inputs: dict[str, str] = field(default_factory=dict)
    arithmetic: str | None = None
    # A re-test or second Verification Test keeps its old effect until a review's new one starts.
    gives_back: bool = False
    fuel: str | None = None


class Step(NamedTuple):
    effective: date
    figure: Figure

    def limit(self, test: CapacityTestRow) -> Limit:
        return Limit(
            effective=self.effective,
            kind="verification" if test.kind == "verification" else "testing",
            fuel=self.figure.fuel,
            test=test.id,
            capacity_year=capacity_year(test.day),
            credits=self.figure.credits,
        )

    def working(self) -> Working:
        figure = self.figure
        finding = f"From Trading Day {self.effective}, {figure.reason}."
        return Working(
            clause=figure.clause, finding=finding, inputs=figure.inputs, arithmetic=figure.arithmetic
        )


Steps = dict[str, tuple[Step, ...]]


def two_days_on(determination: Determination) -> date:
    return calendar_date(determination.at) + 2 * DAY


def steps(facility: Facility, stages: Sequence[Stage]) -> Steps:
    """By test, the limits that it has set and that still hold."""
    verification: Steps = {}
    testing: Steps = {}
    for stage in stages:
        if stage.determination is None:
            continue
        day = two_days_on(stage.determination)
        verification = _dated(verification, dict(_verification_figures(stage)), day)
        zeroes = _in_force(stage, verification)
        limits = tuple(step.limit(test) for test in stage.tests for step in zeroes.get(test.id, ()))
        figures = _testing_figures(facility.model_copy(update={"limits": limits}), stage)
        testing = _dated(testing, dict(figures), day)
    return _in_force(stages[-1], verification | testing)


def _dated(before: Steps, figures: Mapping[str, Figure], day: date) -> Steps:
    after: Steps = {}
    for test, figure in figures.items():
        kept = before.get(test, ())
        if kept and kept[-1].figure.credits != figure.credits:
            kept = tuple(step for step in kept if figure.gives_back and step.effective < day)
        if kept and kept[-1].figure.credits == figure.credits:
            after[test] = (*kept[:-1], Step(kept[-1].effective, figure))
        else:
            after[test] = (*kept, Step(day, figure))
    return after


def _in_force(stage: Stage, dated: Steps) -> Steps:
    """A limit ends with its test's year, and never sets aside one that a later test has set."""
    in_force: Steps = {}
    overtaken_on: dict[object, date] = {}
    for test in reversed(stage.tests):
        year = capacity_year(test.day)
        source = year, test.kind == "verification", stage.fuels[test.id]
        latest = overtaken_on.get(source, date.max)
        own = dated.get(test.id, ())
        if own := tuple(s for s in own if s.effective <= latest and capacity_year(s.effective) == year):
            in_force[test.id] = own
            overtaken_on[source] = own[0].effective
    return in_force


def _with_effect(stage: Stage) -> Iterator[CapacityTestRow]:
    for test in stage.tests:
        result, place = stage.results.get(test.id), stage.places[test.id]
        if result and has_effect(result, place) and not place.disregarded:
            yield test


def _verification_figures(stage: Stage) -> Iterator[tuple[str, Figure]]:
    for test in _with_effect(stage):
        place, failed = stage.places[test.id], stage.results[test.id].status == "failed"
        if place.kind != "verification":
            continue
        if place.follows and failed:
            reason = "its credits stay at zero for the Capacity Year, as it failed both Verification Tests"
            yield test.id, Figure(ZERO, "Testing 6.1.6", reason, gives_back=True)
        elif place.follows:
            reason = "the zero on its credits is lifted, as it passed its second Verification Test"
            yield test.id, Figure(None, "Testing 6.1.6", reason, gives_back=True)
        elif failed:
            yield test.id, Figure(ZERO, "Testing 6.1.5", "the failure sets its credits to zero")


def _testing_figures(facility: Facility, stage: Stage) -> Iterator[tuple[str, Figure]]:
    """The facility has only its verification limits, since one fuel's limit never caps another's."""
    latest: dict[tuple[int, str | None], Decimal | None] = {}
    for test in _with_effect(stage):
        place, result = stage.places[test.id], stage.results[test.id]
        year, fuel = capacity_year(test.day), stage.fuels[test.id]
        if place.kind == "retest":
            assignment = facility.assignments.get(year)
            figure = _retest(result, assignment.original if assignment else ZERO)
        elif place.kind == "second" and place.follows and result.status == "failed":
            caps = facility.held(test.day), latest.get((year, fuel))
            figure = _reduction(stage.results[place.follows], result, min(c for c in caps if c is not None))
        else:
            continue
        latest[year, fuel] = figure.credits
        yield test.id, replace(figure, fuel=fuel)


def _reduction(first: Determination, second: Determination, held: Decimal) -> Figure:
    one, two = first.capability or ZERO, second.capability or ZERO
    level = min(max(one, two), held)
    return Figure(
        level,
        "Testing 5.3.1",
        f"two failures limit its credits to the better result, at most the credits then held: {level}",
        inputs={"first_test": str(one), "second_test": str(two), "credits_held": str(held)},
        arithmetic=f"min(max({one}, {two}), {held}) = {level}",
    )


def _retest(result: Determination, original: Decimal) -> Figure:
    capability = result.capability or ZERO
    level = min(capability, original)
    return Figure(
        level,
        "Testing 5.4.3",
        f"the limit is the re-test's result, at most the original credits: {level}",
        inputs={"capability": str(capability), "original_credits": str(original)},
        arithmetic=f"min({capability}, {original}) = {level}",
        gives_back=True,
    )

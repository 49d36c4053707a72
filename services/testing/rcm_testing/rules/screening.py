"""Picking out the few intervals of a day that are worth judging.

This is the Required Level of required_level.py, multiplied out so that nothing is divided. It only chooses
intervals: each figure and verdict shown comes from the plain rule, and a property holds the two together.
"""

import math
import weakref
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from rcm_contracts.calendar import INTERVALS_A_DAY
from rcm_contracts.curves import POINTS, Curve
from rcm_contracts.facilities import Facility
from rcm_testing.rules.metering import EXACT, Metered
from rcm_testing.rules.required_level import derating, to_tenth
from rcm_testing.rules.runs import RunRule


class Screened(NamedTuple):
    """The first slot that passes, and the best one with its exact share of what was required."""

    earliest: int | None
    best: int
    share: Fraction


def screen(day: date, facility: Facility, metered: Metered, slots: Iterable[int]) -> Screened | None:
    """Of some slots, for the facility as it was on that day. None if none of them can be judged."""
    credits = facility.held(day)
    if not credits:
        return None
    with localcontext(EXACT):
        if facility.is_load:
            return _load(metered, slots, credits, facility.relevant_demand(day))
        return _generator(metered, slots, credits, facility.curve)


def _generator(
    metered: Metered, slots: Iterable[int], credits: Decimal, curve: Curve | None
) -> Screened | None:
    """4.2.2: 2 x mwh >= credits x weight / scale."""
    if curve is None:
        return None
    weights, scale = _weights_of(curve)
    energy, temperature, _ = metered
    points = [
        (slot, mwh, weights[point])
        for slot in slots
        if (mwh := energy[slot]) is not None and (point := _point(temperature[slot])) is not None
    ]
    if not points:
        return None
    best, most, its_weight = points[0]
    for slot, mwh, weight in points:
        if mwh * its_weight > most * weight:
            best, most, its_weight = slot, mwh, weight
    share = Fraction(2 * most * scale) / Fraction(credits * its_weight)
    passes = (slot for slot, mwh, weight in points if 2 * mwh * scale >= credits * weight)
    return Screened(next(passes) if share >= 1 else None, best, share)


class Counted(NamedTuple):
    """A day's readings, the facility as it then was, and the slots that count."""

    day: date
    facility: Facility
    metered: Metered
    slots: Iterable[int]


class _Measure(NamedTuple):
    """Output and what was required of it, both multiplied by the same number."""

    output: Decimal
    required: Decimal

    def beats(self, other: "_Measure") -> bool:
        return self.output * other.required > other.output * self.required


def screen_runs(rule: RunRule, days: Sequence[Counted], starts: Iterable[int]) -> Screened | None:
    """Of the runs that start in some slots of the first day. They may go on into the second."""
    with localcontext(EXACT):
        measures = _measures(days)
        of_runs: dict[int, _Measure] = {}
        for first in starts:
            run = [measures[slot] for slot in range(first, first + rule.length) if slot in measures]
            if len(run) == rule.length:
                of_runs[first] = _total(run) if rule.on_mean else _weakest(run)
        if not of_runs:
            return None
        best = reduce(lambda one, later: later if of_runs[later].beats(of_runs[one]) else one, of_runs)
    earliest = next((first for first, run in of_runs.items() if run.output >= run.required), None)
    return Screened(earliest, best, Fraction(of_runs[best].output) / Fraction(of_runs[best].required))


def _total(run: Sequence[_Measure]) -> _Measure:
    return _Measure(*(sum(column, Decimal()) for column in zip(*run, strict=True)))


def _weakest(run: Sequence[_Measure]) -> _Measure:
    return reduce(lambda one, other: other if one.beats(other) else one, run)


def _measures(days: Sequence[Counted]) -> dict[int, _Measure]:
    """Each interval that counts and can be judged, by its slot from the start of the first day."""
    scale = math.lcm(*(_weights_of(each.facility.curve)[1] for each in days if each.facility.curve))
    measures: dict[int, _Measure] = {}
    for offset, (day, facility, metered, slots) in zip((0, INTERVALS_A_DAY), days, strict=False):
        if credits := facility.held(day):
            for slot, weight in _scaled_weights(facility, metered, slots, scale):
                if (mwh := metered.energy[slot]) is not None:
                    measures[offset + slot] = _Measure(2 * mwh * scale, credits * weight)
    return measures


def _scaled_weights(
    facility: Facility, metered: Metered, slots: Iterable[int], scale: int
) -> list[tuple[int, Decimal]]:
    """The derating times the scale, in each slot that has a Required Level."""
    if facility.curve is None:
        return [] if facility.needs_temperature else [(slot, Decimal(scale)) for slot in slots]
    weights, own_scale = _weights_of(facility.curve)
    points = ((slot, _point(metered.temperature[slot])) for slot in slots)
    return [(slot, weights[point] * (scale // own_scale)) for slot, point in points if point is not None]


def _load(
    metered: Metered, slots: Iterable[int], credits: Decimal, demand: Decimal | None
) -> Screened | None:
    """4.3.3."""
    if demand is None:
        return None
    cuts = {slot: demand - 2 * abs(mwh) for slot in slots if (mwh := metered.energy[slot]) is not None}
    if not cuts:
        return None
    best = max(cuts, key=cuts.__getitem__)
    earliest = next((slot for slot, cut in cuts.items() if cut >= credits), None)
    return Screened(earliest, best, Fraction(cuts[best]) / Fraction(credits))


@lru_cache(maxsize=2**14)
def _point(temperature: str) -> int | None:
    """A temperature's place on the curve. Below 0 °C there is no Required Level."""
    if not temperature:
        return None
    tenths = int(to_tenth(Decimal(temperature)) * 10)
    return min(tenths, POINTS - 1) if tenths >= 0 else None


_weights_by_identity: dict[int, tuple[list[Decimal], int]] = {}


def _weights_of(curve: Curve) -> tuple[list[Decimal], int]:
    """Hashing a curve costs more than screening a day, and a lane keeps the same one between batches."""
    if id(curve) not in _weights_by_identity:
        _weights_by_identity[id(curve)] = _weights(curve)
        weakref.finalize(curve, _weights_by_identity.pop, id(curve))
    return _weights_by_identity[id(curve)]


@lru_cache(maxsize=256)
def _weights(curve: Curve) -> tuple[list[Decimal], int]:
    """The derating at each 0.1 °C, as whole numbers over one denominator."""
    factors = [derating(curve, Decimal(tenths) / 10) for tenths in range(POINTS)]
    scale = math.lcm(*(factor.denominator for factor in factors))
    return [Decimal(int(factor * scale)) for factor in factors], scale

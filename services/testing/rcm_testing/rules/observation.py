"""Observation Tests (4): the running tally of a facility's season.

A season has 8,784 intervals and readings arrive all the time, so the tally is updated from the days that
changed. The season is read again only if a day that held its evidence got worse, or the terms changed.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rcm_contracts.base import Model
from rcm_contracts.calendar import (
    INTERVAL,
    INTERVALS_A_DAY,
    capacity_year,
    day_start,
    season_days,
    trading_day,
)
from rcm_contracts.curves import POINTS, Curve
from rcm_contracts.testing import IntervalResult, Span
from rcm_testing.rules.case import Case
from rcm_testing.rules.metering import EXACT, Days, Metered, days_covered
from rcm_testing.rules.required_level import derating, judge, to_tenth

# One of these marks for each interval of the season.
COMPLETE, NO_ENERGY, NO_TEMPERATURE, NO_FUEL = "+", "-", "t", "f"


class Finding(Model):
    """On one fuel: the earliest pass, and the best interval with its exact share of what was required."""

    earliest: IntervalResult | None
    best: IntervalResult
    share: Fraction


class Tally(Model):
    terms: str = ""
    # By fuel, with "" for a facility that is not tested by fuel.
    findings: dict[str, Finding] = {}
    marks: str = ""


class _Candidate(NamedTuple):
    fuel: str
    earliest: datetime | None
    best: datetime
    share: Fraction


class Observer:
    """Knows which of a season's intervals count, and what each requires."""

    def __init__(self, case: Case, season: str) -> None:
        self.facility = case.facility
        self.first_day = season_days(season)[0]
        self.fuels = [fuel or "" for fuel in case.fuels]
        tests = [test for test in case.book.capacity_tests if test.status != "cancelled"]
        self.tested = _slots(tests)
        # 4.1.1. Reversed, so that the earliest test on each fuel is the one kept.
        self.closed = {t.fuel or "": t.start for t in reversed(tests) if t.stands and t.season == season}
        notices = [a for a in case.book.activations.values() if a.purpose == "observation"]
        self.notified = _slots(notices if case.is_programme else ())
        self._tables: dict[int, tuple[list[Decimal], int]] = {}

    def terms(self) -> str:
        """A digest of everything but the readings that the tally rests on."""
        used = {"kind", "fuels", "meters", "curve", "curve_updates", "limits", "relevant_demands"}
        assignment = self.facility.assignments.get(capacity_year(self.first_day))
        terms = (
            self.facility.model_dump_json(include=used),
            assignment,
            self.tested,
            self.closed,
            self.notified,
        )
        return hashlib.sha256(repr(terms).encode()).hexdigest()

    def tally(self, days: Days) -> Tally:
        """From all of the season's readings."""
        tally = self.update(Tally(terms=self.terms()), days)
        assert tally is not None
        return tally

    def update(self, tally: Tally, changed: Days) -> Tally | None:
        """From the days that changed, or None if the answer may now lie in a day that did not."""
        marks = tally.marks
        candidates: list[_Candidate] = []
        with localcontext(EXACT):
            for day, metered in changed.items():
                offset = (day - self.first_day).days * INTERVALS_A_DAY
                head, tail = marks[:offset].ljust(offset, NO_ENERGY), marks[offset + INTERVALS_A_DAY :]
                marks = head + self._marks(metered) + tail
                candidates += self._candidates(day, metered)
        findings: dict[str, Finding] = {}
        for fuel in self.fuels:
            old, new = tally.findings.get(fuel), [c for c in candidates if c.fuel == fuel]
            if old and _lost(old, new, changed):
                return None
            if finding := self._finding(old, new, changed):
                findings[fuel] = finding
        return Tally(terms=tally.terms, findings=findings, marks=marks.rstrip(NO_ENERGY))

    def _finding(self, old: Finding | None, new: list[_Candidate], changed: Days) -> Finding | None:
        if not new:
            return old
        earliest = old.earliest if old else None
        first = min((c.earliest for c in new if c.earliest), default=None)
        if first and (earliest is None or first <= earliest.start):
            earliest = self._judged(first, changed)
        top = min(new, key=lambda c: (-c.share, c.best))
        if old and (-old.share, old.best.start) < (-top.share, top.best):
            return Finding(earliest=earliest, best=old.best, share=old.share)
        return Finding(earliest=earliest, best=self._judged(top.best, changed), share=top.share)

    def _judged(self, start: datetime, days: Days) -> IntervalResult:
        day = trading_day(start)
        return judge(self.facility, start, days[day].reading((start - day_start(day)) // INTERVAL))

    def _marks(self, metered: Metered) -> str:
        if self.facility.is_load:
            return "".join(NO_ENERGY if mwh is None else COMPLETE for mwh in metered.energy)
        marks = [
            NO_ENERGY if mwh is None else COMPLETE if celsius else NO_TEMPERATURE
            for mwh, celsius in zip(metered.energy, metered.temperature, strict=True)
        ]
        if not all(map(self._fuel_of, set(metered.fuel))):
            for slot, (mwh, fuel) in enumerate(zip(metered.energy, metered.fuel, strict=True)):
                # A plant that is not running burns nothing.
                if marks[slot] == COMPLETE and mwh and mwh > 0 and not self._fuel_of(fuel):
                    marks[slot] = NO_FUEL
        return "".join(marks)

    def _fuel_of(self, named: str) -> list[str]:
        """The fuel that a reading counts for, if any. One with no fuel counts only if there is no choice."""
        if self.fuels == [""] or (not named and len(self.fuels) == 1):
            return self.fuels
        return [named] if named in self.fuels else []

    def _candidates(self, day: date, metered: Metered) -> Iterator[_Candidate]:
        credits = self.facility.held(day)
        if not credits:
            return
        start = day_start(day)
        for fuel in self.fuels:
            slots = self._counted(day, start, fuel, metered)
            found = (self._load if self.facility.is_load else self._generator)(day, metered, slots, credits)
            if found:
                earliest, best, share = found
                first = None if earliest is None else start + earliest * INTERVAL
                yield _Candidate(fuel, first, start + best * INTERVAL, share)

    def _counted(self, day: date, start: datetime, fuel: str, metered: Metered) -> Iterable[int]:
        slots: Iterable[int] = self.notified.get(day, ()) if self.facility.is_load else range(INTERVALS_A_DAY)
        if fuel in self.closed:
            slots = [slot for slot in slots if start + slot * INTERVAL < self.closed[fuel]]
        if day in self.tested:
            slots = [slot for slot in slots if slot not in self.tested[day]]
        if others := {named for named in set(metered.fuel) if fuel not in self._fuel_of(named)}:
            slots = [slot for slot in slots if metered.fuel[slot] not in others]
        return slots

    def _generator(
        self, day: date, metered: Metered, slots: Iterable[int], credits: Decimal
    ) -> tuple[int | None, int, Fraction] | None:
        """4.2.2: 2 x mwh >= credits x weight / scale, multiplied out so that nothing is divided."""
        curve = self.facility.curve_on(day)
        if curve is None:
            return None
        if id(curve) not in self._tables:  # hashing a curve costs more than judging a day
            self._tables[id(curve)] = _weights(curve)
        weights, scale = self._tables[id(curve)]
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
        return next(passes) if share >= 1 else None, best, share

    def _load(
        self, day: date, metered: Metered, slots: Iterable[int], credits: Decimal
    ) -> tuple[int | None, int, Fraction] | None:
        """4.3.3."""
        demand = self.facility.relevant_demand(day)
        if demand is None:
            return None
        cuts = {slot: demand - 2 * abs(mwh) for slot in slots if (mwh := metered.energy[slot]) is not None}
        if not cuts:
            return None
        best = max(cuts, key=cuts.__getitem__)
        earliest = next((slot for slot, cut in cuts.items() if cut >= credits), None)
        return earliest, best, Fraction(cuts[best]) / Fraction(credits)


def _lost(old: Finding, new: list[_Candidate], changed: Days) -> bool:
    """Whether a day that held the evidence has changed, and nothing new is at least as good."""
    passed = old.earliest and old.earliest.start
    if (
        passed
        and trading_day(passed) in changed
        and not any(c.earliest and c.earliest <= passed for c in new)
    ):
        return True
    rank = -old.share, old.best.start
    return trading_day(old.best.start) in changed and not any((-c.share, c.best) <= rank for c in new)


def _slots(spans: Iterable[Span]) -> dict[date, list[int]]:
    slots: dict[date, set[int]] = {}
    for span in spans:
        for day, slot, part in days_covered(span.start, span.intervals):
            slots.setdefault(day, set()).update(range(slot, slot + part.stop - part.start))
    return {day: sorted(of_day) for day, of_day in slots.items()}


@lru_cache(maxsize=2**14)
def _point(temperature: str) -> int | None:
    """A temperature's place on the curve. Below 0 °C there is no Required Level."""
    if not temperature:
        return None
    tenths = int(to_tenth(Decimal(temperature)) * 10)
    return min(tenths, POINTS - 1) if tenths >= 0 else None


@lru_cache(maxsize=256)
def _weights(curve: Curve) -> tuple[list[Decimal], int]:
    """The derating at each 0.1 °C, as whole numbers over one denominator."""
    factors = [derating(curve, Decimal(tenths) / 10) for tenths in range(POINTS)]
    scale = math.lcm(*(factor.denominator for factor in factors))
    return [Decimal(int(factor * scale)) for factor in factors], scale

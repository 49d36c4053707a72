"""Observation Tests (4): the running tally of a facility's season.

A season has 8,784 intervals and readings arrive all the time, so the tally is updated from the days that
changed. The season is read again only if a day that held its evidence got worse, or the terms changed.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

from rcm_contracts.base import Model
from rcm_contracts.calendar import INTERVAL, INTERVALS_A_DAY, Instant, day_start, season_days, trading_day
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.testing import IntervalResult, Span
from rcm_contracts.timeline import DayRange
from rcm_testing.rules.case import Case
from rcm_testing.rules.coverage import fuels_to_verify, part_on, to_verify
from rcm_testing.rules.metering import Days, Metered, days_covered
from rcm_testing.rules.required_level import judge
from rcm_testing.rules.screening import screen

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
    # The first interval that had not ended when it was read, and that would then change a finding.
    awaited: Instant | None = None


class Recount(Model):
    """A season that is being read again, in slices: the tally so far, and the days still to be read."""

    tally: Tally
    unread: DayRange


class _Candidate(NamedTuple):
    fuel: str
    earliest: datetime | None
    best: datetime
    share: Fraction


class Observer:
    """Knows which of a season's intervals count, and what each requires."""

    def __init__(self, case: Case, season: str) -> None:
        self.facility = case.facility
        self.now = case.now
        self.days = DayRange(*season_days(season))
        self.parts = to_verify(case, season)
        self.fuels = [fuel or "" for fuel in fuels_to_verify(case, season)]
        tests = [test for test in case.book.capacity_tests if test.status != "cancelled"]
        self.tested = _slots(tests, self.days)
        # 4.1.1. Reversed, so that the earliest test on each fuel is the one kept.
        self.closed = {t.fuel or "": t.start for t in reversed(tests) if t.stands and t.season == season}
        notices = [a for a in case.book.activations.values() if a.purpose == "observation"]
        self.notified = _slots(notices, self.days)

    def terms(self) -> str:
        """A digest of all that bears on this season's tally, but for what the readings add up to."""
        terms = list(self._standing_data()), self.fuels, self.tested, self.closed, self.notified
        return hashlib.sha256(repr(terms).encode()).hexdigest()

    def _standing_data(self) -> Iterator[object]:
        """Each day on which it changes, with what it becomes. A new owner or meter is no change."""
        facility, last = self.facility, None
        steps = [step.effective for step in (*facility.limits, *facility.relevant_demands)]
        steps += [change.effective for year in facility.assignments.values() for change in year.changes]
        steps += [bound for days, _ in self.parts for bound in days]
        for day in sorted(filter(self.days.covers, set(steps))):
            then = part_on(self.parts, day)
            data = then and (then.kind, then.fuels, then.curve, then.held(day), then.relevant_demand(day))
            if data != last:
                yield day, data
            last = data

    def tally(self, days: Days) -> Tally:
        """From all of the season's readings."""
        tally = self.update(self.recount().tally, days)
        assert tally is not None
        return tally

    def recount(self) -> Recount:
        return Recount(tally=Tally(terms=self.terms()), unread=self.days)

    def revise(self, recount: Recount, changed: Days) -> Recount:
        """Take in changes to the days that a recount has already read."""
        read = {day: metered for day, metered in changed.items() if day < recount.unread.first}
        tally = self.update(recount.tally, read)
        return Recount(tally=tally, unread=recount.unread) if tally else self.recount()

    def update(self, tally: Tally, changed: Days) -> Tally | None:
        """From the days that changed, or None if the answer may now lie in a day that did not."""
        marks = tally.marks
        candidates: list[_Candidate] = []
        for day, metered in changed.items():
            then = part_on(self.parts, day)
            offset = (day - self.days.first).days * INTERVALS_A_DAY
            head, tail = marks[:offset].ljust(offset, NO_ENERGY), marks[offset + INTERVALS_A_DAY :]
            marks = head + self._marks(then or self.facility.on(day), metered) + tail
            if then:
                candidates += self._candidates(day, then, metered)
        findings: dict[str, Finding] = {}
        for fuel in self.fuels:
            old, new = tally.findings.get(fuel), [c for c in candidates if c.fuel == fuel]
            if old and _lost(old, new, changed):
                return None
            if finding := self._finding(old, new, changed):
                findings[fuel] = finding
        awaited = min(filter(None, (tally.awaited, self._first_awaited(findings, changed))), default=None)
        return Tally(terms=tally.terms, findings=findings, marks=marks.rstrip(NO_ENERGY), awaited=awaited)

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

    def _marks(self, then: Facility, metered: Metered) -> str:
        if then.is_load:
            return "".join(NO_ENERGY if mwh is None else COMPLETE for mwh in metered.energy)
        marks = [
            NO_ENERGY if mwh is None else COMPLETE if celsius else NO_TEMPERATURE
            for mwh, celsius in zip(metered.energy, metered.temperature, strict=True)
        ]
        if unusable := {named for named in set(metered.fuel) if _fuel_of(then, named) is None}:
            for slot, (mwh, fuel) in enumerate(zip(metered.energy, metered.fuel, strict=True)):
                # A plant that is not running burns nothing.
                if marks[slot] == COMPLETE and mwh and mwh > 0 and fuel in unusable:
                    marks[slot] = NO_FUEL
        return "".join(marks)

    def _ended(self, day: date) -> int:
        """How many of a day's intervals have ended."""
        return min(max(0, (self.now - day_start(day)) // INTERVAL), INTERVALS_A_DAY)

    def _candidates(self, day: date, then: Facility, metered: Metered) -> Iterator[_Candidate]:
        start, ended = day_start(day), range(self._ended(day))
        for fuel in self.fuels:
            slots = self._counted(day, then, metered, fuel, ended)
            if found := screen(day, then, metered, slots):
                first = None if found.earliest is None else start + found.earliest * INTERVAL
                yield _Candidate(fuel, first, start + found.best * INTERVAL, found.share)

    def _first_awaited(self, findings: dict[str, Finding], changed: Days) -> datetime | None:
        """An interval counts only once it has ended. Only one that beats the best so far needs a timer."""
        today = trading_day(self.now)
        for day in sorted(day for day in changed if day >= today):
            if then := part_on(self.parts, day):
                slots = [
                    slot
                    for fuel in self.fuels
                    for slot in self._better(day, then, changed[day], fuel, findings.get(fuel))
                ]
                if slots:
                    return day_start(day) + min(slots) * INTERVAL
        return None

    def _better(
        self, day: date, then: Facility, metered: Metered, fuel: str, finding: Finding | None
    ) -> list[int]:
        """The slots that have not ended, and that come closer to the Required Level than any that has."""

        def any_is_better(slots: Sequence[int]) -> bool:
            found = screen(day, then, metered, slots)
            return found is not None and (finding is None or found.share > finding.share)

        slots = self._counted(day, then, metered, fuel, range(self._ended(day), INTERVALS_A_DAY))
        return [slot for slot in slots if any_is_better([slot])] if any_is_better(slots) else []

    def _counted(
        self, day: date, then: Facility, metered: Metered, fuel: str, slots: Sequence[int]
    ) -> Sequence[int]:
        if then.is_load:
            is_programme = then.kind is FacilityKind.DEMAND_SIDE_PROGRAMME
            slots = [slot for slot in self.notified.get(day, ()) if is_programme and slot in slots]
        if fuel in self.closed:
            start = day_start(day)
            slots = [slot for slot in slots if start + slot * INTERVAL < self.closed[fuel]]
        if day in self.tested:
            slots = [slot for slot in slots if slot not in self.tested[day]]
        if others := {named for named in set(metered.fuel) if _fuel_of(then, named) != fuel}:
            slots = [slot for slot in slots if metered.fuel[slot] not in others]
        return slots


def _fuel_of(facility: Facility, named: str) -> str | None:
    """The fuel that a reading counts for, if any. One with no fuel counts only if there is no choice."""
    if not (facility.is_generator and facility.fuels):
        return ""
    if not named and len(facility.fuels) == 1:
        return facility.fuels[0]
    return named if named in facility.fuels else None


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


def _slots(spans: Iterable[Span], within: DayRange) -> dict[date, list[int]]:
    slots: dict[date, set[int]] = {}
    for span in spans:
        for day, slot, part in days_covered(span.start, span.intervals):
            if within.covers(day):
                slots.setdefault(day, set()).update(range(slot, slot + part.stop - part.start))
    return {day: sorted(of_day) for day, of_day in slots.items()}

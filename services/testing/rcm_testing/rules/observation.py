"""Observation Tests (4): the running tally of a facility's season.

A season has 8,784 intervals and readings arrive all the time, so the tally is updated from the days that
changed. The season is read again only if a day that held its evidence got worse, or the terms changed.
A run of intervals belongs to the day on which it starts, so a change to a day also bears on the day before.
"""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

from rcm_contracts.calendar import (
    DAY,
    INTERVAL,
    INTERVALS_A_DAY,
    day_start,
    interval_starts,
    season_days,
    trading_day,
)
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.testing import IntervalResult, Span
from rcm_contracts.timeline import DayRange
from rcm_testing.rules import runs
from rcm_testing.rules.case import Case
from rcm_testing.rules.coverage import fuels_to_verify, part_on, to_verify
from rcm_testing.rules.metering import Days, Metered, days_covered, readings_of
from rcm_testing.rules.required_level import judge
from rcm_testing.rules.runs import RunRule
from rcm_testing.rules.screening import Counted, Screened, screen, screen_runs
from rcm_testing.rules.tally import COMPLETE, NO_ENERGY, NO_FUEL, NO_TEMPERATURE, Finding, Recount, Run, Tally

# The mark of an interval that has energy, by whether it has a temperature too.
_WITH_ENERGY = {True: COMPLETE, False: NO_TEMPERATURE}
_WHOLE_DAY = range(INTERVALS_A_DAY)


class _Candidate(NamedTuple):
    earliest: datetime | None
    best: datetime
    share: Fraction


class Observer:
    """Knows which of a season's intervals count, and what each requires."""

    def __init__(self, case: Case, season: str) -> None:
        self.facility = case.facility
        self.season = season
        self.now = case.now
        self.days = DayRange(*season_days(season))
        self.parts = to_verify(case, season)
        self.run_rules = runs.rules_of(case.market, self.parts)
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
        return hashlib.sha256(repr((*terms, *self.run_rules)).encode()).hexdigest()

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

    def neighbours(self, changed: Collection[date]) -> set[date]:
        """The other days that an update needs, since a run can cross from one day into the next."""
        if not self.run_rules:
            return set()
        starts = filter(self._rule, self._to_screen(changed))
        return {each for day in starts for each in (day, day + DAY) if self.days.covers(each)} - set(changed)

    def _to_screen(self, changed: Collection[date]) -> Collection[date]:
        if not self.run_rules:
            return changed
        return {*changed, *filter(self._rule, (day - DAY for day in changed))}

    def _rule(self, day: date) -> RunRule | None:
        for days, rule in self.run_rules:
            if days.covers(day):
                return rule
        return None

    def revise(self, recount: Recount, changed: Days, neighbours: Days | None = None) -> Recount:
        """Take in changes to the days that a recount has already read."""
        read = {day: metered for day, metered in changed.items() if day < recount.unread.first}
        tally = self.update(recount.tally, read, {**(neighbours or {}), **changed})
        return Recount(tally=tally, unread=recount.unread) if tally else self.recount()

    def update(self, tally: Tally, changed: Days, neighbours: Days | None = None) -> Tally | None:
        """From the days that changed, or None if the answer may now lie in a day that did not."""
        marks = tally.marks
        for day, metered in changed.items():
            then = part_on(self.parts, day) or self.facility.on(day)
            offset = (day - self.days.first).days * INTERVALS_A_DAY
            head, tail = marks[:offset].ljust(offset, NO_ENERGY), marks[offset + INTERVALS_A_DAY :]
            marks = head + self._marks(then, metered) + tail
        days = {**neighbours, **changed} if neighbours else changed
        screened = self._to_screen(changed)
        findings: dict[str, Finding] = {}
        for fuel in self.fuels:
            old = tally.findings.get(fuel)
            new = [found for day in screened if (found := self._candidate(day, days, fuel))]
            if old and _lost(old, new, screened):
                return None
            if finding := self._finding(old, new, days):
                findings[fuel] = finding
        awaited = min(filter(None, (tally.awaited, *self._awaited(findings, screened, days))), default=None)
        return Tally(terms=tally.terms, findings=findings, marks=marks.rstrip(NO_ENERGY), awaited=awaited)

    def _finding(self, old: Finding | None, new: list[_Candidate], days: Days) -> Finding | None:
        if not new:
            return old
        earliest, earliest_run = (old.earliest, old.earliest_run) if old else (None, None)
        first = min((c.earliest for c in new if c.earliest), default=None)
        if first and (earliest is None or first <= earliest.start):
            earliest, earliest_run = self._judged(first, days)
        top = min(new, key=lambda c: (-c.share, c.best))
        if old and (-old.share, old.best.start) < (-top.share, top.best):
            best, best_run, share = old.best, old.best_run, old.share
        else:
            (best, best_run), share = self._judged(top.best, days), top.share
        return Finding(
            earliest=earliest, earliest_run=earliest_run, best=best, best_run=best_run, share=share
        )

    def _judged(self, start: datetime, days: Days) -> tuple[IntervalResult, Run | None]:
        """An interval, and the run that it starts if one is needed."""
        day = trading_day(start)
        rule = self._rule(day)
        if rule is None:
            return judge(self.facility, start, days[day].reading((start - day_start(day)) // INTERVAL)), None
        readings = readings_of(Span(start=start, intervals=rule.length), days)
        pairs = zip(interval_starts(start, rule.length), readings, strict=True)
        intervals = tuple(judge(self.facility, moment, reading) for moment, reading in pairs)
        mean = runs.mean(self.facility, intervals) if rule.on_mean else None
        return intervals[0], Run(intervals=intervals, mean=mean)

    def _marks(self, then: Facility, metered: Metered) -> str:
        if then.is_load or (then.is_battery and not then.needs_temperature):
            return "".join(NO_ENERGY if mwh is None else COMPLETE for mwh in metered.energy)
        marks = [
            NO_ENERGY if mwh is None else _WITH_ENERGY[bool(celsius)]
            for mwh, celsius in zip(metered.energy, metered.temperature, strict=True)
        ]
        if unusable := {named for named in set(metered.fuel) if _fuel_of(then, named) is None}:
            for slot, (mwh, fuel) in enumerate(zip(metered.energy, metered.fuel, strict=True)):
                # A plant that is not running burns nothing.
                if marks[slot] == COMPLETE and mwh and mwh > 0 and fuel in unusable:
                    marks[slot] = NO_FUEL
        return "".join(marks)

    def _length(self, day: date) -> int:
        rule = self._rule(day)
        return rule.length if rule else 1

    def _ended(self, day: date) -> int:
        """How many of a day's slots start an interval, or a run, that has ended."""
        elapsed = (self.now - day_start(day)) // INTERVAL
        return min(max(0, elapsed - self._length(day) + 1), INTERVALS_A_DAY)

    def _screen(self, day: date, days: Days, fuel: str, starts: Sequence[int]) -> _Candidate | None:
        """The best of the intervals or runs that start in some slots."""
        then = part_on(self.parts, day)
        if then is None or day not in days:
            return None
        found: Screened | None
        if rule := self._rule(day):
            found = screen_runs(rule, list(self._within_reach(day, rule, days, fuel)), starts)
        else:
            found = screen(day, then, days[day], self._counted(day, then, days[day], fuel, starts))
        if found is None:
            return None
        opens = day_start(day)
        first = None if found.earliest is None else opens + found.earliest * INTERVAL
        return _Candidate(first, opens + found.best * INTERVAL, found.share)

    def _within_reach(self, first: date, rule: RunRule, days: Days, fuel: str) -> Iterator[Counted]:
        """A run goes on into the next day only if the facility is still a generator of the same sort."""
        for day, slots in ((first, _WHOLE_DAY), (first + DAY, range(rule.length - 1))):
            then = part_on(self.parts, day)
            if not (then and then.is_generator and then.is_battery == rule.on_mean and day in days):
                return
            yield Counted(day, then, days[day], self._counted(day, then, days[day], fuel, slots))

    def _candidate(self, day: date, days: Days, fuel: str) -> _Candidate | None:
        return self._screen(day, days, fuel, range(self._ended(day)))

    def _awaited(
        self, findings: dict[str, Finding], screened: Iterable[date], days: Days
    ) -> Iterator[datetime]:
        """An interval counts only once it has ended. Only one that would change a finding needs a timer."""
        yesterday = trading_day(self.now) - DAY
        for day in screened:
            if day < yesterday:
                continue
            if starts := range(self._ended(day), INTERVALS_A_DAY):
                for fuel in self.fuels:
                    slot = self._first_to_change(findings.get(fuel), day, days, fuel, starts)
                    if slot is not None:
                        yield day_start(day) + (slot + self._length(day) - 1) * INTERVAL

    def _first_to_change(
        self, finding: Finding | None, day: date, days: Days, fuel: str, starts: Sequence[int]
    ) -> int | None:
        def any_would(slots: Sequence[int]) -> bool:
            found = self._screen(day, days, fuel, slots)
            return found is not None and (finding is None or _improves(found, finding))

        return next((slot for slot in starts if any_would([slot])), None) if any_would(starts) else None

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
    fuels = facility.tested_fuels
    if not fuels:
        return ""
    if not named and len(fuels) == 1:
        return fuels[0]
    return named if named in fuels else None


def _improves(new: _Candidate, old: Finding) -> bool:
    """Where the length of a run changes, one that starts earlier can end later."""
    passes_sooner = new.earliest and (old.earliest is None or new.earliest < old.earliest.start)
    return bool(passes_sooner) or (-new.share, new.best) < (-old.share, old.best.start)


def _lost(old: Finding, new: list[_Candidate], changed: Collection[date]) -> bool:
    """Whether a day that held the evidence has changed, and nothing new is at least as good."""
    if old.earliest and trading_day(old.earliest.start) in changed:
        still_passes = any(c.earliest and c.earliest <= old.earliest.start for c in new)
        if not still_passes:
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

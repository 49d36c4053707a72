"""How each facility stands in each season (2.1.1, 4.1.3): its observations, and its row on the board."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import islice

from rcm_contracts.calendar import (
    INTERVAL,
    INTERVALS_A_DAY,
    capacity_year,
    day_start,
    season_days,
    trading_day,
)
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import round_down
from rcm_contracts.testing import CapacityTestRow, Gap, Input, ObservationRow, SeasonRow
from rcm_testing.rules.case import Case
from rcm_testing.rules.observation import COMPLETE, NO_ENERGY, NO_FUEL, NO_TEMPERATURE, Finding, Tally
from rcm_testing.rules.required_level import explain

MAX_GAPS = 20
_LACKS: dict[str, Input] = {NO_ENERGY: "energy", NO_TEMPERATURE: "temperature", NO_FUEL: "fuel"}
_GAP = re.compile("|".join(f"{re.escape(mark)}+" for mark in _LACKS))


def first_day_with_credits(case: Case, first: date, end: date) -> date | None:
    assignment = case.registered.assignments.get(capacity_year(first))
    steps = [step.effective for step in assignment.changes] if assignment else []
    return min(
        (day for day in (first, *steps) if first <= day < end and case.registered.level(day)), default=None
    )


def must_be_verified(case: Case, season: str) -> bool:
    """2.1.1: a generator in both seasons and a load in summer, if it has credits."""
    first, end = season_days(season)
    in_season = case.registered.is_generator or season.startswith("summer")
    return in_season and case.is_tested(first) and first_day_with_credits(case, first, end) is not None


def seasons_to_verify(case: Case) -> list[str]:
    both = (
        s for year in sorted(case.registered.assignments) for s in (f"summer-{year}", f"winter-{year + 1}")
    )
    return [season for season in both if must_be_verified(case, season)]


def is_history(case: Case, season: str) -> bool:
    """Whether it was over before the facility was registered here. Nobody owes anything for it."""
    return day_start(season_days(season)[1]) <= case.registered.registered_at


def _fuels_shown(case: Case, season: str, tally: Tally) -> tuple[str | None, ...]:
    known = tally.marks or any(test.season == season for test in case.book.capacity_tests)
    return case.fuels if must_be_verified(case, season) and (known or not is_history(case, season)) else ()


def observation_id(case: Case, season: str, fuel: str | None) -> str | None:
    if not (case.registered.is_generator or case.is_programme):
        return None
    return "/".join(filter(None, (case.code, season, fuel)))[:200]


def observations(case: Case, season: str, tally: Tally) -> Iterator[ObservationRow]:
    for fuel in _fuels_shown(case, season, tally):
        if key := observation_id(case, season, fuel):
            yield _observation(case, key, season, fuel, tally.findings.get(fuel or ""))


def _observation(
    case: Case, key: str, season: str, fuel: str | None, found: Finding | None
) -> ObservationRow:
    passing = found and found.earliest
    evidence = passing or (found and found.best)
    curve = (
        case.facility.curve_on(trading_day(evidence.start)) if evidence and not case.is_programme else None
    )
    if passing:
        finding = "One interval at the Required Level is enough, and this is the earliest."
    elif evidence:
        finding = "No interval that counts has reached the Required Level. This one came closest."
    else:
        finding = "No interval that counts has all the data needed to judge it."
    why = Working(clause="Testing 4.3.3" if case.is_programme else "Testing 4.2.2", finding=finding)
    return ObservationRow(
        id=key,
        facility=case.code,
        participant=case.participant,
        season=season,
        fuel=fuel,
        passed=passing is not None,
        interval=passing and passing.start,
        evidence=evidence,
        curve=curve,
        explanation=(why, explain(evidence, curve)) if evidence else (why,),
    )


def board(case: Case, season: str, tally: Tally) -> Iterator[SeasonRow]:
    first, end = season_days(season)
    opens = day_start(first)
    since = first_day_with_credits(case, first, end) or first
    marks = _marks_that_matter(case, tally.marks, first, since, end)
    gaps = tuple(
        Gap(start=opens + gap.start() * INTERVAL, intervals=len(gap[0]), lacks=_LACKS[gap[0][0]])
        for gap in islice(_GAP.finditer(marks), MAX_GAPS)
    )
    for fuel in _fuels_shown(case, season, tally):
        found = tally.findings.get(fuel or "")
        observed = bool(found and found.earliest)
        tests = [t for t in case.book.tests_on(fuel) if t.season == season and t.status != "cancelled"]
        yield SeasonRow.model_validate(
            {
                "facility": case.code,
                "participant": case.participant,
                "season": season,
                "fuel": fuel,
                "verified": observed or any(test.status == "passed" for test in tests),
                "status": _status(tests, observed),
                "observation": observation_id(case, season, fuel),
                "test": tests[-1].id if tests else None,
                "best": found and found.best,
                "best_percent": found and round_down(found.share * 100, 2),
                "last_reading": opens + (len(tally.marks) - 1) * INTERVAL if tally.marks else None,
                "lacks": _standing_gaps(case, since),
                "missing_intervals": len(marks) - marks.count(COMPLETE),
                "missing": gaps,
            }
        )


def _marks_that_matter(case: Case, marks: str, first: date, since: date, end: date) -> str:
    """A generator's intervals since it had credits, or the intervals of a load that were notified."""
    if case.registered.is_generator:
        skipped = (since - first).days * INTERVALS_A_DAY
        return COMPLETE * skipped + marks[skipped:]
    length = (end - first).days * INTERVALS_A_DAY
    wanted, marks = [COMPLETE] * length, marks.ljust(length, NO_ENERGY)
    for notice in case.book.activations.values():
        offset = (notice.start - day_start(first)) // INTERVAL
        if notice.purpose == "observation" and notice.end <= case.now:
            for place in range(max(offset, 0), min(offset + notice.intervals, length)):
                wanted[place] = marks[place]
    return "".join(wanted)


def _standing_gaps(case: Case, day: date) -> tuple[Input, ...]:
    if case.registered.is_generator:
        return () if case.facility.curve_on(day) else ("curve",)
    return () if case.facility.relevant_demand(day) is not None else ("relevant_demand",)


def _status(tests: list[CapacityTestRow], observed: bool) -> str:
    if any(test.status == "scheduled" for test in tests):
        return "test_scheduled"
    for test in reversed(tests):
        if test.stands:
            return "test_passed" if test.status == "passed" else "reduced" if test.limit else "test_failed"
    return "observed" if observed else "unverified"

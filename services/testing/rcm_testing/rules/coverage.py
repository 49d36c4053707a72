"""The days of a season on which a facility must be verified (2.1.1), and what it was on each of them."""

from datetime import date

from rcm_contracts.calendar import capacity_year, season_days
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.timeline import DayRange, days_where
from rcm_testing.rules.case import Case

# Some days on which no dated fact changes, and the facility as it then was.
Part = tuple[DayRange, Facility]


def _is_verified_in(case: Case, facility: Facility, season: str) -> bool:
    """A generator is in both seasons, and a load in summer. An exemption is for a whole season."""
    if facility.kind is FacilityKind.INTERMITTENT_GENERATOR:
        return not case.market.parameters(season_days(season)[0]).intermittent_generators_exempt
    return facility.is_generator or (facility.is_load and season.startswith("summer"))


def days_with_credits(facility: Facility, days: DayRange) -> list[DayRange]:
    """Of some days in one Capacity Year. A test's limit of zero does not end the duty to be verified."""
    assignment = facility.assignments.get(capacity_year(days.first))
    if assignment is None or not assignment.changes:
        return [days] if assignment and assignment.original else []
    turning_points = [*days, *(change.effective for change in assignment.changes)]
    return days_where(lambda day: days.covers(day) and facility.level(day) > 0, turning_points)


def to_verify(case: Case, season: str) -> list[Part]:
    facility, whole = case.facility, DayRange(*season_days(season))
    # Most facilities never change, and this is on the path of every reading.
    spans = facility.spans(whole) if facility.history or facility.curve_updates else [(whole, facility)]
    return [
        (credited, then)
        for days, then in spans
        if _is_verified_in(case, then, season)
        for credited in days_with_credits(facility, days)
    ]


def fuels_to_verify(case: Case, season: str) -> tuple[str | None, ...]:
    if case.registered.history:
        return case.fuels_in(season)
    return case.fuels_on(season_days(season)[0])  # the same, sooner


def part_on(parts: list[Part], day: date) -> Facility | None:
    return next((facility for days, facility in parts if days.covers(day)), None)

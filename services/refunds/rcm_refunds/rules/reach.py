"""Which statements a change in standing data can concern, so that no other is worked out again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

from rcm_contracts.calendar import DAY, capacity_year, year_start
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.standing import GeneralPrice, Holiday, Market, ParameterChange, StandingChanged
from rcm_contracts.timeline import ALWAYS, DayRange, days_where


@dataclass(frozen=True)
class Reach:
    """The months that have any of some days: everyone's, or one participant's."""

    days: DayRange
    participant: str | None = None
    # Only the months in which something is recorded of this facility on those days.
    facility: str | None = None
    # Their lines stand as they are.
    caps_only: bool = False


EVERYTHING = Reach(ALWAYS)


def of_change(then: Market, now: Market, change: StandingChanged) -> Iterator[Reach]:
    for code in (each.facility for each in change.about(Facility)):
        yield from _of_facility(code, then.facilities.get(code), now.facilities.get(code))
    for year in (each.capacity_year for each in change.about(GeneralPrice)):
        if then.price(year) != now.price(year):
            yield Reach(DayRange.of_year(year))
    for day in (each.day for each in change.about(Holiday)):
        if (day in then.business_days) != (day in now.business_days):
            yield Reach(DayRange(day, day + DAY))
    if change.about(ParameterChange):
        points = [*then.parameter_changes, *now.parameter_changes]
        yield from map(Reach, days_where(lambda day: _rates(then, day) != _rates(now, day), points))


def of_loads_without_credits(market: Market) -> Iterator[Reach]:
    def has_none(facility: Facility, day: date) -> bool:
        return facility.on(day).kind is FacilityKind.DEMAND_SIDE_PROGRAMME and not facility.held(day)

    for code, facility in market.facilities.items():
        for days in days_where(partial(has_none, facility), _turning_points(facility)):
            yield Reach(days, facility=code)


def _of_facility(code: str, before: Facility | None, after: Facility | None) -> Iterator[Reach]:
    known = [facility for facility in (before, after) if facility]
    points = [day for facility in known for day in _turning_points(facility)]

    def days_moved(terms: Callable[[Facility, date], object], owner: str) -> list[DayRange]:
        def seen(facility: Facility | None, day: date) -> object:
            return terms(facility.on(day), day) if facility and facility.owner(day) == owner else None

        return days_where(lambda day: seen(before, day) != seen(after, day), points)

    for owner in dict.fromkeys(owner for facility in known for owner in facility.owners()):
        for days in days_moved(_line_terms, owner):
            yield Reach(days, owner, code)
        # One day's credits are part of the Maximum Participant Refund of every month of its year.
        for days in days_moved(_cap_terms, owner):
            years = DayRange(
                year_start(capacity_year(days.first)), year_start(capacity_year(days.end - DAY) + 1)
            )
            yield Reach(years, owner, caps_only=True)


def _line_terms(facility: Facility, day: date) -> object:
    return (
        facility.kind,
        facility.certified_hours,
        facility.stipulated_default_load,
        facility.relevant_demand(day),
        facility.held(day),
        facility.prices.get(capacity_year(day)),
    )


def _cap_terms(facility: Facility, day: date) -> object:
    held = facility.held(day)
    return (facility.kind, held, facility.prices.get(capacity_year(day))) if held else None


def _rates(market: Market, day: date) -> object:
    parameters = market.parameters(day)
    peak = parameters.peak_starts, parameters.peak_ends
    return parameters.refund_table, parameters.is_assumed("refund_table"), peak


def _turning_points(facility: Facility) -> Iterator[date]:
    """Every day on which the terms of a line or a cap may not be those of the day before."""
    for fact in ("participant", "kind", "certified_hours", "stipulated_default_load"):
        yield from facility.timeline(fact).turning_points
    changes = [level for assignment in facility.assignments.values() for level in assignment.changes]
    yield from (step.effective for step in (*changes, *facility.limits, *facility.relevant_demands))
    for year in {*facility.assignments, *facility.prices}:
        yield from (year_start(year), year_start(year + 1))

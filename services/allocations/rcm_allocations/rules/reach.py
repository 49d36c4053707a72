"""On which days a facility's tradeable credits can differ, so that no rule need look at every day."""

from collections.abc import Iterator
from datetime import date

from rcm_contracts.calendar import year_start
from rcm_contracts.facilities import Facility
from rcm_contracts.parameters import Parameters
from rcm_contracts.standing import Market
from rcm_contracts.timeline import ALWAYS, DayRange, days_where


def turning_points(market: Market, facility: Facility) -> Iterator[date]:
    """Every day on which its owner or its tradeable credits may not be those of the day before."""
    yield from facility.timeline("participant").turning_points
    yield from facility.timeline("kind").turning_points
    yield from (limit.effective for limit in facility.limits)
    for year, assignment in facility.assignments.items():
        yield from (
            year_start(year),
            year_start(year + 1),
            *(level.effective for level in assignment.changes),
        )
    yield Parameters().programmes_tradeable_from
    for day in market.parameter_changes:
        yield from (day, market.parameters(day).programmes_tradeable_from)


def days_moved(then: Market, before: Facility | None, now: Market, after: Facility | None) -> list[DayRange]:
    """The days on which some provider's tradeable credits have changed."""
    if before is None or after is None:
        return [ALWAYS]

    def has_moved(day: date) -> bool:
        was = before.owner(day), then.tradeable(before, day.isoformat())
        return was != (after.owner(day), now.tradeable(after, day.isoformat()))

    return days_where(has_moved, [*turning_points(then, before), *turning_points(now, after)])

"""A meter belongs to one facility on any day."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date
from functools import partial

from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused
from rcm_contracts.standing import Market
from rcm_contracts.timeline import END, DayRange, Timeline

Meters = tuple[str, ...]


def joining_as_they_left(
    market: Market, facility: Facility, given: Timeline[Meters], today: date
) -> Timeline[Meters]:
    """With no date given, a meter that another facility once had joins from the day on which it left."""
    before = facility.timeline("meters")
    days = next(days for days, _ in given.spans() if days.covers(today))
    new = set(given.on(today)) - set(before.on(today))
    left: dict[str, date] = {}
    for _, held, meters in _held_by_others(market, facility.facility, new):
        left |= {meter: max(held.end, left.get(meter, held.end)) for meter in meters}

    leavers: dict[date, list[str]] = defaultdict(list)
    for meter, day in sorted(left.items()):
        was_ours_since = any(meter in meters for _, meters in before.spans(DayRange(day, today)))
        if day != END and not (day < today and was_ours_since):
            leavers[day].append(meter)
    for day, group in leavers.items():
        if day < days.first:
            given = _edited(given, DayRange(day, days.first), partial(_with, group), today)
        elif day > days.first:
            given = _edited(given, DayRange(days.first, min(day, days.end)), partial(_without, group), today)
    return given


def require_free(market: Market, facility: Facility) -> None:
    ours = facility.timeline("meters")
    for other, held, theirs in _held_by_others(market, facility.facility, facility.all_meters):
        for days, meters in ours.spans(held):
            if taken := theirs.intersection(meters):
                raise Refused("meter_taken", f"Meter {min(taken)} belongs to {other} {days}.")


def _held_by_others(market: Market, code: str, meters: set[str]) -> Iterator[tuple[str, DayRange, set[str]]]:
    for other in market.facilities.values() if meters else ():
        for days, theirs in other.timeline("meters").spans() if other.facility != code else ():
            if shared := meters.intersection(theirs):
                yield other.facility, days, shared


def _edited(
    timeline: Timeline[Meters], days: DayRange, edit: Callable[[Meters], Meters], today: date
) -> Timeline[Meters]:
    edited = timeline
    for span, meters in timeline.spans(days):
        edited = edited.with_value(span.first, edit(meters), today)
    following = timeline.on(days.end)
    if set(following) == set(edited.on(days.end)):
        return edited
    return edited.with_value(days.end, following, today)


def _with(joining: Collection[str], meters: Meters) -> Meters:
    return tuple(dict.fromkeys([*meters, *joining]))


def _without(leaving: Collection[str], meters: Meters) -> Meters:
    gone = set(leaving)
    return tuple(meter for meter in meters if meter not in gone)

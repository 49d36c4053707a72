"""A meter belongs to one facility on any day."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date
from functools import partial

from rcm_contracts.calendar import DAY
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused
from rcm_contracts.standing import Market
from rcm_contracts.timeline import BEGINNING, END, DayRange, Timeline
from rcm_registry.rules import facts

Meters = tuple[str, ...]


def with_meters(
    market: Market, facility: Facility, meters: object, *, effective: date | None, today: date
) -> Facility:
    before = facility.timeline("meters")
    corrected = before if effective else _as_given_today(facility, today)
    given = facts.with_value(corrected, "meters", meters, effective=effective, today=today)
    if given is corrected:
        return facility
    timeline = given if effective else _joining_as_they_left(market, facility.facility, given, today)
    if not timeline.differs_from(before):
        return facility
    facility = facility.with_timeline("meters", timeline)
    _require_free(market, facility)
    return facility.with_history("meters_as_given", None if timeline is given else given)


def _as_given_today(facility: Facility, today: date) -> Timeline[Meters]:
    """A correction on the day of entry starts from what was entered, before any meter was dated by a rule."""
    as_given = facility.history.meters_as_given if facility.history else None
    if as_given and as_given.in_force(today).entered == today:
        return as_given
    return facility.timeline("meters")


def _joining_as_they_left(
    market: Market, code: str, given: Timeline[Meters], today: date
) -> Timeline[Meters]:
    """With no date given, a meter that another facility once had joins from the day on which it left."""
    if given.in_force(today).entered != today:  # a correction has put it back as it was
        return given
    days, present = next(span for span in given.spans() if span[0].covers(today))
    new = set(present) - set(() if days.first == BEGINNING else given.on(days.first - DAY))
    left: dict[str, date] = {}
    for _, held, meters in _held_by_others(market, code, new):
        left |= {meter: max(held.end, left.get(meter, held.end)) for meter in meters}

    leavers: dict[date, list[str]] = defaultdict(list)
    for meter, day in sorted(left.items()):
        was_ours_since = any(meter in meters for _, meters in given.spans(DayRange(day, days.first)))
        if day != END and not (day < days.first and was_ours_since):
            leavers[day].append(meter)
    for day, group in leavers.items():
        if day < days.first:
            given = _edited(given, DayRange(day, days.first), partial(_with, group), today)
        elif day > days.first:
            given = _edited(given, DayRange(days.first, min(day, days.end)), partial(_without, group), today)
    return given


def _require_free(market: Market, facility: Facility) -> None:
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

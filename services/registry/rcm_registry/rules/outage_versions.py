"""Outages as AEMO numbers them. Each gives the capacity that remains, and the credits give the loss."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from rcm_contracts.calendar import INTERVAL, capacity_year, day_start, in_words, trading_day, year_start
from rcm_contracts.facilities import Facility
from rcm_contracts.quantities import round_half_up
from rcm_contracts.registry import OutageKind, RecordOutage, RecordOutageVersion
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange, merged
from rcm_registry.rules.change import Change
from rcm_registry.rules.outages import During

_DISPATCH_INTERVALS = [timedelta(minutes=minutes) for minutes in range(0, 30, 5)]


class Entered(NamedTuple):
    """A version, with its place in the register."""

    place: int
    version: RecordOutageVersion


def record(market: Market, command: RecordOutageVersion, _: datetime) -> Change:
    market.facility(command.facility)
    summary = f"{named(command)} is recorded: "
    if command.withdrawn:
        summary += "there is no such outage."
    else:
        summary += f"{command.kind}, from {in_words(command.start)} to {in_words(command.end)}."
    return Change(summary=summary, effective=trading_day(command.start))


def named(version: RecordOutageVersion) -> str:
    return f"Version {version.outage_version} of {version.facility}'s outage {version.outage_number}"


def latest(entered: Iterable[Entered]) -> list[Entered]:
    """Each outage's highest version, on whichever facility it names.

    Of equal versions, the one that was modified last stands, or else the one that was entered last.
    """
    standing: dict[str, Entered] = {}
    for each in sorted(entered, key=lambda each: each.place):
        earlier = standing.get(each.version.outage_number)
        if earlier is None or not earlier.version.supersedes(each.version):
            standing[each.version.outage_number] = each
    return list(standing.values())


def warnings(version: RecordOutageVersion, standing: RecordOutageVersion) -> list[str]:
    """What the sender of a version should know about the one that stood before it."""
    if standing.supersedes(version):
        return [f"{named(standing)} is later, and stands."]
    if standing.facility != version.facility:
        return [f"Outage {version.outage_number} moves from {standing.facility} to {version.facility}."]
    return []


def as_outages(
    facility: Facility, kind: OutageKind, entered: Iterable[Entered], during: During
) -> Iterator[tuple[int, RecordOutage]]:
    """What the latest versions take out within some time, each part with the last place that it rests on."""
    standing = [
        each
        for each in latest(entered)
        if each.version.facility == facility.facility and not each.version.withdrawn
    ]
    turns = {*during, *_credit_turns(facility, during)}
    for each in standing:
        start, end = During.of(each.version)
        turns |= {start, start + INTERVAL, end - INTERVAL, end}
    # Between two turns every Trading Interval is alike.
    steps = pairwise(sorted(turn for turn in turns if during.start <= turn <= during.end))
    figures = ((During(*step), _figure(facility, kind, standing, step[0])) for step in steps)
    for figure, group in groupby(figures, lambda pair: pair[1]):
        if figure:
            run = [step for step, _ in group]
            start, intervals = run[0].start, (run[-1].end - run[0].start) // INTERVAL
            yield (
                figure.place,
                RecordOutage(
                    facility=facility.facility, kind=kind, start=start, intervals=intervals, mw=figure.mw
                ),
            )


class _Figure(NamedTuple):
    mw: Decimal
    place: int
    # So that no part is longer than a year.
    capacity_year: int


def _figure(
    facility: Facility, kind: OutageKind, standing: Sequence[Entered], start: datetime
) -> _Figure | None:
    """A Trading Interval loses the mean of what its six Dispatch Intervals do."""
    over = [each for each in standing if each.version.start < start + INTERVAL and start < each.version.end]
    places = [each.place for each in over if each.version.kind == kind]
    if not places:
        return None
    day, versions = trading_day(start), [each.version for each in over]
    losses = [_lost(facility.held(day), kind, versions, start + offset) for offset in _DISPATCH_INTERVALS]
    mean = round_half_up(sum(losses) / Fraction(len(losses)), 6)
    return _Figure(Decimal(f"{mean.normalize():f}"), max(places), capacity_year(day))


def _lost(
    credits: Decimal, kind: OutageKind, versions: Sequence[RecordOutageVersion], at: datetime
) -> Fraction:
    """Outages that overlap do not add up, and what another kind has taken out is not forced out too."""
    current = [version for version in versions if version.start <= at < version.end]
    others = [version.remaining_mw for version in current if kind == "forced" and version.kind != kind]
    available = min([credits, *others])
    remaining = min([available, *(version.remaining_mw for version in current if version.kind == kind)])
    return Fraction(available) - Fraction(remaining)


def _credit_turns(facility: Facility, during: During) -> Iterator[datetime]:
    yield from (day_start(year_start(year)) for year in during.capacity_years)
    yield from (day_start(limit.effective) for limit in facility.limits)
    for assignment in facility.assignments.values():
        yield from (day_start(change.effective) for change in assignment.changes)


def credits_changed(before: Facility, after: Facility) -> list[DayRange]:
    """The Capacity Years in which the credits held may differ."""
    years = {*before.assignments, *after.assignments}
    differing = {year for year in years if before.assignments.get(year) != after.assignments.get(year)}
    for one, other in ((before, after), (after, before)):
        differing |= {limit.capacity_year for limit in one.limits if limit not in other.limits}
    return merged(map(DayRange.of_year, differing))

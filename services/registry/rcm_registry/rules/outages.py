"""Outages. A later one replaces any of the same kind in its intervals."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from rcm_contracts.calendar import INTERVAL, capacity_year, day_start, in_words, trading_day
from rcm_contracts.facilities import Facility
from rcm_contracts.registry import Outage, OutageKind, RecordOutage, RecordOutageVersion
from rcm_contracts.registry_edits import EditOutage
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange
from rcm_registry.rules.change import Change, changed


class During(NamedTuple):
    start: datetime
    end: datetime

    @classmethod
    def of(cls, outage: RecordOutage | Outage | RecordOutageVersion) -> "During":
        """The Trading Intervals that it touches."""
        if isinstance(outage, RecordOutageVersion):
            start = outage.start.replace(minute=outage.start.minute // 30 * 30)
            return cls(start, outage.end + (start - outage.end) % INTERVAL)
        return cls(outage.start, outage.start + outage.intervals * INTERVAL)

    @classmethod
    def of_days(cls, days: DayRange) -> "During":
        return cls(day_start(days.first), day_start(days.end))

    @classmethod
    def around(cls, times: Sequence["During"]) -> "During":
        return cls(min(each.start for each in times), max(each.end for each in times))

    def within(self, other: "During") -> "During":
        return During(max(self.start, other.start), min(self.end, other.end))

    @property
    def is_empty(self) -> bool:
        return self.end <= self.start

    @property
    def capacity_years(self) -> range:
        return range(
            capacity_year(trading_day(self.start)), capacity_year(trading_day(self.end - INTERVAL)) + 1
        )


def subject(facility: str, kind: OutageKind) -> str:
    return f"outage/{facility}/{kind}"


def record(market: Market, command: RecordOutage, _: datetime) -> Change:
    market.facility(command.facility)
    outage = f"The {command.kind} outage of {command.facility} from {in_words(command.start)}"
    summary = f"{outage} is {'withdrawn' if command.withdrawn else 'recorded'}."
    return Change(summary=summary, effective=trading_day(command.start))


def edit(market: Market, command: EditOutage, _: datetime) -> Change:
    market.facility(command.facility)
    start, end = During.of(command.outage)
    return Change(
        summary=f"The {command.kind} outage of {command.facility} from {in_words(command.was_start)} "
        f"is now {command.mw:f} MW, from {in_words(start)} to {in_words(end)}.",
        effective=trading_day(min(command.start, command.was_start)),
    )


def state_during(
    facility: Facility, kind: OutageKind, recorded: Iterable[RecordOutage], during: During
) -> list[Outage]:
    """Every Trading Interval of some time, once: as an outage, or as a withdrawal where none stands."""
    # No part may be longer than a year.
    years = (during.within(During.of_days(DayRange.of_year(year))) for year in during.capacity_years)
    withdrawals = [
        Outage(
            facility=facility.facility,
            participant=facility.participant,
            kind=kind,
            start=start,
            intervals=(end - start) // INTERVAL,
            mw=Decimal(0),
            withdrawn=True,
        )
        for start, end in years
    ]
    return in_force(facility, [*withdrawals, *recorded], during)


def in_force(facility: Facility, recorded: Iterable[RecordOutage | Outage], during: During) -> list[Outage]:
    """What is left, within some time, of outages of one kind in the order recorded, divided by owner."""
    parts: list[RecordOutage | Outage] = []
    for outage in recorded:
        start, end = During.of(outage)
        sides = During(during.start, start), During(end, during.end)
        parts = [left for earlier in parts for side in sides for left in _part(earlier, side)]
        parts += _part(outage, during)
    return [
        Outage.model_validate(owned.model_dump() | {"participant": owner})
        for part in sorted(parts, key=lambda part: part.start)
        for days, owner in facility.timeline("participant").spans()
        for owned in _part(part, During.of_days(days))
    ]


def _part(outage: RecordOutage | Outage, during: During) -> Iterator[RecordOutage | Outage]:
    start, end = During.of(outage).within(during)
    if start < end:
        yield changed(outage, start=start, intervals=(end - start) // INTERVAL)

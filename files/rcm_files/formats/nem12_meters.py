"""An NMI's meters over a whole file: when each was in service, and which took another's place.

Times are in minutes, counted from the calendar's first day.
"""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from rcm_contracts.base import Model

MINUTES_A_DAY = 1_440
# Both meters can have a value for the half hour in which one replaces the other.
_HANDOVER = 30


class Meter(NamedTuple):
    """Some providers keep the serial number, and show a new meter only by its configuration."""

    serial: str
    configured: tuple[str, ...]


class Sighting(Model):
    """That a file names a channel, whether it gives it a day, and from when until when that has values."""

    meter: Meter
    suffix: str
    has_day: bool
    metered: tuple[int, int] | None


def midnight(day: date) -> int:
    return day.toordinal() * MINUTES_A_DAY


@dataclass
class _Service:
    start: int
    end: int
    suffixes: set[str] = field(default_factory=set)


class Meters:
    def __init__(self) -> None:
        self._services: dict[Meter, _Service] = {}
        self._meters: dict[str, set[Meter]] = {}
        self._named: set[Meter] = set()
        self._with_days: set[str] = set()

    def __len__(self) -> int:
        return len(self._named)

    def add(self, sighting: Sighting) -> None:
        self._meters.setdefault(sighting.suffix, set()).add(sighting.meter)
        self._named.add(sighting.meter)
        if sighting.has_day:
            self._with_days.add(sighting.suffix)
        if sighting.metered:
            start, end = sighting.metered
            service = self._services.setdefault(sighting.meter, _Service(start, end))
            service.start, service.end = min(service.start, start), max(service.end, end)
            service.suffixes.add(sighting.suffix)

    @property
    def channels(self) -> set[str]:
        return set(self._meters)

    @property
    def channels_without_days(self) -> set[str]:
        return self.channels - self._with_days

    def is_away(self, meter: Meter, start: int, end: int) -> bool:
        """Whether another stood in its place all that time. Between the two, values are missing."""
        own = self._services.get(meter)
        return own is not None and any(
            (start >= max(own.end, theirs.start) and self._replaces(other, meter))
            or (end <= min(own.start, theirs.end) and self._replaces(meter, other))
            for other, theirs in self._services.items()
        )

    def is_channel_away(self, suffix: str, day: date) -> bool:
        start, meters = midnight(day), self._meters.get(suffix, ())
        return bool(meters) and all(self.is_away(meter, start, start + MINUTES_A_DAY) for meter in meters)

    def _replaces(self, new: Meter, old: Meter) -> bool:
        before, after = self._services[old], self._services[new]
        gap = after.start - before.end
        if gap < -_HANDOVER or after.start <= before.start or after.end <= before.end:
            return False
        if new.serial == old.serial and not _directions(before) & _directions(after):
            return False  # two channels of one meter, each with null data
        # A meter that is still configured may only have lost its data, unless it stops as the other starts.
        return gap <= _HANDOVER or (before.suffixes - after.suffixes).isdisjoint(new.configured)


def _directions(service: _Service) -> set[str]:
    return {suffix[0] for suffix in service.suffixes}

"""Readings, kept as one record for each facility and Trading Day."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

from rcm_contracts.calendar import DAY, INTERVAL, INTERVALS_A_DAY, day_start
from rcm_contracts.facilities import Facility
from rcm_contracts.readings import MeteringRow, RecordReadings
from rcm_contracts.testing import Span

# Wide enough that no sum or product of readings is ever rounded.
EXACT = Context(prec=500)

ENERGY, TEMPERATURE, FUEL = "mwh", "temperature", "fuel"
_BLANK = ("",) * INTERVALS_A_DAY
_EPOCH = day_start(date.min + DAY)
_EPOCH_ORDINAL = _EPOCH.toordinal()

DayKey = tuple[str, date]


class Reading(NamedTuple):
    mwh: Decimal | None = None
    temperature: Decimal | None = None
    fuel: str | None = None


@dataclass(slots=True)
class MeterDay:
    """Named series of 48 values. They stay as text, which is exact and cheap to store; "" is missing."""

    series: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "MeterDay":
        lines = (line.split("\t") for line in text.split("\n") if line)
        return cls({line[0]: line[1:] for line in lines})

    def text(self) -> str:
        lines = ([name, *values] for name, values in sorted(self.series.items()) if any(values))
        return "\n".join(map("\t".join, lines))

    def values(self, name: str) -> Sequence[str]:
        return self.series.get(name, _BLANK)

    def writable(self, name: str) -> list[str]:
        return self.series.get(name) or self.series.setdefault(name, list(_BLANK))

    def write(self, name: str, slot: int, numbers: Sequence[Decimal | None], source: RecordReadings) -> None:
        """Null leaves a value as it is. The fuel goes with the intervals that bring a value."""
        values, fuels, fuel = self.writable(name), self.writable(FUEL), source.fuel
        if source.as_of:
            numbers = self._unless_outdated(name, slot, numbers, source.as_of)
        for number in numbers:
            if number is not None:
                values[slot] = str(number)
                if fuel:
                    fuels[slot] = fuel
            slot += 1

    def _unless_outdated(
        self, name: str, slot: int, numbers: Sequence[Decimal | None], as_of: datetime
    ) -> list[Decimal | None]:
        # Every instant is in AWST, so text order is time order.
        stamp, stamps = as_of.isoformat(), self.writable(f"{name} as of")
        for place, number in enumerate(numbers, slot):
            if number is not None:
                stamps[place] = max(stamp, stamps[place])
        return [number if stamps[place] == stamp else None for place, number in enumerate(numbers, slot)]

    def energy(self, meters: Sequence[str]) -> list[Decimal | None]:
        """The sum of the meters where every one has a value (4.1.2), else the facility's own figure."""
        energy = [Decimal(value) if value else None for value in self.values(ENERGY)]
        if meters:
            with localcontext(EXACT):
                for slot, shares in enumerate(zip(*(self.values(of_meter(m)) for m in meters), strict=True)):
                    if all(shares):
                        energy[slot] = sum(map(Decimal, shares), Decimal())
        return energy


def of_meter(meter: str | None) -> str:
    return f"{ENERGY}/{meter}" if meter else ENERGY


@lru_cache(maxsize=2**12)  # a whole fleet reports on the same intervals
def days_covered(start: datetime, count: int) -> Sequence[tuple[date, int, slice]]:
    """Each Trading Day of a run of intervals, the run's first slot in it, and which part of the run it is."""
    days, slot = divmod((start - _EPOCH) // INTERVAL, INTERVALS_A_DAY)
    done, covered = 0, []
    while done < count:
        room = INTERVALS_A_DAY - slot
        covered.append((date.fromordinal(_EPOCH_ORDINAL + days), slot, slice(done, min(count, done + room))))
        days, slot, done = days + 1, 0, done + room
    return tuple(covered)


def days_of_spans(spans: Iterable[Span]) -> set[date]:
    return {day for span in spans for day, _, _ in days_covered(span.start, span.intervals)}


Piece = tuple[RecordReadings, int, slice]


def by_day(messages: Iterable[RecordReadings]) -> dict[DayKey, list[Piece]]:
    pieces: dict[DayKey, list[Piece]] = {}
    for message in messages:
        count = max(len(message.mwh or ()), len(message.temperature or ()))
        for day, slot, part in days_covered(message.start, count):
            pieces.setdefault((message.facility, day), []).append((message, slot, part))
    return pieces


def merge(day: MeterDay, pieces: Iterable[Piece]) -> None:
    """Lay readings over a day in order of arrival."""
    for message, slot, part in pieces:
        if message.mwh:
            day.write(of_meter(message.meter), slot, message.mwh[part], message)
        if message.temperature:
            day.write(TEMPERATURE, slot, message.temperature[part], message)


def caveat(readings: RecordReadings, facility: Facility | None) -> str:
    """Why readings that are kept may not count, if there is a reason."""
    if facility is None:
        return "They will be judged once the facility is registered."
    if readings.meter and readings.meter not in facility.meters:
        return f"They will count once {readings.meter} is registered as one of its meters."
    if readings.fuel and facility.fuels and readings.fuel not in facility.fuels:
        return f"They verify nothing, as its fuels are {', '.join(facility.fuels)}, not {readings.fuel}."
    if readings.mwh and facility.meters and not readings.meter:
        return "Where all its meters have a value, their sum is used instead."
    return ""


class Metered(NamedTuple):
    """A facility's Trading Day with its meters added up."""

    energy: Sequence[Decimal | None]
    temperature: Sequence[str]
    fuel: Sequence[str]

    @classmethod
    def of(cls, day: MeterDay, facility: Facility | None) -> "Metered":
        return cls(day.energy(facility.meters if facility else ()), day.values(TEMPERATURE), day.values(FUEL))

    def reading(self, slot: int) -> Reading:
        celsius = self.temperature[slot]
        return Reading(self.energy[slot], Decimal(celsius) if celsius else None, self.fuel[slot] or None)


Days = Mapping[date, Metered]


def readings_of(span: Span, days: Days) -> list[Reading]:
    return [
        days[day].reading(slot + n) if day in days else Reading()
        for day, slot, part in days_covered(span.start, span.intervals)
        for n in range(part.stop - part.start)
    ]


def summary(code: str, participant: str | None, day: date, metered: Metered) -> MeteringRow:
    energy = [mwh for mwh in metered.energy if mwh is not None]
    with localcontext(EXACT):
        total = sum(energy, Decimal()) if energy else None
    return MeteringRow(
        facility=code,
        participant=participant,
        day=day,
        intervals=len(energy),
        mwh=total,
        temperatures=INTERVALS_A_DAY - metered.temperature.count(""),
    )

"""Readings, kept as one record for each facility and Trading Day."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

from rcm_contracts.calendar import DAY, INTERVAL, INTERVALS_A_DAY, day_start
from rcm_contracts.facilities import Facility
from rcm_contracts.readings import MeteringRow, RecordReadings
from rcm_contracts.testing import Span

# Wide enough that no sum or product of readings is ever rounded.
EXACT = Context(prec=500)

ENERGY, TEMPERATURE, FUEL = "mwh", "temperature", "fuel"
_OF_METER = f"{ENERGY}/"
# Beside a series, each value's stamps: when it was issued and, for a meter's, when it was received.
_AS_OF, _RECEIVED = " as of", " received"
_BLANK = ("",) * INTERVALS_A_DAY
_EPOCH = day_start(date.min + DAY)
_EPOCH_ORDINAL = _EPOCH.toordinal()

DayKey = tuple[str, date]


class Reading(NamedTuple):
    mwh: Decimal | None = None
    temperature: Decimal | None = None
    fuel: str | None = None


def receipt(*numbers: int) -> str:
    """A place in the order of receipt, as short text that sorts as the numbers do: each has its length."""
    return "".join(f"{len(digits):x}{digits}" for digits in map("{:x}".format, numbers))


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

    @property
    def meters(self) -> set[str]:
        """Those of which it holds readings, or the trace of their erasure."""
        names = (name.removeprefix(_OF_METER) for name in self.series if name.startswith(_OF_METER))
        return {name.partition(" ")[0] for name in names}

    def has_readings(self, slots: slice = slice(None), meter: str | None = None) -> bool:
        if meter:
            return any(self.values(of_meter(meter))[slots])
        measured = (name for name in self.series if name != FUEL and not name.endswith((_AS_OF, _RECEIVED)))
        return any(any(self.series[name][slots]) for name in measured)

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
        stamp, stamps = as_of.isoformat(), self.writable(name + _AS_OF)
        for place, number in enumerate(numbers, slot):
            if number is not None:
                stamps[place] = max(stamp, stamps[place])
        return [number if stamps[place] == stamp else None for place, number in enumerate(numbers, slot)]

    def write_meter(
        self, meter: str, slot: int, numbers: Sequence[Decimal | None], source: RecordReadings, received: str
    ) -> None:
        as_of = source.as_of.isoformat() if source.as_of else ""
        versions = [(n, str(mwh), as_of, received) for n, mwh in enumerate(numbers, slot) if mwh is not None]
        for place in self._revise(meter, versions):
            if source.fuel:
                self.writable(FUEL)[place] = source.fuel

    def _receipts(self, name: str) -> list[str]:
        """A day that came whole has its one stamp stored once."""
        stamps = self.series.get(name + _RECEIVED, [""])
        return stamps * INTERVALS_A_DAY if len(stamps) == 1 else stamps

    def _revise(self, meter: str, versions: Iterable[tuple[int, str, str, str]]) -> list[int]:
        """Keep the newer of each slot's two versions, and give the slots in which that is the one offered.

        A meter's readings travel between facilities, so the one that comes last need not be the newer.
        """
        name = of_meter(meter)
        values, issued, receipts = self.writable(name), list(self.values(name + _AS_OF)), self._receipts(name)
        taken = []
        for slot, value, as_of, received in versions:
            if as_of and issued[slot] and as_of != issued[slot]:
                is_newer = as_of > issued[slot]
            elif received:
                is_newer = received >= receipts[slot]
            else:  # format 1 kept no order of receipt
                is_newer = not (receipts[slot] or values[slot])
            if is_newer:
                values[slot], receipts[slot] = value, received
                issued[slot] = (as_of or issued[slot]) if value else ""
                taken.append(slot)
        self.series[name + _AS_OF] = issued
        self.series[name + _RECEIVED] = receipts[:1] if len(set(receipts)) == 1 else receipts
        return taken

    def take_out(self, meter: str) -> "MeterDay":
        """Remove a meter's readings, and give them with their stamps."""
        names = (of_meter(meter) + suffix for suffix in ("", _AS_OF, _RECEIVED))
        return MeterDay({name: self.series.pop(name) for name in names if name in self.series})

    def take_in(self, meter: str, other: "MeterDay") -> None:
        """Add a meter's readings from elsewhere, wherever they are the newer."""
        name = of_meter(meter)
        stamped = other.values(name), other.values(name + _AS_OF), other._receipts(name)
        versions = zip(range(INTERVALS_A_DAY), *stamped, strict=True)
        self._revise(meter, [(n, mwh, as_of, at) for n, mwh, as_of, at in versions if mwh or at])

    def erase_own(self, slots: slice) -> None:
        """The figures sent for the whole facility. Their as_of goes too, as it may have been the slip."""
        for name in (ENERGY, ENERGY + _AS_OF, TEMPERATURE, TEMPERATURE + _AS_OF, FUEL):
            self.writable(name)[slots] = _BLANK[slots]

    def erase_meters(self, meters: Collection[str], slots: slice, received: str) -> None:
        """Each keeps the erasure's stamp, so that an older value on its way here cannot bring it back."""
        for meter in meters:
            self._revise(meter, zip(range(INTERVALS_A_DAY)[slots], repeat(""), repeat(""), repeat(received)))

    def energy(self, meters: Sequence[str]) -> list[Decimal | None]:
        """The sum of the meters where every one has a value (4.1.2), else the facility's own figure."""
        energy = [Decimal(value) if value else None for value in self.values(ENERGY)]
        if meters:
            with localcontext(EXACT):
                for slot, shares in enumerate(zip(*(self.values(of_meter(m)) for m in meters), strict=True)):
                    if all(shares):
                        energy[slot] = sum(map(Decimal, shares), Decimal())
        return energy


def of_meter(meter: str) -> str:
    return _OF_METER + meter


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


# A message, its place in its batch, and its first slot and which part of it lies in some day.
Piece = tuple[RecordReadings, int, int, slice]


def by_day(messages: Iterable[RecordReadings]) -> dict[DayKey, list[Piece]]:
    pieces: dict[DayKey, list[Piece]] = {}
    for place, message in enumerate(messages):
        count = max(len(message.mwh or ()), len(message.temperature or ()))
        for day, slot, part in days_covered(message.start, count):
            pieces.setdefault((message.facility, day), []).append((message, place, slot, part))
    return pieces


def merge(day: MeterDay, pieces: Iterable[Piece], received: str = "") -> None:
    """Lay a batch's readings over a day in order of arrival."""
    for message, place, slot, part in pieces:
        if message.mwh and message.meter:
            day.write_meter(message.meter, slot, message.mwh[part], message, received + receipt(place))
        elif message.mwh:
            day.write(ENERGY, slot, message.mwh[part], message)
        if message.temperature:
            day.write(TEMPERATURE, slot, message.temperature[part], message)


class Metered(NamedTuple):
    """A facility's Trading Day with its meters added up."""

    energy: Sequence[Decimal | None]
    temperature: Sequence[str]
    fuel: Sequence[str]

    @classmethod
    def of(cls, day: MeterDay, facility: Facility | None) -> "Metered":
        """For the facility as it was on that day."""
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

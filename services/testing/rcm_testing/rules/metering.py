"""Readings, kept as one record for each facility and Trading Day."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

from rcm_contracts.calendar import DAY, INTERVAL, INTERVALS_A_DAY, day_start
from rcm_contracts.facilities import Facility
from rcm_contracts.readings import MeteringRow
from rcm_contracts.testing import Span
from rcm_testing.rules import day_text
from rcm_testing.rules.day_text import FUEL
from rcm_testing.rules.revisions import Received, Series, receipt_stamp

# Wide enough that no sum or product of readings is ever rounded.
EXACT = Context(prec=500)

ENERGY, TEMPERATURE = "mwh", "temperature"
_OF_METER = f"{ENERGY}/"
# It has no values, only the receipt of each interval's last erasure for the whole facility.
_ERASURES = "erasures"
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
    """A Trading Day's series, by name."""

    series: dict[str, Series] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str, now: datetime) -> "MeterDay":
        """For revising. The time is the real one."""
        return cls(day_text.read(text, now))

    @classmethod
    def parse_values(cls, text: str) -> "MeterDay":
        """For reading alone, which needs no stamps."""
        return cls(day_text.read(day_text.without_stamps(text)))

    def text(self) -> str:
        return day_text.write(self.series)

    def values(self, name: str) -> Sequence[str]:
        return self.series[name].values if name in self.series else _BLANK

    def writable(self, name: str) -> Series:
        return self.series.get(name) or self.series.setdefault(name, Series())

    @property
    def meters(self) -> set[str]:
        """Those of which it holds readings, or the trace of their erasure."""
        return {name.removeprefix(_OF_METER) for name in self.series if name.startswith(_OF_METER)}

    def has_readings(self, slots: slice = slice(None), meter: str | None = None) -> bool:
        if meter:
            return any(self.values(of_meter(meter))[slots])
        return any(any(self.values(name)[slots]) for name in self.series if name != FUEL)

    def take_out(self, meter: str) -> "MeterDay":
        """Remove a meter's readings, and give them with their stamps."""
        name = of_meter(meter)
        return MeterDay({name: self.series.pop(name)} if name in self.series else {})

    def take_in(self, meter: str, other: "MeterDay") -> list[int]:
        """Add a meter's readings from elsewhere. Gives the slots in which a newer reading stands instead."""
        name = of_meter(meter)
        return self.writable(name).absorb(other.writable(name))

    def erase_own(self, slots: slice, received: Received) -> None:
        """The figures sent for the whole facility."""
        for name in (ENERGY, TEMPERATURE, FUEL, _ERASURES):
            self.writable(name).erase(range(INTERVALS_A_DAY)[slots], receipt_stamp(received))

    def erase_meters(self, meters: Collection[str], slots: slice, received: Received) -> None:
        for meter in meters:
            self.writable(of_meter(meter)).erase(range(INTERVALS_A_DAY)[slots], receipt_stamp(received))

    def repeat_erasures(self, meter: str) -> None:
        """For a meter that the facility's erasures could not name: its readings were still on their way."""
        if _ERASURES in self.series:
            series = self.writable(of_meter(meter))
            for slot, received in enumerate(self.series[_ERASURES].received):
                if received and series.values[slot]:
                    series.erase([slot], received)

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

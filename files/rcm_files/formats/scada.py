"""AEMO's facility SCADA: half-hourly until September 2023, and five-minute since."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from typing import ClassVar, NamedTuple

from rcm_contracts.base import Code, Line, Model
from rcm_contracts.calendar import AWST, DAY, Instant, IntervalStart
from rcm_contracts.quantities import MegawattHours
from rcm_contracts.readings import RecordReadings
from rcm_files import dates
from rcm_files.findings import Findings
from rcm_files.formats.base import Format, Rows, Tabular, is_repeat, report_conflict
from rcm_files.plans import Register, Step, runs
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry
from rcm_files.tables import FACILITY, MOMENT, QUANTITY, TEXT, Cells, Column, Table, plain

KEPT = "its readings are kept, and judged once it is registered"
_HALF_HOUR = 1_800
_MINUTE = timedelta(minutes=1)
_AS_OF = Column("as_of", lambda _, text: dates.update_time(text), ("Extracted At",), optional=True)
_FUEL = Column("fuel", TEXT, ("Fuel Type",), optional=True)
# How people write that nothing was burnt.
_NO_FUEL = ("-", "\u2013", "\u2014", "n/a", "#n/a", "na", "none", "null")


class MeterRow(Model):
    """Net energy sent out over one complete Trading Interval, by a facility or an NMI."""

    source: Code
    start: IntervalStart
    mwh: MegawattHours
    fuel: Line | None = None
    as_of: Instant | None = None

    def dating(self, command: RecordReadings) -> RecordReadings:
        return command.model_copy(update={"as_of": self.as_of}) if self.as_of else command


class Metered(Format[MeterRow]):
    row = MeterRow
    market_wide = True
    series = "source"

    def shown(self, document: str) -> str:
        if '"as_of"' not in document:
            return document
        row = {field: value for field, value in json.loads(document).items() if field != "as_of"}
        return json.dumps(row, separators=(",", ":"), ensure_ascii=False)


class _Value(NamedTuple):
    """An entry's value. The time is in seconds, and it and the fuel may be blank."""

    mwh: str
    as_of: str
    fuel: str

    @classmethod
    def of(cls, entry: Entry) -> "_Value":
        return cls(*entry.value.split(" ", 2))


class Scada(Metered, Tabular[MeterRow]):
    """Entries are slotted by the second, and stay as text: a month has half a million of them."""

    minutes: ClassVar[int]

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]:
        stamp = self.table.columns[0].field
        as_of = ""
        for place, cells in self.table.read(sheet, findings):
            start = cells[stamp]
            if "as_of" in cells:  # AEMO gives it in the first row only
                as_of = str(int(cells["as_of"].timestamp()))
            if start.minute % self.minutes or start.second:
                findings.fault(
                    place, f"{start:%H:%M:%S} is not the start of a {self.minutes}-minute interval"
                )
            elif ("end" in cells or "minutes" in cells) and not self._has_its_length(start, cells):
                findings.fault(place, f"its interval is not {self.minutes} minutes long")
            else:
                value = str(cells.get("mwh", ""))
                if value:
                    fuel = cells.get("fuel", "")
                    value += f" {as_of} {'' if fuel.lower() in _NO_FUEL else fuel}"
                yield Entry(cells["facility"], int(start.timestamp()), value, place)

    def _has_its_length(self, start: datetime, cells: Cells) -> bool:
        """As far as the row says. An end may be a time alone, or the interval's last minute."""
        lengths = [cells.get("minutes", self.minutes)]
        if end := cells.get("end"):
            with suppress(ValueError):
                lengths.append((dates.moment(end) - start) / _MINUTE)
            with suppress(ValueError):
                lengths.append((dates.moment(f"{start:%Y-%m-%d} {end}") - start) % DAY / _MINUTE)
        return all(self.minutes - 1 <= length <= self.minutes for length in lengths)

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[MeterRow]:
        needed = 30 // self.minutes
        for (facility, half_hour), group in groupby(
            entries, lambda e: (e.subject, int(e.slot) // _HALF_HOUR)
        ):
            parts: dict[int | str, Entry] = {}
            conflicts: set[int | str] = set()
            for entry in group:
                if entry.value and (first := parts.setdefault(entry.slot, entry)) is not entry:
                    if later := _revision(first, entry, findings):
                        parts[entry.slot] = later
                        if later is entry:
                            conflicts.discard(entry.slot)
                    elif not _agree(first, entry, findings):
                        conflicts.add(entry.slot)
            start = _moment(half_hour * _HALF_HOUR)
            if len(parts) < needed:
                cause = f"{facility} {start:%Y-%m-%d %H:%M} has {len(parts)} of {needed} values; left out"
                findings.leave_out("incomplete Trading Interval", entry.place, cause)
            elif not conflicts:
                values = [_Value.of(part) for part in parts.values()]
                row = {"source": facility, "start": start, "mwh": sum(Decimal(mwh) for mwh, _, _ in values)}
                if all(value.as_of for value in values):
                    row["as_of"] = _moment(max(int(value.as_of) for value in values))
                fuels = {fuel.casefold(): fuel for _, _, fuel in values if fuel}
                if len(fuels) == 1:
                    (row["fuel"],) = fuels.values()
                elif fuels:
                    cause = f"{facility} {start:%Y-%m-%d %H:%M} ran on {' and '.join(fuels.values())}"
                    findings.problem("several fuels", entry.place, f"{cause}, so it was read with no fuel")
                yield from self.checked(entry.place, [row], findings)

    def plan(self, rows: Rows[MeterRow], register: Register) -> Iterator[Step]:
        for place, run in runs(rows, lambda row: (row.source, row.fuel, row.as_of)):
            first = run[0]
            facility = register.facility(first.source, place, KEPT)
            command = RecordReadings(facility=first.source, start=first.start, mwh=tuple(r.mwh for r in run))
            if first.fuel:
                fuel = _as_registered(first.fuel, facility.fuels if facility else ())
                command = command.model_copy(update={"fuel": fuel})
            yield Step(place, first.dating(command))


class FiveMinuteScada(Scada):
    name = "scada_five_minute"
    minutes = 5
    states_length = True  # six values make each half hour
    table = Table(
        Column("dispatch_interval", MOMENT),
        FACILITY,
        Column("mwh", QUANTITY, ("Average MWh", "Quantity (MWh)"), may_be_blank=True, additive=True),
        _FUEL,
        _AS_OF,
        unread=("Participant Code",),
    )


class HalfHourlyScada(Scada):
    name = "scada_half_hourly"
    minutes = 30
    table = Table(
        Column("trading_interval", MOMENT, ("start",)),
        FACILITY,
        Column("mwh", QUANTITY, ("Energy Generated (MWh)", "Energy (MWh)"), may_be_blank=True, additive=True),
        _FUEL,
        _AS_OF,
        Column("end", TEXT, ("Interval End", "End Time"), optional=True),
        Column(
            "minutes", QUANTITY, ("Interval Length", "Interval Minutes", "Duration (minutes)"), optional=True
        ),
        unread=("Trading Date", "Interval Number", "Participant Code", "EOI Quantity (MW)"),
    )


@lru_cache(maxsize=4_096)
def _moment(seconds: int | str) -> datetime:
    return datetime.fromtimestamp(int(seconds), AWST)


def _as_registered(fuel: str, registered: tuple[str, ...]) -> str:
    """Gas in a table is the facility's gas, in any case and with any punctuation."""
    if fuel in registered:
        return fuel
    return next((each for each in registered if _letters(each) == _letters(fuel)), fuel)


def _letters(fuel: str) -> str:
    return plain(fuel) or fuel.casefold()


def _revision(first: Entry, rival: Entry, findings: Findings) -> Entry | None:
    """The later of two values that were issued at different times."""
    one, other = _Value.of(first), _Value.of(rival)
    if not (one.as_of and other.as_of) or one.as_of == other.as_of:
        return None
    earlier, later = (first, rival) if int(one.as_of) < int(other.as_of) else (rival, first)
    if not is_repeat(Decimal(one.mwh), Decimal(other.mwh), findings):
        about = f"{first.subject} {_moment(first.slot):%Y-%m-%d %H:%M}"
        findings.problem("revised duplicate", earlier.place, f"{about} is replaced by {later.place}")
    return later


def _agree(first: Entry, rival: Entry, findings: Findings) -> bool:
    (mwh, _, fuel), (rival_mwh, _, rival_fuel) = _Value.of(first), _Value.of(rival)
    if is_repeat((Decimal(mwh), fuel.casefold()), (Decimal(rival_mwh), rival_fuel.casefold()), findings):
        return True
    difference = f"{rival_mwh} against {mwh} MWh"
    if Decimal(mwh) == Decimal(rival_mwh):
        difference = f"{rival_fuel or 'no fuel'} against {fuel or 'no fuel'}"
    about = f"{first.subject} {_moment(first.slot):%Y-%m-%d %H:%M}"
    report_conflict(about, first.place, rival.place, difference, findings)
    return False

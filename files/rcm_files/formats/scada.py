"""AEMO's facility SCADA: half-hourly until September 2023, and five-minute since."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import ClassVar

from rcm_contracts.base import Code, Line, Model
from rcm_contracts.calendar import AWST, IntervalStart
from rcm_contracts.quantities import MegawattHours
from rcm_contracts.readings import RecordReadings
from rcm_files.findings import Findings
from rcm_files.formats.base import Rows, Tabular, is_repeat, report_conflict
from rcm_files.plans import Register, Step, runs
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry
from rcm_files.tables import FACILITY, MOMENT, QUANTITY, TEXT, Column, Table

KEPT = "its readings are kept, and judged once it is registered"
_HALF_HOUR = 1_800
_FUEL = Column("fuel", TEXT, ("Fuel Type",), optional=True)
# How people write that nothing was burnt.
_NO_FUEL = ("-", "\u2013", "\u2014", "n/a", "#n/a", "na", "none", "null")


class MeterRow(Model):
    """Net energy sent out over one complete Trading Interval, by a facility or an NMI."""

    source: Code
    start: IntervalStart
    mwh: MegawattHours
    fuel: Line | None = None


class Scada(Tabular[MeterRow]):
    """Entries are slotted by the second, and stay as text: a month has half a million of them.

    An entry's value is its energy and then, after a space, its fuel if it has one.
    """

    row = MeterRow
    market_wide = True
    minutes: ClassVar[int]

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]:
        stamp = self.table.columns[0].field
        for place, cells in self.table.read(sheet, findings):
            start = cells[stamp]
            if start.minute % self.minutes or start.second:
                findings.fault(
                    place, f"{start:%H:%M:%S} is not the start of a {self.minutes}-minute interval"
                )
            else:
                value = str(cells.get("mwh", ""))
                if value and "fuel" in cells and cells["fuel"].lower() not in _NO_FUEL:
                    value += f" {cells['fuel']}"
                yield Entry(cells["facility"], int(start.timestamp()), value, place)

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[MeterRow]:
        needed = 30 // self.minutes
        for (facility, half_hour), group in groupby(
            entries, lambda e: (e.subject, int(e.slot) // _HALF_HOUR)
        ):
            parts: dict[int | str, Entry] = {}
            agreed = True
            for entry in group:
                if entry.value and (first := parts.setdefault(entry.slot, entry)) is not entry:
                    agreed &= _agree(first, entry, findings)
            start = _moment(half_hour * _HALF_HOUR)
            if len(parts) < needed:
                cause = f"{facility} {start:%Y-%m-%d %H:%M} has {len(parts)} of {needed} values; left out"
                findings.leave_out("incomplete Trading Interval", entry.place, cause)
            elif agreed:
                values = [part.value.partition(" ") for part in parts.values()]
                row = {"source": facility, "start": start, "mwh": sum(Decimal(mwh) for mwh, _, _ in values)}
                fuels = {fuel.casefold(): fuel for _, _, fuel in values if fuel}
                if len(fuels) == 1:
                    (row["fuel"],) = fuels.values()
                elif fuels:
                    cause = f"{facility} {start:%Y-%m-%d %H:%M} ran on {' and '.join(fuels.values())}"
                    findings.problem("several fuels", entry.place, f"{cause}, so it was read with no fuel")
                yield from self.checked(entry.place, [row], findings)

    def plan(self, rows: Rows[MeterRow], register: Register) -> Iterator[Step]:
        for place, run in runs(rows, lambda row: (row.source, row.fuel)):
            first = run[0]
            facility = register.facility(first.source, place, KEPT)
            command = RecordReadings(facility=first.source, start=first.start, mwh=tuple(r.mwh for r in run))
            if first.fuel:
                fuel = _as_registered(first.fuel, facility.fuels if facility else ())
                command = command.model_copy(update={"fuel": fuel})
            yield Step(place, command)


class FiveMinuteScada(Scada):
    name = "scada_five_minute"
    minutes = 5
    table = Table(
        Column("dispatch_interval", MOMENT),
        FACILITY,
        Column("mwh", QUANTITY, ("Average MWh", "Quantity (MWh)"), may_be_blank=True, additive=True),
        _FUEL,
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
        unread=("Trading Date", "Interval Number", "Participant Code", "EOI Quantity (MW)"),
    )


def _moment(seconds: int | str) -> datetime:
    return datetime.fromtimestamp(int(seconds), AWST)


def _as_registered(fuel: str, registered: tuple[str, ...]) -> str:
    """Gas in a table is the facility's gas."""
    if fuel in registered:
        return fuel
    return next((each for each in registered if each.casefold() == fuel.casefold()), fuel)


def _agree(first: Entry, rival: Entry, findings: Findings) -> bool:
    (mwh, _, fuel), (rival_mwh, _, rival_fuel) = first.value.partition(" "), rival.value.partition(" ")
    if is_repeat((Decimal(mwh), fuel.casefold()), (Decimal(rival_mwh), rival_fuel.casefold()), findings):
        return True
    difference = f"{rival_mwh} against {mwh} MWh"
    if Decimal(mwh) == Decimal(rival_mwh):
        difference = f"{rival_fuel or 'no fuel'} against {fuel or 'no fuel'}"
    about = f"{first.subject} {_moment(first.slot):%Y-%m-%d %H:%M}"
    report_conflict(about, first.place, rival.place, difference, findings)
    return False

"""AEMO's facility SCADA: half-hourly until September 2023, and five-minute since."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import ClassVar

from rcm_contracts.base import Code, Model
from rcm_contracts.calendar import AWST, IntervalStart
from rcm_contracts.quantities import MegawattHours
from rcm_contracts.readings import RecordReadings
from rcm_files.findings import Findings
from rcm_files.formats.base import Rows, Tabular, is_repeat, report_conflict
from rcm_files.plans import Register, Step, runs
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry
from rcm_files.tables import FACILITY, MOMENT, QUANTITY, Column, Table

KEPT = "its readings are kept, and judged once it is registered"
_HALF_HOUR = 1_800


class MeterRow(Model):
    """Net energy sent out over one complete Trading Interval, by a facility or an NMI."""

    source: Code
    start: IntervalStart
    mwh: MegawattHours


class Scada(Tabular[MeterRow]):
    """Entries are slotted by the second, and stay as text: a month has half a million of them."""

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
                yield Entry(cells["facility"], int(start.timestamp()), str(cells.get("mwh", "")), place)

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
                mwh = sum(Decimal(part.value) for part in parts.values())
                yield from self.checked(
                    entry.place, [{"source": facility, "start": start, "mwh": mwh}], findings
                )

    def plan(self, rows: Rows[MeterRow], register: Register) -> Iterator[Step]:
        for place, run in runs(rows, lambda row: row.source):
            register.facility(run[0].source, place, KEPT)
            mwh = tuple(row.mwh for row in run)
            yield Step(place, RecordReadings(facility=run[0].source, start=run[0].start, mwh=mwh))


class FiveMinuteScada(Scada):
    name = "scada_five_minute"
    minutes = 5
    table = Table(
        Column("dispatch_interval", MOMENT),
        FACILITY,
        Column("mwh", QUANTITY, ("Average MWh", "quantity"), may_be_blank=True),
        unread=("Participant Code",),
    )


class HalfHourlyScada(Scada):
    name = "scada_half_hourly"
    minutes = 30
    table = Table(
        Column("trading_interval", MOMENT, ("start",)),
        FACILITY,
        Column("mwh", QUANTITY, ("Energy Generated (MWh)", "Energy (MWh)"), may_be_blank=True),
        unread=("Trading Date", "Interval Number", "Participant Code", "EOI Quantity (MW)"),
    )


def _moment(seconds: int | str) -> datetime:
    return datetime.fromtimestamp(int(seconds), AWST)


def _agree(first: Entry, rival: Entry, findings: Findings) -> bool:
    if is_repeat(Decimal(first.value), Decimal(rival.value), findings):
        return True
    about = f"{first.subject} {_moment(first.slot):%Y-%m-%d %H:%M}"
    report_conflict(about, first.place, rival.place, f"{rival.value} against {first.value} MWh", findings)
    return False

"""NEM12 meter data. An NMI's net energy sent out is its B channels less its E channels."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import groupby

from rcm_contracts.readings import RecordReadings
from rcm_files.cells import as_typed
from rcm_files.findings import Findings, Place
from rcm_files.formats.base import Rows
from rcm_files.formats.nem12_meters import Sighting, midnight
from rcm_files.formats.nem12_net import Connection, latest
from rcm_files.formats.nem12_records import NO_DAY, ChannelDay, channel_days
from rcm_files.formats.scada import Metered, MeterRow
from rcm_files.plans import Register, Step, runs
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry

_FIRST_RECORD = re.compile(r"100,nem12(,|$)|200,(?:[^,]*,){3}[a-z]\w,|300,\d{8},", re.IGNORECASE)
# Sorts ahead of an NMI's days, so that its channels are known before the first of them.
_ROLL_CALL = ""
# Sorts ahead of every NMI, so that the files that may have been cut off are known too.
_CUT_OFF = ""


class Nem12(Metered):
    name = "nem12"
    states_length = True

    def begins(self, cells: list[str]) -> bool:
        if not cells or not as_typed(cells[0]).isdigit():
            return False
        return bool(_FIRST_RECORD.match(",".join(map(as_typed, cells[:6]))))

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]:
        cut_off: set[str] = set()
        for place, nmi, day, channel in channel_days(sheet, findings, cut_off):
            yield Entry(nmi, _ROLL_CALL, _sighting(day, channel).model_dump_json(), place)
            if day != NO_DAY:
                yield Entry(nmi, day.isoformat(), channel.model_dump_json(), place)
        yield from (Entry(_CUT_OFF, _ROLL_CALL, "", Place(name)) for name in cut_off)

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[MeterRow]:
        cut_off: set[str] = set()
        for nmi, its_entries in groupby(entries, lambda entry: entry.subject):
            if nmi == _CUT_OFF:
                cut_off = {entry.place.file for entry in its_entries}
                continue
            connection = Connection(nmi, cut_off, findings)
            for slot, group in groupby(its_entries, lambda entry: str(entry.slot)):
                if slot == _ROLL_CALL:
                    connection.call_roll(group)
                else:
                    versions = latest(group, findings)
                    values = connection.rows(date.fromisoformat(slot), versions)
                    yield from self.checked(versions[0].place, values, findings)

    def plan(self, rows: Rows[MeterRow], register: Register) -> Iterator[Step]:
        for place, run in runs(rows, lambda row: (row.source, row.as_of)):
            if facility := register.facility_of(run[0].source, place):
                mwh = tuple(row.mwh for row in run)
                command = RecordReadings(facility=facility, start=run[0].start, mwh=mwh, meter=run[0].source)
                yield Step(place, run[0].dating(command))


def _sighting(day: date, channel: ChannelDay) -> Sighting:
    minutes = channel.metered
    metered = (midnight(day) + minutes[0], midnight(day) + minutes[1]) if minutes else None
    return Sighting(meter=channel.meter, suffix=channel.suffix, has_day=day != NO_DAY, metered=metered)

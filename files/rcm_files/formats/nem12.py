"""NEM12 meter data. An NMI's net energy sent out is its B channels less its E channels."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from itertools import groupby

from rcm_contracts.calendar import INTERVAL, INTERVALS_A_DAY, at
from rcm_contracts.readings import RecordReadings
from rcm_files.findings import Findings, Place
from rcm_files.formats.base import Format, Rows, is_repeat, report_conflict
from rcm_files.formats.nem12_records import ChannelDay, channel_days
from rcm_files.formats.scada import MeterRow
from rcm_files.plans import Register, Step, runs
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry

_FIRST_RECORD = re.compile(r"100,nem12(,|$)|200,(?:[^,]*,){3}[a-z]\w,|300,\d{8},", re.IGNORECASE)
# Sorts ahead of an NMI's days, so that its channels are known before the first of them.
_ROLL_CALL = ""


@dataclass
class _Version:
    """The latest version of a channel's day, and any that contradicts it."""

    place: Place
    day: ChannelDay
    rival: "_Version | None" = None


class Nem12(Format[MeterRow]):
    name = "nem12"
    row = MeterRow
    market_wide = True

    def begins(self, cells: list[str]) -> bool:
        return bool(cells) and cells[0].isdigit() and bool(_FIRST_RECORD.match(",".join(cells)))

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]:
        for place, nmi, day, channel in channel_days(sheet, findings):
            yield Entry(nmi, _ROLL_CALL, channel.suffix, place)
            yield Entry(nmi, day.isoformat(), channel.model_dump_json(), place)

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[MeterRow]:
        in_file: set[str] = set()
        reported: set[str] = set()
        for (nmi, slot), group in groupby(entries, lambda entry: (entry.subject, str(entry.slot))):
            if slot == _ROLL_CALL:
                in_file, reported = {entry.value for entry in group}, set()
                continue
            channels = _latest(group, findings)
            place = next(iter(channels.values())).place
            configured = {name for version in channels.values() for name in version.day.configured} or in_file
            # Providers often send only the channels that were asked for.
            for absent in sorted(configured - in_file - reported):
                findings.problem(
                    "absent channel", place, f"{nmi} has {absent}, but the file does not: net is without it"
                )
                reported.add(absent)
            if lacking := sorted((configured & in_file) - channels.keys()):
                cause = f"{nmi} {slot} has no {' or '.join(lacking)}, so its 48 intervals were left out"
                findings.leave_out("incomplete Trading Interval", place, cause)
                continue
            midnight = at(date.fromisoformat(slot), time(0))
            net = _net(f"{nmi} {slot}", channels, findings)
            values = ({"source": nmi, "start": midnight + n * INTERVAL, "mwh": mwh} for n, mwh in net.items())
            yield from self.checked(place, values, findings)

    def plan(self, rows: Rows[MeterRow], register: Register) -> Iterator[Step]:
        for place, run in runs(rows, lambda row: row.source):
            if facility := register.facility_of(run[0].source, place):
                mwh = tuple(row.mwh for row in run)
                yield Step(
                    place, RecordReadings(facility=facility, start=run[0].start, mwh=mwh, meter=run[0].source)
                )


def _latest(entries: Iterable[Entry], findings: Findings) -> dict[str, _Version]:
    """A later UpdateDateTime replaces an earlier one. Without one, differing versions conflict."""
    channels: dict[str, _Version] = {}
    for entry in entries:
        new = _Version(entry.place, ChannelDay.model_validate_json(entry.value))
        old = channels.setdefault(new.day.suffix, new)
        if old is new:
            continue
        if old.day.updated and new.day.updated and old.day.updated != new.day.updated:
            earlier, later = (old, new) if old.day.updated < new.day.updated else (new, old)
            channels[new.day.suffix] = later
            if not is_repeat(old.day.mwh, new.day.mwh, findings):
                cause = f"{entry.subject} {entry.slot} {new.day.suffix} is replaced by {later.place}"
                findings.problem("revised duplicate", earlier.place, cause)
        elif not is_repeat(old.day.mwh, new.day.mwh, findings):
            old.rival = new
    return channels


def _net(about: str, channels: dict[str, _Version], findings: Findings) -> dict[int, Decimal]:
    net = dict.fromkeys(range(INTERVALS_A_DAY), Decimal(0))
    for suffix, version in channels.items():
        if version.rival:
            report_conflict(
                f"{about} {suffix}", version.place, version.rival.place, "neither is newer", findings
            )
            return {}
        if null := [n for n, mwh in enumerate(version.day.mwh) if mwh is None]:
            first = f"{null[0] // 2:02}:{null[0] % 2 * 30:02}"
            cause = f"{about} {suffix} has null data in {len(null)} of 48, the first at {first}; left out"
            findings.leave_out("incomplete Trading Interval", version.place, cause)
        net = {n: net[n] + mwh for n, mwh in enumerate(version.day.mwh) if mwh is not None and n in net}
    return net

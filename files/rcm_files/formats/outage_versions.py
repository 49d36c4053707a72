"""AEMO's outages since October 2023: a row for each version of a numbered outage."""

import re
from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby
from typing import get_args

from pydantic import ValidationError

from rcm_contracts.base import describe
from rcm_contracts.registry import OutageKind, RecordOutageVersion
from rcm_files import dates
from rcm_files.cells import as_typed
from rcm_files.findings import Findings, Place, quoted
from rcm_files.formats.base import Rows, Tabular, is_repeat, report_conflict
from rcm_files.numbers import Numbers
from rcm_files.plans import Register, Step
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry
from rcm_files.tables import CODE, MOMENT, QUANTITY, TEXT, Cells, Column, Table, plain

# EndInterval is the start of the outage's last Dispatch Interval.
_DISPATCH_INTERVAL = timedelta(minutes=5)
_KINDS = {kind: kind for kind in get_args(OutageKind)} | {
    "opportunistic": "planned",
    "opportunisticmaintenance": "planned",
    "commissioningtest": "commissioning",
}
# How each status begins, so that "Cancelled By Participant" is among them.
_IN_FORCE = ("approved", "accepted", "completed")
_NOT_IN_FORCE = (
    "cancel",
    "withdrawn",
    "rejected",
    "awaiting",
    "requiresmoreinfo",
    "submitted",
    "pending",
    "draft",
)
# Begins the value of an entry that cannot be used, before the cause.
_UNUSABLE = "!"


def _whole(_: Numbers, text: str) -> int:
    """A spreadsheet may have put its digits in groups, or given it decimals."""
    digits = re.sub(r"[.,\s](?=\d{3}(?!\d))", "", as_typed(text))
    if not re.fullmatch(r"[0-9]{1,18}", digits):
        raise ValueError(f"{quoted(text)} is not a whole number")
    return int(digits)


def _number(numbers: Numbers, text: str) -> object:
    return CODE(numbers, text) if re.search(r"[A-Za-z_-]", text) else str(_whole(numbers, text))


class OutageVersions(Tabular[RecordOutageVersion]):
    """The file lists the network's outages and others that say nothing of capacity, which are left out."""

    name = "outage_versions"
    row = RecordOutageVersion
    market_wide = True
    table = Table(
        Column("outage_number", _number),
        Column("outage_version", _whole),
        Column("facility", TEXT, ("Facility Code",), may_be_blank=True),
        Column("outage_type", TEXT),
        Column("status", TEXT, ("Outage Status",)),
        Column("commencement_interval", MOMENT),
        Column("end_interval", MOMENT),
        Column("facility_rac", QUANTITY, ("Facility RAC (MW)",), may_be_blank=True),
        Column("as_of", lambda _, text: dates.update_time(text), ("ModifiedDateTime",), optional=True),
        # AEMO's has dozens more, about technologies, services and the paperwork.
        has_other_columns=True,
    )

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]:
        for place, cells in self.table.read(sheet, findings):
            try:
                value = _outage(cells).model_dump_json(exclude_unset=True)
            except ValidationError as error:
                value = _UNUSABLE + describe(error).removeprefix("body: ")
            except ValueError as error:
                value = _UNUSABLE + str(error)
            # A later version may name another facility.
            subject = f"outage {cells['outage_number']}"
            yield Entry(subject, -cells["outage_version"], value, place)

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[RecordOutageVersion]:
        for subject, group in groupby(entries, lambda entry: entry.subject):
            versions = groupby(group, lambda entry: entry.slot)
            entry, rival = _last_modified(next(versions)[1], findings)
            findings.note(
                "Earlier versions of outages, not used", sum(1 for _, each in versions for _ in each)
            )
            about = f"version {-int(entry.slot)} of {subject}"
            if rival:
                report_conflict(about, entry.place, rival, "neither is newer", findings)
            elif entry.value.startswith(_UNUSABLE):
                cause = f"{about} is left out, and any that was imported before stands: {entry.value[1:]}"
                findings.leave_out("unusable outage", entry.place, cause)
            else:
                yield entry.place, self.row.model_validate_json(entry.value)

    def plan(self, rows: Rows[RecordOutageVersion], register: Register) -> Iterator[Step]:
        return (Step(place, row) for place, row in rows if register.facility(row.facility, place))


def _last_modified(entries: Iterator[Entry], findings: Findings) -> tuple[Entry, Place | None]:
    """Of one version's rows, as in a zip of extracts. With it, the place of any that contradicts it."""
    latest, rival = next(entries), None
    for entry in entries:
        if latest.value.startswith(_UNUSABLE) or entry.value.startswith(_UNUSABLE):
            latest = entry if entry.value.startswith(_UNUSABLE) else latest
            continue
        one, other = (RecordOutageVersion.model_validate_json(each.value) for each in (latest, entry))
        if other.supersedes(one):
            latest, rival = entry, None
        elif not one.supersedes(other) and not is_repeat(one, other, findings):
            rival = entry.place
    return latest, rival


def _outage(cells: Cells) -> RecordOutageVersion:
    kind, status = _KINDS.get(plain(cells["outage_type"]).removesuffix("outage")), plain(cells["status"])
    if kind is None:
        raise ValueError(f"its type, {quoted(cells['outage_type'])}, is not known")
    if not status.startswith(_IN_FORCE + _NOT_IN_FORCE):
        raise ValueError(f"its status, {quoted(cells['status'])}, is not known")
    fields: Cells = {
        name: cells[name]
        for name in ("facility", "outage_number", "outage_version", "as_of")
        if name in cells
    }
    if status.startswith(_NOT_IN_FORCE):
        fields["withdrawn"] = True
    elif "facility_rac" in cells:
        fields["remaining_mw"] = cells["facility_rac"]
    else:
        raise ValueError("it has no FacilityRAC, and blank is not zero")
    start, end = cells["commencement_interval"], cells["end_interval"] + _DISPATCH_INTERVAL
    return RecordOutageVersion(**fields, kind=kind, start=start, end=end)

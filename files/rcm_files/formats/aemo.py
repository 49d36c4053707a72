"""AEMO's published facilities and capacity credits."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Literal, cast

from rcm_contracts.base import Code, Line, Model
from rcm_contracts.calendar import CapacityYear, capacity_year
from rcm_contracts.facilities import FacilityKind
from rcm_contracts.quantities import Credits, figure
from rcm_contracts.registry import (
    AssignCredits,
    RegisterFacility,
    RegisterParticipant,
)
from rcm_contracts.registry_views import FacilityRow
from rcm_files import dates
from rcm_files.findings import Findings, Place, quoted
from rcm_files.formats.base import Rows, Tabular
from rcm_files.formats.outages import OutageInterval as OutageInterval
from rcm_files.formats.outages import Outages as Outages
from rcm_files.numbers import Numbers
from rcm_files.plans import Register, Step
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry
from rcm_files.tables import (
    DAY,
    FACILITY,
    LIST,
    PARTICIPANT,
    QUANTITY,
    TEXT,
    Cells,
    Column,
    Table,
    one_of,
    plain,
)

_CLASSES = {
    "Scheduled Facility": FacilityKind.SCHEDULED_GENERATOR,
    "Semi-Scheduled Facility": FacilityKind.INTERMITTENT_GENERATOR,
    "Non-Scheduled Facility": FacilityKind.INTERMITTENT_GENERATOR,
    "Network": FacilityKind.OTHER,
    "Non-Dispatchable Load": FacilityKind.OTHER,
}


# Why a row may add a facility, and not change one.
_UNDATED = {
    "export": "An export does not say from when its facts hold: to change any, add an Effective column.",
    "blank": "Other rows have an Effective day, and this one's is blank: fill it in.",
}
_TIME = re.compile(r"\d\d:\d\d(?::\d\d)?")


def _names(numbers: Numbers, text: str) -> object:
    """Also as an earlier release exported a list, or pandas writes one: ["gas", "distillate"]."""
    if text.startswith("[") and text.endswith("]"):
        try:
            items = json.loads(text, parse_int=str, parse_float=str)
        except (ValueError, RecursionError):
            items = [item.strip(" '") for item in text[1:-1].split(",")]
    else:
        items = cast(list[str], LIST(numbers, text))
    # An export puts an apostrophe before what looks like a formula.
    return [item.removeprefix("'") if isinstance(item, str) else item for item in items] or None


def _hours(_: Numbers, text: str) -> object:
    if len(times := _TIME.findall(text)) != 2:
        raise ValueError(f"{quoted(text)} is not two times of day, like 08:00 to 20:00")
    return {"starts": times[0], "ends": times[1]}


class ListedFacility(RegisterFacility):
    name: Line | None = None
    undated: Literal["export", "blank"] | None = None

    def participant_registration(self) -> RegisterParticipant:
        return RegisterParticipant(participant=self.participant, name=self.name or self.participant)

    def registration(self) -> RegisterFacility:
        return RegisterFacility(**self.model_dump(exclude_unset=True, exclude={"name", "undated"}))


class Facilities(Tabular[ListedFacility]):
    name = "facilities"
    row = ListedFacility
    key = ("facility",)
    table = Table(
        PARTICIPANT,
        Column("name", TEXT, ("Participant Name",), optional=True),
        FACILITY,
        Column(
            "kind", one_of({**_CLASSES, **{kind.value: kind for kind in FacilityKind}}), ("Facility Class",)
        ),
        Column("fuels", _names, ("fuel",), optional=True),
        Column("meters", _names, ("NMIs", "NMI", "meter"), optional=True),
        Column("certified_hours", QUANTITY, optional=True),
        Column("availability", _hours, optional=True),
        Column("stipulated_default_load", QUANTITY, ("Stipulated Default Load (MW)",), optional=True),
        Column("storage_intervals", QUANTITY, optional=True),
        Column("effective", DAY, ("Effective Date", "Effective From"), optional=True),
        unread=(
            "System Size (MW)",
            "Remaining capacity from embedded generator (MW)",
            "has_curve",
            "other_meters",
        ),
    )

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]:
        _, header = first = next(sheet.records)
        rows = list(self.table.read(replace(sheet, records=chain([first], sheet.records)), findings))
        undated = None
        if _is_export(header):
            undated = "export"
        elif any("effective" in cells for _, cells in rows):
            undated = "blank"
        for place, cells in rows:
            if undated and "effective" not in cells:
                cells["undated"] = undated
            yield from self.entries(place, cells, findings)

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[ListedFacility]:
        names: dict[str, str] = {}
        codes: dict[str, str] = {}
        for place, row in super().settle(entries, findings):
            if (code := codes.setdefault(row.participant.upper(), row.participant)) != row.participant:
                findings.fault(place, f"participant {row.participant} is also written {code}: use one")
            if row.name and (name := names.setdefault(row.participant, row.name)) != row.name:
                findings.problem(
                    "conflicting duplicate", place, f"{row.participant} keeps its other name, {name}"
                )
            yield place, row

    def shown(self, document: str) -> str:
        return ListedFacility.model_validate_json(document).model_dump_json(
            exclude_unset=True, exclude={"undated"}
        )

    def plan(self, rows: Rows[ListedFacility], register: Register) -> Iterator[Step]:
        listed = list(rows)
        # With no name on any of its rows, a participant must already be registered.
        unregistered = {row.participant: row for _, row in reversed(listed) if row.name}
        for place, row in listed:
            if named := unregistered.pop(row.participant, None):
                yield Step(place, named.participant_registration(), rows=0)
            yield Step(place, row.registration(), adds_only=_UNDATED.get(row.undated or ""))


def _is_export(header: list[str]) -> bool:
    """Of the facilities view, with all of its columns or some."""
    return "hascurve" in map(plain, header) or set(filter(None, header)) <= set(FacilityRow.model_fields)


class _ByYear(Table):
    """A column for each Capacity Year, whose field is the year."""

    def lacks(self, header: list[str]) -> list[str]:
        return super().lacks(header) + ([] if any(map(_year_column, header[:200])) else ["a Capacity Year"])

    def column(self, heading: str) -> Column | None:
        return super().column(heading) or _year_column(heading)


def _year_column(heading: str) -> Column | None:
    with suppress(ValueError):
        return Column(str(dates.capacity_year(heading)), QUANTITY, optional=True)
    return None


class YearCredits(Model):
    """A facility that is blank in every year has one row, with no year. Blank is not zero."""

    facility: Code
    capacity_year: CapacityYear | None = None
    credits: Credits | None = None


class CapacityCredits(Tabular[YearCredits]):
    name = "capacity_credits"
    row = YearCredits
    key = ("facility", "capacity_year")
    market_wide = True
    # Participants appear by name, some cut short, so the facility is the only join.
    table = _ByYear(FACILITY, unread=("Market Participant", "Participant", "Participant Code"))

    def expand(self, place: Place, cells: Cells, findings: Findings) -> Iterable[Cells]:
        facility = {"facility": cells.pop("facility")}
        years = [facility | {"capacity_year": year, "credits": credits} for year, credits in cells.items()]
        return years or [facility]

    def plan(self, rows: Rows[YearCredits], register: Register) -> Iterator[Step]:
        this_year = capacity_year(register.today) if register.today else None
        for place, row in rows:
            if not register.facility(row.facility, place):
                if row.credits and row.capacity_year == this_year:
                    register.pick_out(row.facility, f"holds {figure(row.credits)} credits this Capacity Year")
            elif row.capacity_year:
                yield Step(place, AssignCredits(**row.model_dump()))
            else:
                register.blank_rows += 1

"""AEMO's published facilities and capacity credits."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from rcm_contracts.base import Code, Line, Model
from rcm_contracts.calendar import CapacityYear, capacity_year
from rcm_contracts.facilities import FacilityKind
from rcm_contracts.quantities import Credits, figure
from rcm_contracts.registry import (
    AssignCredits,
    RegisterFacility,
    RegisterParticipant,
)
from rcm_files import dates
from rcm_files.findings import Findings, Place
from rcm_files.formats.base import Rows, Tabular
from rcm_files.formats.outages import OutageInterval as OutageInterval
from rcm_files.formats.outages import Outages as Outages
from rcm_files.plans import Register, Step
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
)

_CLASSES = {
    "Scheduled Facility": FacilityKind.SCHEDULED_GENERATOR,
    "Semi-Scheduled Facility": FacilityKind.INTERMITTENT_GENERATOR,
    "Non-Scheduled Facility": FacilityKind.INTERMITTENT_GENERATOR,
    "Network": FacilityKind.OTHER,
    "Non-Dispatchable Load": FacilityKind.OTHER,
}


class ListedFacility(RegisterFacility):
    name: Line

    def participant_registration(self) -> RegisterParticipant:
        return RegisterParticipant(participant=self.participant, name=self.name)

    def registration(self) -> RegisterFacility:
        return RegisterFacility(**self.model_dump(exclude_unset=True, exclude={"name"}))


class Facilities(Tabular[ListedFacility]):
    name = "facilities"
    row = ListedFacility
    key = ("facility",)
    table = Table(
        PARTICIPANT,
        Column("name", TEXT, ("Participant Name",)),
        FACILITY,
        Column(
            "kind", one_of({**_CLASSES, **{kind.value: kind for kind in FacilityKind}}), ("Facility Class",)
        ),
        Column("fuels", LIST, ("fuel",), optional=True),
        Column("meters", LIST, ("NMIs", "NMI"), optional=True),
        Column("effective", DAY, ("Effective Date", "Effective From"), optional=True),
        unread=("System Size (MW)", "Remaining capacity from embedded generator (MW)"),
    )

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[ListedFacility]:
        names: dict[str, str] = {}
        codes: dict[str, str] = {}
        for place, row in super().settle(entries, findings):
            if (code := codes.setdefault(row.participant.upper(), row.participant)) != row.participant:
                findings.fault(place, f"participant {row.participant} is also written {code}: use one")
            if (name := names.setdefault(row.participant, row.name)) != row.name:
                findings.problem(
                    "conflicting duplicate", place, f"{row.participant} keeps its other name, {name}"
                )
            yield place, row

    def plan(self, rows: Rows[ListedFacility], register: Register) -> Iterator[Step]:
        participants = set()
        for place, row in rows:
            if row.participant not in participants:
                participants.add(row.participant)
                yield Step(place, row.participant_registration(), rows=0)
            yield Step(place, row.registration())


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

"""Users' own tables. Each has an example in examples/tables."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from rcm_contracts.allocations import MAX_TEMPLATES, SetStandingList, Submission, SubmitAllocation, Template
from rcm_contracts.base import Code, Line, Model
from rcm_contracts.calendar import CapacityYear, IntervalStart, is_month
from rcm_contracts.prudential import RecordPosition
from rcm_contracts.quantities import Celsius
from rcm_contracts.readings import RecordReadings
from rcm_contracts.registry import SetPrice, SetRelevantDemand
from rcm_files import dates, tables
from rcm_files.cells import as_typed
from rcm_files.findings import Findings, Place, Unreadable, quoted
from rcm_files.formats.base import Rows, Tabular
from rcm_files.formats.scada import KEPT
from rcm_files.limits import MAX_ALLOCATIONS
from rcm_files.numbers import Numbers
from rcm_files.plans import Register, Step, runs
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry
from rcm_files.tables import (
    DAY,
    FACILITY,
    MOMENT,
    MONEY,
    PARTICIPANT,
    QUANTITY,
    TEXT,
    Cells,
    Column,
    Table,
    plain,
)

CELSIUS_HEADINGS = ("Temperature (°C)", "Temperature (deg C)", "Ambient Temperature (°C)", "temp", "celsius")
_CAPACITY_YEAR = Column("capacity_year", tables.CAPACITY_YEAR, ("year",))
_RECIPIENT = Column("recipient", tables.CODE, ("Recipient Code",))
_ALL = "*"
_CREDITS = Column("credits", QUANTITY, ("Capacity Credits",))


class Temperature(Model):
    facility: Code
    start: IntervalStart
    temperature: Celsius


class Temperatures(Tabular[Temperature]):
    name = "temperatures"
    row = Temperature
    key = ("facility", "start")
    series = "facility"
    table = Table(
        FACILITY,
        Column("start", MOMENT, ("Trading Interval", "Interval Start")),
        Column("temperature", QUANTITY, CELSIUS_HEADINGS, may_be_blank=True),
    )

    def expand(self, place: Place, cells: Cells, findings: Findings) -> Iterable[Cells]:
        if "temperature" in cells:
            return [cells]
        findings.leave_out("missing value", place, "there is no temperature")
        return []

    def plan(self, rows: Rows[Temperature], register: Register) -> Iterator[Step]:
        for place, run in runs(rows, lambda row: row.facility):
            register.facility(run[0].facility, place, KEPT)
            values = tuple(row.temperature for row in run)
            yield Step(
                place, RecordReadings(facility=run[0].facility, start=run[0].start, temperature=values)
            )


class ListedTemplate(Template):
    capacity_year: CapacityYear


class StandingLists(Tabular[ListedTemplate]):
    name = "standing_list"
    row = ListedTemplate
    table = Table(_CAPACITY_YEAR, FACILITY, _RECIPIENT, _CREDITS, indivisible=True)

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[ListedTemplate]:
        lengths: Counter[int] = Counter()
        for place, row in super().settle(entries, findings):
            lengths[row.capacity_year] += 1
            if lengths[row.capacity_year] > MAX_TEMPLATES:
                raise Unreadable(place, f"a standing list may hold {MAX_TEMPLATES:,} templates")
            yield place, row

    def plan(self, rows: Rows[ListedTemplate], register: Register) -> Iterator[Step]:
        # The sort is stable, so each year's templates stay in the file's order.
        by_year = sorted(rows, key=lambda placed: placed[1].capacity_year)
        for year, group in groupby(by_year, lambda placed: placed[1].capacity_year):
            places, listed = zip(*group, strict=True)
            templates = tuple(Template(**row.model_dump(exclude={"capacity_year"})) for row in listed)
            yield Step(places[0], SetStandingList(capacity_year=year, templates=templates), rows=len(listed))


class ListedAllocation(Submission):
    # The sender's own name for it, which makes it differ from a like one that was imported before.
    reference: Line | None = None


def _month(_: Numbers, text: str) -> str:
    """A spreadsheet turns 2024-02 into the first of that month."""
    period = dates.period(text)
    if not (is_month(period) or period.endswith("-01")):
        raise ValueError(f"{quoted(text)} is not a Trading Month like 2024-02, nor the first day of one")
    return period[:7]


class _ByPeriod(Table):
    """Under a heading that names a month or a day, a period is that and not the other."""

    def column(self, heading: str) -> Column | None:
        column = super().column(heading)
        if column and plain(heading).endswith("month"):
            return replace(column, parse=_month)
        if column and plain(heading).endswith("day"):
            return replace(column, parse=lambda _, text: dates.day(text).isoformat())
        return column


class Allocations(Tabular[ListedAllocation]):
    name = "allocations"
    row = ListedAllocation
    table = _ByPeriod(
        FACILITY,
        _RECIPIENT,
        Column("period", tables.PERIOD, ("Trading Month", "Trading Day", "month", "day")),
        _CREDITS,
        Column("reference", lambda numbers, text: TEXT(numbers, as_typed(text)), ("ref",), optional=True),
    )

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[ListedAllocation]:
        seen: dict[tuple[str | None, ...], Place] = {}
        for count, (place, row) in enumerate(super().settle(entries, findings), 1):
            if count > MAX_ALLOCATIONS:
                raise Unreadable(place, f"a file may hold {MAX_ALLOCATIONS:,} allocations")
            # A row pasted twice and a second allocation look alike, and they differ by real money.
            first = seen.setdefault((row.facility, row.recipient, row.period, row.reference), place)
            if first is not place:
                same = f"has the same facility, recipient and period as {first}"
                findings.fault(place, f"{same}: remove one, or give each its own reference")
            yield place, row

    def plan(self, rows: Rows[ListedAllocation], register: Register) -> Iterator[Step]:
        for place, row in rows:
            yield Step(
                place, SubmitAllocation(**row.model_dump(exclude={"reference"})), once=row.reference or ""
            )


def _facility_or_all(numbers: Numbers, text: str) -> object:
    return text if text == _ALL else tables.CODE(numbers, text)


class Prices(Tabular[SetPrice]):
    name = "prices"
    row = SetPrice
    key = ("capacity_year", "facility")
    table = Table(
        _CAPACITY_YEAR,
        Column("monthly_price", MONEY, ("Monthly Reserve Capacity Price",)),
        Column("facility", _facility_or_all, FACILITY.headings, optional=True),
    )

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]:
        """A blank under a facility may mean that one again, as it does once merged cells are saved as CSV.

        It cannot if that facility has its own row for the year.
        """
        priced: set[tuple[str, int]] = set()
        blanks: dict[tuple[str, int], Place] = {}
        above = None
        for place, cells in self.table.read(sheet, findings):
            facility, year = cells.get("facility"), cells["capacity_year"]
            if facility == _ALL:
                above = None
                del cells["facility"]
            elif facility:
                above = facility
                priced.add((facility, year))
            elif above:
                blanks.setdefault((above, year), place)
            yield from self.entries(place, cells, findings)
        for (facility, year), place in blanks.items():
            if (facility, year) not in priced:
                advice = f"write {facility} if it is that one's price, or {_ALL} if it is the general price"
                findings.fault(place, f"its Facility is blank, under {facility}: {advice}")

    def plan(self, rows: Rows[SetPrice], register: Register) -> Iterator[Step]:
        return (Step(place, row) for place, row in rows)


class RelevantDemands(Tabular[SetRelevantDemand]):
    name = "relevant_demand"
    row = SetRelevantDemand
    key = ("facility", "effective")
    table = Table(
        FACILITY,
        Column("effective", DAY, ("Effective Date", "Effective From")),
        Column("mw", QUANTITY, ("Relevant Demand (MW)", "Relevant Demand")),
    )

    def plan(self, rows: Rows[SetRelevantDemand], register: Register) -> Iterator[Step]:
        return (Step(place, row) for place, row in rows)


class Positions(Tabular[RecordPosition]):
    name = "positions"
    row = RecordPosition
    key = ("participant", "through")
    table = Table(
        PARTICIPANT,
        Column("trading_limit", MONEY),
        Column("outstanding_amount", MONEY),
        Column("through", DAY),
    )

    def plan(self, rows: Rows[RecordPosition], register: Register) -> Iterator[Step]:
        # Recording a run again would wipe out the bookings made since.
        return (Step(place, row, once="") for place, row in rows)

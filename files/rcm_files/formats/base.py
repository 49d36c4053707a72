"""What a format is, and what most of them share."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import ClassVar, Generic, TypeVar

from pydantic import ValidationError

from rcm_contracts.base import Model, describe
from rcm_files.findings import Findings, Place
from rcm_files.plans import Register, Step
from rcm_files.sheets import Sheet
from rcm_files.spill import Entry
from rcm_files.tables import Cells, Table

R = TypeVar("R", bound=Model)
Rows = Iterator[tuple[Place, R]]


class Format(ABC, Generic[R]):
    """Sheets are read into entries, the sorted entries settle into rows, and rows are planned as commands."""

    name: ClassVar[str]
    row: type[R]
    # A file about the whole market names facilities that this register may well lack.
    market_wide: ClassVar[bool] = False
    # For readings over time, the field that says whose they are, and whether the file gives their length.
    series: ClassVar[str | None] = None
    states_length: ClassVar[bool] = False

    @abstractmethod
    def begins(self, cells: list[str]) -> bool: ...

    @abstractmethod
    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]: ...

    @abstractmethod
    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[R]: ...

    @abstractmethod
    def plan(self, rows: Rows[R], register: Register) -> Iterator[Step]: ...

    def shown(self, document: str) -> str:
        """A row's JSON, less what only its command needs."""
        return document

    def checked(self, place: Place, values: Iterable[Cells], findings: Findings) -> Rows[R]:
        for cells in values:
            try:
                yield place, self.row.model_validate(cells)
            except ValidationError as error:
                findings.fault(place, describe(error))


class Tabular(Format[R]):
    """A table whose rows stand alone."""

    table: ClassVar[Table]
    # The fields that two rows must share to be duplicates. With none, rows keep the file's order.
    key: ClassVar[tuple[str, ...]] = ()

    def begins(self, cells: list[str]) -> bool:
        return self.table.begins(cells)

    def expand(self, place: Place, cells: Cells, findings: Findings) -> Iterable[Cells]:
        """The rows that one line of the table stands for."""
        return [cells]

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[Entry]:
        for place, cells in self.table.read(sheet, findings):
            yield from self.entries(place, cells, findings)

    def entries(self, place: Place, cells: Cells, findings: Findings) -> Iterator[Entry]:
        for _, row in self.checked(place, self.expand(place, cells, findings), findings):
            subject = " ".join(_spelled(getattr(row, field)) for field in self.key).strip()
            yield Entry(subject, 0, row.model_dump_json(exclude_unset=True), place)

    def settle(self, entries: Iterator[Entry], findings: Findings) -> Rows[R]:
        for _, group in groupby(entries, key=lambda entry: entry.subject):
            rows = ((entry, self.row.model_validate_json(entry.value)) for entry in group)
            if not self.key:
                yield from ((entry.place, row) for entry, row in rows)
                continue
            first, row = next(rows)
            if rival := next((entry for entry, other in rows if not is_repeat(row, other, findings)), None):
                self.conflict(first, rival, findings)
            else:
                yield first.place, row

    def conflict(self, first: Entry, rival: Entry, findings: Findings) -> None:
        report_conflict(first.subject, first.place, rival.place, _difference(first, rival), findings)


def is_repeat(value: object, other: object, findings: Findings) -> bool:
    findings.note("Identical duplicates, counted once", value == other)
    return value == other


def report_conflict(about: str, first: Place, rival: Place, difference: str, findings: Findings) -> None:
    where = f"line {first.line}" if first.file == rival.file else first
    findings.leave_out(
        "conflicting duplicate", rival, f"{about} differs from {where} ({difference}); both left out"
    )


def _difference(first: Entry, rival: Entry) -> str:
    one, other = json.loads(first.value), json.loads(rival.value)
    fields = [field for field in one | other if one.get(field) != other.get(field)]
    return ", ".join(f"{field} {other.get(field)} against {one.get(field)}" for field in fields)


def _spelled(value: object) -> str:
    """One spelling for equal values, which sorts times in order."""
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, Decimal):
        return f"{value.normalize() + 0:f}"
    return "" if value is None else str(value)

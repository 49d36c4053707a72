"""Tables with a header: finding their columns by name, and reading their cells."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rcm_contracts.base import Code
from rcm_files import dates
from rcm_files.findings import Findings, Place, Unreadable, quoted
from rcm_files.numbers import Numbers
from rcm_files.sheets import Sheet

Parse = Callable[[Numbers, str], object]
# A row's values by field, until a model has checked them. A blank cell has no entry.
Cells = dict[str, Any]

_CODE = TypeAdapter(Code)
_NO_VALUE = frozenset({"-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null"})
_NOT_DATA = frozenset({"extractedat", "note", "notes", "comment", "comments"})


def plain(heading: str) -> str:
    """Letters and digits only, so that case, spacing and punctuation do not matter."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", heading.replace("º", "")).lower())


def _text(read: Callable[[str], object]) -> Parse:
    return lambda _, text: read(text)


def one_of(meanings: dict[str, object]) -> Parse:
    known = {plain(word): meaning for word, meaning in meanings.items()}

    def choose(text: str) -> object:
        if plain(text) not in known:
            raise ValueError(f"{quoted(text)} is not one of: {', '.join(meanings)}")
        return known[plain(text)]

    return _text(choose)


def _quantity(numbers: Numbers, text: str) -> object:
    return None if text.lower() in _NO_VALUE else numbers.quantity(text)


def _words(_: Numbers, text: str) -> str:
    """The same words however their accents and spaces were stored."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def _code(_: Numbers, text: str) -> str:
    if not is_code(text):
        raise ValueError(f"{quoted(text)} is not a code: up to 64 letters, digits and _ . & -")
    return text


@lru_cache(maxsize=4_096)
def is_code(text: str) -> bool:
    try:
        _CODE.validate_python(text)
    except ValidationError:
        return False
    return True


TEXT: Parse = _words
CODE: Parse = _code
LIST = _text(lambda text: [item.strip() for item in re.split(r"[;,|]", text) if item.strip()])
MOMENT = _text(dates.moment)
DAY = _text(dates.day)
PERIOD = _text(dates.period)
CAPACITY_YEAR = _text(dates.capacity_year)
YES_NO = one_of({"yes": True, "no": False, "true": True, "false": False, "y": True, "n": False})
QUANTITY: Parse = _quantity
MONEY: Parse = Numbers.money


@dataclass(frozen=True)
class Column:
    field: str
    parse: Parse
    headings: tuple[str, ...] = ()  # besides the field's own name
    optional: bool = False
    may_be_blank: bool = False

    def is_headed(self, heading: str) -> bool:
        return heading in map(plain, (self.field, *self.headings))


FACILITY = Column("facility", CODE, ("Facility Code", "code"))
PARTICIPANT = Column("participant", CODE, ("Participant Code",))


class Table:
    def __init__(self, *columns: Column, unread: tuple[str, ...] = ()) -> None:
        self.columns = columns
        self._unread = _NOT_DATA | set(map(plain, unread))

    def needed(self) -> list[Column]:
        return [column for column in self.columns if not column.optional]

    def lacks(self, header: list[str]) -> list[str]:
        headings = {plain(cell) for cell in header[:200]}
        return [column.field for column in self.needed() if not any(map(column.is_headed, headings))]

    def begins(self, header: list[str]) -> bool:
        return len(header) > 1 and not self.lacks(header)

    def column(self, heading: str) -> Column | None:
        return next((column for column in self.columns if column.is_headed(plain(heading))), None)

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[tuple[Place, Cells]]:
        line, header = next(sheet.records)
        layout = self._layout(header, sheet.at(line), findings)
        headed = [n for n, heading in enumerate(header) if heading]
        width, unheaded = headed[-1] + 1, [n for n in range(1, headed[-1]) if not header[n]]
        widths, last = set(), width
        for line, cells in sheet.records:
            if cells == header:  # files that were joined end to end
                continue
            place = sheet.at(line)
            widths.add(last)
            last = len(cells)
            cells += [""] * (width - last)
            if (last > width and _spills_over(cells, header, width)) or any(cells[n] for n in unheaded):
                findings.fault(place, "has a value under no heading: is there a comma in a number or name?")
                continue
            try:
                yield place, _values(cells, layout, sheet.numbers)
            except ValueError as error:
                if plain(cells[0]) in ("total", "totals", "grandtotal"):
                    findings.problem("not read", place, "it is a row of totals")
                else:
                    findings.fault(place, str(error))
        if last < min(widths, default=0):
            findings.problem("short last row", sheet.at(line), "the file may have been cut off")

    def _layout(self, header: list[str], place: Place, findings: Findings) -> list[tuple[int, str, Column]]:
        layout: dict[str, tuple[int, str, Column]] = {}
        for n, heading in enumerate(header):
            if column := self.column(heading):
                if column.field in layout:
                    raise Unreadable(place, f"two columns mean {column.field}: keep one")
                layout[column.field] = n, quoted(heading), column
            elif heading and plain(heading) not in self._unread:
                findings.problem("unknown column", place, f"{quoted(heading)} was not read")
        return list(layout.values())


def _spills_over(cells: list[str], header: list[str], width: int) -> bool:
    # An unquoted 0,427 pushes its decimals into the next column, which is often one that is not read.
    split_number = len(cells) > len(header) and all(c.lstrip("-").isdigit() for c in cells[width - 2 : width])
    return any(cells[width:]) or (split_number and plain(header[width - 1]) in _NOT_DATA)


def _values(cells: list[str], layout: list[tuple[int, str, Column]], numbers: Numbers) -> Cells:
    values = {}
    for n, heading, column in layout:
        try:
            value = column.parse(numbers, cells[n]) if cells[n] else None
        except ValueError as error:
            raise ValueError(f"column {heading}: {error}") from None
        if value is not None:
            values[column.field] = value
        elif not (column.optional or column.may_be_blank):
            raise ValueError(f"column {heading} has no value")
    return values

"""Tables with a header: finding their columns by name, and reading their cells."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rcm_contracts.base import Code
from rcm_files import dates
from rcm_files.cells import EXCEL_ERRORS, PANDAS_BLANKS, Merged, Uncalculated, as_typed, says_total, ungrouped
from rcm_files.findings import Findings, Place, Unreadable, quoted
from rcm_files.numbers import Numbers
from rcm_files.sheets import Record, Sheet

Parse = Callable[[Numbers, str], object]
# A row's values by field, until a model has checked them. A blank cell has no entry.
Cells = dict[str, Any]

_CODE = TypeAdapter(Code)
_NO_VALUE = frozenset({"-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null"})
_NOT_DATA = frozenset({"extractedat", "note", "notes", "comment", "comments"})
# The row numbers that pandas writes, as they are headed once they have been read back.
_INDEX = re.compile(r"unnamed0\d?|index|level0")
_BLANKS = PANDAS_BLANKS | {""}
_UNITS = {"w", "kw", "mw", "gw", "wh", "kwh", "mwh", "gwh", "c", "f", "k", "fahrenheit", "kelvin"}
_UNIT_OF = {"mwh": "MWh", "mw": "MW", "credits": "MW", "temperature": "°C"}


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
    return _checked_code(text)


@lru_cache(maxsize=4_096)
def _checked_code(text: str) -> str:
    if not is_code(code := as_typed(text)):
        raise ValueError(f"{quoted(text)} is not a code: up to 64 letters, digits and _ . & -")
    return code


@lru_cache(maxsize=4_096)
def is_code(text: str) -> bool:
    try:
        _CODE.validate_python(text)
    except ValidationError:
        return False
    return True


TEXT: Parse = _words
CODE: Parse = _code
LIST = _text(
    lambda text: [as_typed(item.strip()) for item in re.split(r"[;,|]", ungrouped(text)) if item.strip()]
)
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
    # Its values add up, so one that is merged over several rows could be each one's or their sum.
    additive: bool = False

    @cached_property
    def _plain_headings(self) -> frozenset[str]:
        return frozenset(map(plain, (self.field, *self.headings)))

    def is_headed(self, heading: str) -> bool:
        return heading in self._plain_headings


FACILITY = Column("facility", CODE, ("Facility Code", "code"))
PARTICIPANT = Column("participant", CODE, ("Participant Code",))


class Table:
    def __init__(
        self,
        *columns: Column,
        unread: tuple[str, ...] = (),
        indivisible: bool = False,
        has_other_columns: bool = False,
    ) -> None:
        self.columns = columns
        # Its rows mean something else without one of them, as a curve's points do.
        self._indivisible = indivisible
        self._has_other_columns = has_other_columns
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

    def is_unknown(self, heading: str) -> bool:
        """It is neither read, nor known to be of no use."""
        is_spare = plain(heading) in self._unread or _INDEX.fullmatch(plain(heading))
        return bool(heading) and not (self._has_other_columns or is_spare or self.column(heading))

    def read(self, sheet: Sheet, findings: Findings) -> Iterator[tuple[Place, Cells]]:
        line, written = next(sheet.records)
        header = ["" if isinstance(heading, Merged) else heading for heading in written]
        layout = self._layout(header, sheet.at(line), findings)
        headed = [n for n, heading in enumerate(header) if heading]
        width, unheaded = headed[-1] + 1, [n for n in range(1, headed[-1]) if not header[n]]
        indexes = [n for n, text in enumerate(header) if _INDEX.fullmatch(plain(text)) or not (n or text)]
        facility = next((n for n, _, column in layout if column.field == "facility"), None)
        units = _unit_columns(header, layout)
        for line, cells, is_cut in _rows(sheet.records, written, width):
            place, length = sheet.at(line), len(cells)
            cells += [""] * (width - length)
            if facility is not None and says_total(cells[facility]):
                findings.problem("not read", place, "it is a row of totals")
            elif (
                (length > width and _spills_over(cells, header, width))
                or (unheaded and _has_own_value(cells[n] for n in unheaded))
                or (indexes and not all(_is_index(cells[n]) for n in indexes))
            ):
                findings.fault(place, "has a value under no heading: is there a comma in a number or name?")
            elif is_cut and not _is_totals(cells[len(indexes) :]):
                self._cut_off(place, findings)
            else:
                try:
                    for n, unit in units:
                        _require_unit(cells[n], unit)
                    yield place, _values(cells, layout, sheet.numbers)
                except ValueError as error:
                    if _is_totals(cells[len(indexes) :]) or says_total(cells[0]):
                        findings.problem("not read", place, "it is a row of totals")
                    else:
                        findings.fault(place, str(error))

    def _cut_off(self, place: Place, findings: Findings) -> None:
        cause = "it has fewer cells than the header, so the file may have been cut off"
        if self._indivisible:
            findings.fault(place, f"short last row: {cause}")
        else:
            findings.leave_out("short last row", place, f"{cause}; left out")

    def _layout(self, header: list[str], place: Place, findings: Findings) -> list[tuple[int, str, Column]]:
        layout: dict[str, tuple[int, str, Column]] = {}
        for n, heading in enumerate(header):
            if isinstance(heading, Uncalculated):
                raise Unreadable(place, str(heading.refusal()))
            if column := self.column(heading):
                if column.field in layout:
                    raise Unreadable(place, f"two columns mean {column.field}: keep one")
                layout[column.field] = n, quoted(heading), column
            elif self.is_unknown(heading):
                findings.problem("unknown column", place, f"{quoted(heading)} was not read")
        return list(layout.values())


def _rows(records: Iterator[Record], header: list[str], width: int) -> Iterator[tuple[int, list[str], bool]]:
    """Each row, and whether it may have been cut off: it is the last, and short."""
    held: Record | None = None
    shortest: int | None = None
    # Files that were joined end to end repeat the header, and each has a last row.
    for record in chain(records, [(0, header)]):
        ends = record[1] == header
        if held:
            length = len(held[1])
            yield *held, ends and length < max(width, shortest or 0)
            shortest = min(length, shortest or len(header))
        held = None if ends else record


def _is_totals(cells: list[str]) -> bool:
    return says_total(next(filter(None, cells), ""))


def _is_index(cell: str) -> bool:
    """pandas writes its row numbers, or times, under no heading. A name there would say whose the row is."""
    return not cell or says_total(cell) or bool(re.fullmatch(r"\d[\d :/.+TZ-]*", cell))


def _has_own_value(cells: Iterable[str]) -> bool:
    return any(cell not in _BLANKS and not isinstance(cell, Merged) for cell in cells)


def _unit_columns(header: list[str], layout: list[tuple[int, str, Column]]) -> list[tuple[int, str]]:
    """Each column that names a unit, with the one that the table's only quantity must be in."""
    wanted = [_UNIT_OF[column.field] for *_, column in layout if column.field in _UNIT_OF]
    named = [n for n, heading in enumerate(header) if plain(heading) in ("unit", "units", "uom")]
    return [(n, wanted[0]) for n in named] if len(wanted) == 1 else []


def _require_unit(text: str, unit: str) -> None:
    if plain(text).removeprefix("deg") in _UNITS - {plain(unit)}:
        raise ValueError(f"its unit is {quoted(text)}, and this table must be in {unit}")


def _spills_over(cells: list[str], header: list[str], width: int) -> bool:
    # An unquoted 0,427 pushes its decimals into the next column, which is often one that is not read.
    split_number = len(cells) > len(header) and all(c.lstrip("-").isdigit() for c in cells[width - 2 : width])
    return _has_own_value(cells[width:]) or (split_number and plain(header[width - 1]) in _NOT_DATA)


def _require_meaning(cell: str, column: Column) -> None:
    if isinstance(cell, Uncalculated):
        raise cell.refusal()
    if cell in EXCEL_ERRORS:
        raise ValueError(f"{quoted(cell)} is a formula's error")
    if cell and column.additive:
        raise ValueError("it is merged with another cell: give each interval its own value")


def _values(cells: list[str], layout: list[tuple[int, str, Column]], numbers: Numbers) -> Cells:
    values = {}
    for n, heading, column in layout:
        try:
            if type(cell := cells[n]) is not str or cell in EXCEL_ERRORS:
                _require_meaning(cell, column)
            value = None if cell in _BLANKS else column.parse(numbers, cell)
        except ValueError as error:
            raise ValueError(f"column {heading}: {error}") from None
        if value is not None:
            values[column.field] = value
        elif not (column.optional or column.may_be_blank):
            raise ValueError(f"column {heading} has no value")
    return values

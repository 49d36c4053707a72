"""One worksheet's cells, as the text that a CSV file would hold. Formatting alone makes no cell."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.cell import get_column_letter, range_boundaries
from openpyxl.worksheet import _reader

from rcm_files.cells import Merged, Uncalculated
from rcm_files.findings import Place, Unreadable
from rcm_files.limits import MAX_MERGED_RANGES, MAX_SHEET_CELLS, MIB
from rcm_files.sheets import Record

_MERGE = re.compile(rb"""<(?:\w{1,20}:)?mergeCell\s{1,20}ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")
_LONGEST_MERGE = 100
_LAST_COLUMN = 16_384


class _Range(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


class _Parser(_reader.WorkSheetParser):
    """openpyxl's public reader fills in every cell that is merely formatted, and hides what is a formula."""

    def __init__(self, source: IO[bytes], sheet: Any, zero_is_placeholder: bool) -> None:
        book = sheet.parent
        super().__init__(
            source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        self._placeholders = (None, "", "0") if zero_is_placeholder else (None, "")

    def parse_cell(self, element: Element) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if element.find(_reader.FORMULA_TAG) is not None:
            stored = element.findtext(_reader.VALUE_TAG)
            is_text = cell["data_type"] in ("s", "str") and (stored is not None or cell["value"] is not None)
            if stored in self._placeholders and not is_text:
                cell["value"] = Uncalculated(
                    f"the formula in {get_column_letter(cell['column'])}{cell['row']}"
                )
        return cell


def records(sheet: Any, name: str, *, zero_is_placeholder: bool) -> Iterator[Record]:
    """Each is at least as wide as those before it, because a workbook's rows are never cut short."""
    with sheet._get_source() as source:
        merges = _Merges(_merged_ranges(source, name))
    width = counted = 0
    with sheet._get_source() as source:
        for line, row in _Parser(source, sheet, zero_is_placeholder).parse():
            texts = {c["column"]: text for c in row if c["value"] is not None and (text := _text(sheet, c))}
            if not texts:
                continue
            counted += merges.fill(line, texts)
            width = max(width, *texts)
            counted += width
            if counted > MAX_SHEET_CELLS or width > _LAST_COLUMN:
                raise Unreadable(Place(name, line), f"is past the limit of {MAX_SHEET_CELLS:,} cells")
            yield line, [texts.get(column, "") for column in range(1, width + 1)]


def _merged_ranges(source: IO[bytes], name: str) -> set[_Range]:
    """They are listed below the rows, and a search finds them far sooner than a second parse would."""
    found: set[bytes] = set()
    text = b""
    while chunk := source.read(MIB):
        text = text[-_LONGEST_MERGE:] + chunk
        found.update(_MERGE.findall(text) if b"mergeCell" in text else ())
        if len(found) > MAX_MERGED_RANGES:
            raise Unreadable(Place(name), f"has more than {MAX_MERGED_RANGES:,} merged ranges: unmerge them")
    return {_Range(*(bound or 0 for bound in range_boundaries(cells.decode()))) for cells in found}


class _Merges:
    """Gives every cell of a merged range the text of its first, a row at a time."""

    def __init__(self, ranges: set[_Range]) -> None:
        self._ahead = sorted(ranges, key=lambda cells: cells.top, reverse=True)
        self._open: dict[int, tuple[_Range, str]] = {}

    def fill(self, line: int, texts: dict[int, str]) -> int:
        """Returns how many cells were filled."""
        while self._ahead and self._ahead[-1].top <= line:
            cells = self._ahead.pop()
            self._open[cells.left] = cells, texts.get(cells.left, "") if cells.top == line else ""
        self._open = {left: merge for left, merge in self._open.items() if merge[0].bottom >= line}
        filled = 0
        for cells, text in self._open.values():
            first = cells.left + 1 if cells.top == line else cells.left
            copy = text if isinstance(text, Uncalculated) else Merged(text)
            # LibreOffice can keep what a merge hides, but the user sees only the first cell.
            covered = [column for column in range(first, cells.right + 1) if text or column in texts]
            texts.update(dict.fromkeys(covered, copy))
            filled += cells.right - cells.left
            if filled > MAX_SHEET_CELLS:
                break
        return filled


def _text(sheet: Any, cell: dict[str, Any]) -> str:
    value = cell["value"]
    if isinstance(value, Uncalculated):
        return value
    if isinstance(value, float):
        return f"{value:.15g}"  # the digits that Excel keeps: 0.1 + 0.2 is 0.3
    if isinstance(value, datetime):
        shown = (ReadOnlyCell(sheet, **cell).number_format or "").lower()
        if value.day == 1 and "y" in shown and "d" not in shown:
            return f"{value:%Y-%m}"  # what Excel makes of a month that is typed in
        # A time that was filled down a column drifts by a few milliseconds.
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return str(value).strip()

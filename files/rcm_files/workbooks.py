"""Excel workbooks. Each cell becomes the text that a CSV file would hold."""

import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import IO, Any
from zipfile import ZipFile

from rcm_files.findings import Place, Unreadable, printable
from rcm_files.limits import MAX_SHEET_BYTES, MAX_SHEET_CELLS, MAX_TITLE_LINES, MAX_WORKBOOK_TEXT_BYTES, MIB
from rcm_files.sheets import Begins, Record, Sheet, Unrecognised


def worksheets(
    archive: ZipFile, stream: IO[bytes], name: str, begins: Begins
) -> Iterator[Sheet | Unrecognised]:
    import openpyxl  # slow to import, and most files are not workbooks

    for part in archive.infolist():
        limit = MAX_SHEET_BYTES if part.filename.startswith("xl/worksheets/") else MAX_WORKBOOK_TEXT_BYTES
        if part.file_size > limit:
            raise Unreadable(
                Place(name), f"has a part that unpacks to over {limit // MIB} MiB: save it as CSV"
            )
    # openpyxl warns of styles and extensions that it skips, and none of them holds data.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    except Exception as error:
        raise _damaged(name, error) from None
    for sheet in book.worksheets:
        title = f"{name}, sheet {printable(sheet.title)}"
        records = _records(sheet, title)
        tried = list(islice(records, MAX_TITLE_LINES))
        header = next((n for n, (_, cells) in enumerate(tried) if begins(cells)), None)
        if not tried:
            continue
        if sheet.sheet_state != "visible":
            yield Unrecognised(title, "is hidden")
        elif header is None:
            yield Unrecognised(title, "has no header of a known format", tried)
        else:
            yield Sheet(title, chain(tried[header:], records))


def _records(sheet: Any, name: str) -> Iterator[Record]:
    try:
        # Some programs write a wrong size, and openpyxl would stop reading there.
        sheet.reset_dimensions()
        width = 1
        for line, row in enumerate(sheet.iter_rows(), 1):
            width = max(width, len(row))
            if line * width > MAX_SHEET_CELLS:
                raise Unreadable(Place(name, line), f"is past the limit of {MAX_SHEET_CELLS:,} cells")
            cells = [_text(cell) for cell in row]
            if any(cells):
                yield line, cells + [""] * (width - len(cells))
    except Unreadable:
        raise
    except Exception as error:
        raise _damaged(name, error) from None


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float):
        return f"{value:.15g}"  # the digits that Excel keeps: 0.1 + 0.2 is 0.3
    if isinstance(value, datetime):
        shown = cell.number_format.lower()
        if value.day == 1 and "y" in shown and "d" not in shown:
            return f"{value:%Y-%m}"  # what Excel makes of a month that is typed in
        # A time that was filled down a column drifts by a few milliseconds.
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return "" if value is None else str(value).strip()


def _damaged(name: str, error: Exception) -> Unreadable:
    # openpyxl has no error of its own: a damaged workbook raises whatever its parsers run into.
    return Unreadable(Place(name), f"is a damaged workbook ({printable(str(error))[:200]})")

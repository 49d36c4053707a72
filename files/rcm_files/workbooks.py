"""Excel workbooks, and which of their sheets hold a known table."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any
from zipfile import ZipFile

from rcm_files.findings import Place, Unreadable, printable
from rcm_files.limits import MAX_SHEET_BYTES, MAX_TITLE_LINES, MAX_WORKBOOK_TEXT_BYTES, MIB
from rcm_files.sheets import Begins, Record, Sheet, Unrecognised

WORKBOOK_PART = "xl/workbook.xml"
# XlsxWriter, which pandas uses, stores 0 for every formula and asks Excel to calculate them on opening.
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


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
        zero_is_placeholder = bool(_NOT_CALCULATED.search(archive.read(WORKBOOK_PART)))
    except Exception:
        raise _damaged(name) from None
    for sheet in book.worksheets:
        title = f"{name}, sheet {printable(sheet.title)}"
        records = _records(sheet, title, zero_is_placeholder)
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


def _records(sheet: Any, name: str, zero_is_placeholder: bool) -> Iterator[Record]:
    from rcm_files import worksheet  # it imports openpyxl

    try:
        yield from worksheet.records(sheet, name, zero_is_placeholder=zero_is_placeholder)
    except Unreadable:
        raise
    except Exception:
        raise _damaged(name) from None


def _damaged(name: str) -> Unreadable:
    # openpyxl has no error of its own: a damaged workbook raises whatever its parsers run into.
    return Unreadable(Place(name), "is a damaged workbook")

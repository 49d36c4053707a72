"""Columns that cannot go unread, because a row would reach further without them.

Any other unknown column is named, and the rest of its table is read.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from rcm_files import dates
from rcm_files.findings import Unreadable, quoted
from rcm_files.sheets import Record, Sheet
from rcm_files.tables import Table, plain


@dataclass(frozen=True)
class _Narrowing:
    """What a column might say that narrows a row, and the words of a heading that does."""

    says: str
    words: str
    may_be_misspelt: bool = True

    def is_in(self, words: list[str]) -> bool:
        known = self.words.split()
        return _resemble(words, known) if self.may_be_misspelt else any(word in known for word in words)


# Rate is as like date as a slip would be. A column of dates is told by its values instead.
_WHEN = _Narrowing(
    "when",
    "effective date from to until since start begins end expiry expires day month period season valid",
    may_be_misspelt=False,
)
_METER = _Narrowing("to which meter", "meter nmi channel suffix component")
_FUEL = _Narrowing("to which fuel", "fuel")
_STATUS = _Narrowing("whether", "status cancelled withdrawn")
_WHOSE = "to whom"

_NARROWED_BY = {
    "facilities": (_WHEN,),
    "capacity_credits": (_WHEN,),
    "curves": (_WHEN, _FUEL),
    "prices": (_WHEN,),
    "relevant_demand": (_WHEN,),
    "outages": (_STATUS,),
    "scada_five_minute": (_METER,),
    "scada_half_hourly": (_METER,),
    "standing_list": (_WHEN, _STATUS),
    "allocations": (_STATUS,),
}
# These are about the table itself.
_REMARK = re.compile(
    r"(last|date)?(note|comment|remark|source|descr|updated|modified|extracted|published|created).*"
)
_FIGURE = re.compile(r"[-$(\d][\d\s$,.%)]*")


def guarded(name: str, table: Table, sheet: Sheet) -> Iterator[Record]:
    """A sheet's records, as far as the first value that could narrow its row and would not be read."""
    line, header = first = next(sheet.records)
    yield first
    unknown = [
        (n, heading)
        for n, heading in enumerate(header)
        if table.is_unknown(heading) and not _REMARK.fullmatch(plain(heading))
    ]
    if not unknown or name not in _NARROWED_BY:
        yield from sheet.records
        return
    read = {column.field: n for n, heading in enumerate(header) if (column := table.column(heading))}
    doubts = {n: _by_heading(name, table, heading, read) for n, heading in unknown}
    for record in sheet.records:
        cells = {n: cell for n, cell in enumerate(record[1]) if cell} if record[1] != header else {}
        is_general = name == "prices" and read.get("facility") not in cells
        for n, heading in unknown:
            if n in cells and (doubt := doubts[n] or _by_value(name, cells[n], is_general=is_general)):
                advice = "Correct its heading, or head it Note if it does not matter"
                raise Unreadable(
                    sheet.at(line), f"column {quoted(heading)} is not known, and {doubt}. {advice}"
                )
        yield record


def _by_heading(name: str, table: Table, heading: str, read: Iterable[str]) -> str | None:
    words = [plain(heading), *map(plain, re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", heading))]
    for column in table.columns:
        if column.field not in read and _resemble(words[:1], map(plain, (column.field, *column.headings))):
            return f"may mean {column.field}"
    narrowings = (each for each in _NARROWED_BY[name] if each.is_in(words))
    return next((_may_say(each.says) for each in narrowings), None)


def _by_value(name: str, text: str, *, is_general: bool) -> str | None:
    if _WHEN in _NARROWED_BY[name] and _is_period(text):
        return _may_say(_WHEN.says)
    # A price with no facility is the whole market's.
    return _may_say(_WHOSE) if is_general and not _FIGURE.fullmatch(text) else None


def _may_say(what: str) -> str:
    return f"may say {what} a row applies"


def _resemble(words: list[str], known: Iterable[str]) -> bool:
    spellings = list(known)
    return any(get_close_matches(word, spellings, 1, 0.75) for word in words)


def _is_period(text: str) -> bool:
    for read in (dates.moment, dates.period):
        try:
            read(text)
        except ValueError:
            continue
        return True
    return False

"""CSV of plain cells, which is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def cell(value: object) -> str:
    """A value as text. A list is its items between semicolons, and a list of records has a line for each.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. So does each item, because a
    spreadsheet may be set to split at semicolons.
    """
    match value:
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case Mapping():
            return _record(value)
        case list() | tuple():
            is_nested = any(isinstance(item, Mapping | list | tuple) for item in value)
            return ("\n" if is_nested else "; ").join(map(cell, value))
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _record(fields: Mapping[object, object]) -> str:
    """Its fields that have a value. One that has parts of its own stands in brackets."""
    parts = []
    for name, value in fields.items():
        if text := cell(value):
            has_parts = isinstance(value, Mapping | list | tuple)
            parts.append(f"{cell(name)}: ({text})" if has_parts else f"{cell(name)}: {text}")
    return "; ".join(parts)


def to_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([cell(value) for value in row] for row in rows)
    return text.getvalue()

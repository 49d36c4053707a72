"""Rows in a terminal: as a table, JSON or CSV."""

import json
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from enum import StrEnum

WIDEST = 100

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"

    def unless(self, *, as_json: bool, as_csv: bool) -> "Format":
        """The short flags win over --format."""
        if as_json:
            return Format.JSON
        return Format.CSV if as_csv else self


def line_width() -> int:
    return min(WIDEST, shutil.get_terminal_size((WIDEST, 0)).columns)


def plain(value: object) -> str:
    """Users' text with nothing in it that a terminal would obey."""
    if value is None:
        return ""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return _CONTROL.sub("\ufffd", text)


def print_rows(
    columns: Sequence[str], rows: Sequence[Mapping[str, object]], form: Format = Format.TABLE
) -> None:
    if form is Format.JSON:
        print(json.dumps(rows, indent=2))
    elif form is Format.CSV:
        from rcm_contracts.export import to_csv

        sys.stdout.write(to_csv([columns, *([row[column] for column in columns] for row in rows)]))
    else:
        from rich.console import Console
        from rich.table import Column, Table
        from rich.text import Text

        table = Table(*(Column(name, overflow="fold") for name in columns), box=None, pad_edge=False)
        for row in rows:
            table.add_row(*(Text(plain(row[column])) for column in columns))
        Console(width=None if sys.stdout.isatty() else 10_000).print(table)

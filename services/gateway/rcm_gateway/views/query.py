"""A request for one page of a view."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rcm_contracts.base import EVERYONE, Role, Row, describe
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.standing import Market
from rcm_runtime.database import Pool

Value = str | bool | int | Decimal | date | datetime

# Each row, with the cursor that would resume after it.
Found = list[tuple[int, Row]]


@dataclass(frozen=True)
class Query:
    kind: type[Row]
    reader: Sender
    filters: Mapping[str, Value]
    after: int | None
    limit: int
    newest_first: bool
    now: datetime
    market: Market
    pool: Pool

    def wants(self, row: Row) -> bool:
        reader = self.reader
        allowed = reader.role is not Role.PARTICIPANT or {reader.participant, EVERYONE}.intersection(
            row.audience()
        )
        return bool(allowed) and all(getattr(row, name) == value for name, value in self.filters.items())

    def page_of(self, rows: list[Row]) -> Found:
        """Page rows that are all at hand."""
        found = [(n, row) for n, row in enumerate(rows) if self.wants(row)]
        if self.newest_first:
            return [each for each in reversed(found) if self.after is None or each[0] < self.after][
                : self.limit
            ]
        return [each for each in found if self.after is None or each[0] > self.after][: self.limit]

    def paging_sql(self, column: str) -> str:
        """Ends a WHERE clause. Both numbers are integers that have been validated."""
        beyond = (
            "" if self.after is None else f"AND {column} {'<' if self.newest_first else '>'} {self.after:d}"
        )
        return f"{beyond} ORDER BY {column} {'DESC' if self.newest_first else ''} LIMIT {self.limit:d}"


@cache
def _adapter(kind: type[Row], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(kind.model_fields[name].rebuild_annotation())


def read_filter(kind: type[Row], name: str, text: object) -> Value:
    """A filter's value as the field's own type, so that numbers compare by value and times by instant."""
    if name not in kind.model_fields:
        raise Refused(
            "invalid", f"{name[:100]!r}: is not one of this view's fields, {', '.join(kind.model_fields)}"
        )
    try:
        value = _adapter(kind, name).validate_python(text)
    except ValidationError as error:
        raise Refused("invalid", f"{name}: {describe(error).removeprefix('body: ')}") from None
    if not isinstance(value, Value):
        raise Refused("invalid", f"{name}: cannot be filtered on")
    if (
        "\0" in str(value)
        or len(str(value)) > 1_000
        or (isinstance(value, Decimal) and abs(value.adjusted()) > 100)
    ):
        raise Refused("invalid", f"{name}: is not a value that any row could have")
    return value

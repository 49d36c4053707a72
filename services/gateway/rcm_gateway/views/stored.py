"""Views whose rows the services have shown."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from pydantic_core import to_json

from rcm_contracts.base import EVERYONE, Role, Row
from rcm_contracts.gateway import MAX_PAGE
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Sender
from rcm_contracts.registry_views import FacilityRow
from rcm_contracts.testing import SeasonRow
from rcm_gateway.store import TAGGED
from rcm_gateway.views.query import Found, Query, Value


class Where:
    """SQL conditions on view_rows. Every value is a parameter."""

    def __init__(self, view: str) -> None:
        self.view = view
        self.values: list[object] = []
        self._conditions: list[str] = []
        self.add("view = {}", view)

    def __str__(self) -> str:
        return " AND ".join(self._conditions)

    def add(self, condition: str, *values: object) -> None:
        first = len(self.values) + 1
        self._conditions.append(condition.format(*(f"${first + n}" for n in range(len(values)))))
        self.values += values

    def seen_by(self, participant: str) -> None:
        self.add("tags && {}", [f"{self.view}@{who}" for who in (participant, EVERYONE)])

    def one_of(self, field: str, values: Iterable[str]) -> None:
        assert field in TAGGED, field
        self.add("tags && {}", [f"{self.view}.{field}={value}" for value in values])

    def equal(self, field: str, value: Value) -> None:
        if field in TAGGED and isinstance(value, str | int):
            self.add("tags @> {}", [f"{self.view}.{field}={value}"])
        elif isinstance(value, Decimal):
            self.add("CASE WHEN view = $1 THEN (document ->> {})::numeric = {} END", field, value)
        elif isinstance(value, datetime):
            self.add("CASE WHEN view = $1 THEN (document ->> {})::timestamptz = {} END", field, value)
        else:
            self.add("document -> {}::text = {}::jsonb", field, to_json(value).decode())

    def matching(self, filters: Mapping[str, Value], now: datetime) -> None:
        for field, value in filters.items():
            if self.view == Obligation.view and field == "status" and value in ("open", "overdue"):
                # Both are stored as open. The clock tells them apart.
                self.equal(field, "open")
                overdue = "CASE WHEN view = $1 THEN ((document ->> 'due')::timestamptz < {}) = {} END"
                self.add(overdue, now, value == "overdue")
            else:
                self.equal(field, value)


async def seasons(query: Query) -> Found:
    """Intervals go missing as time passes, so that count can be filtered on only once the rows are read."""
    others = dict(query.filters)
    count = others.pop("missing_intervals", None)
    if count is None:
        return await stored(query)
    found: Found = []
    page = replace(query, filters=others, limit=MAX_PAGE)
    while len(found) < query.limit and (rows := await stored(page)):
        found += [(place, row) for place, row in rows if query.wants(row)]
        page = replace(page, after=rows[-1][0])
    return found[: query.limit]


async def stored(query: Query) -> Found:
    where = Where(query.kind.view)
    if query.reader.role is Role.PARTICIPANT:
        where.seen_by(str(query.reader))
    where.matching(query.filters, query.now)
    sql = f"SELECT position, document FROM view_rows WHERE {where} {query.paging_sql('position')}"
    return [
        (at, as_shown(query.kind.model_validate_json(text), query.reader, query.now))
        for at, text in await query.pool.fetch(sql, *where.values)
    ]


def as_shown(row: Row, reader: Sender, now: datetime) -> Row:
    """A stored row as a reader who may see it is shown it."""
    if isinstance(row, Obligation | SeasonRow):
        return row.as_of(now)
    if isinstance(row, FacilityRow) and reader.role is Role.PARTICIPANT:
        # A meter of other days may have been there under another owner.
        return row.model_copy(update={"other_meters": ()})
    return row

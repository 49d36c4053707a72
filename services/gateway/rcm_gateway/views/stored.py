"""Views whose rows the services have shown. They share one table, and its indexes."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from asyncpg import Record

from rcm_contracts.base import Role, Row
from rcm_contracts.delivery import Progress
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Sender
from rcm_contracts.registry_views import FacilityRow
from rcm_contracts.testing import SeasonRow
from rcm_gateway.store import FACETS, MAX_TAG_BYTES, TAGGED
from rcm_gateway.views import tallies
from rcm_gateway.views.fields import Field, fields_of
from rcm_gateway.views.filters import Value
from rcm_gateway.views.query import Found, Query
from rcm_gateway.views.sql import SQL_TYPES, Conditions, Rows, Table
from rcm_gateway.views.tags import audience_tags, tag
from rcm_gateway.views.totals import Totals

# Each of these indexed columns holds the first of its fields that a row has.
DATE_COLUMNS = {
    "period": ("period", "day", "month"),
    "moment": ("start", "interval", "submitted_at", "issued_at", "entered_at", "due", "at"),
}
# A walk goes this many times as far as a page of evenly spread rows would need.
_WALK_SLACK = 3
_EVERY_ROW = 10**9


class Stored(Table):
    """Tags find rows in no order, and the order's index knows no tags. So a page is read in one of two ways.

    Where many rows match, it *walks* along the view in order until the page is full. Where few do, it
    *gathers* them all by their tags or dates, and sorts those. The tallies say which is the case.
    """

    source = "view_rows"
    columns = "position, document"
    place = (("position", int),)

    def __init__(self, query: Query) -> None:
        super().__init__(query)
        self.view = query.kind.view
        self._date_columns = _date_columns(fields_of(query.kind))
        self._tags = {
            name: tag(self.view, name, "open" if self._is_by_clock(name, value) else value)
            for name, value in query.filters.items()
            if name in TAGGED and len(str(value).encode()) <= MAX_TAG_BYTES
        }
        self._dates = [bounds for name, bounds in query.ranges.items() if name in self._date_columns]
        self._has_tags = bool(self._tags or query.reader.participant)
        untagged = query.filters.keys() - self._tags.keys()
        self._on_one_date = not untagged.isdisjoint(self._date_columns)
        self._has_dates = self._on_one_date or bool(self._dates)

    def row(self, record: Record) -> Row:
        row = self.query.kind.model_validate_json(record["document"])
        return as_shown(row, reader=self.query.reader, now=self.query.now)

    def seen_by(self, where: Conditions, participant: str) -> None:
        where.add("tags && {}", audience_tags(self.view, participant=participant))

    def value(self, field: Field, where: Conditions) -> str:
        if field.name in self._date_columns:
            return self._date_columns[field.name]
        text = f"document ->> '{field.name}'"
        if self.view == Obligation.view and field.name == "status":
            is_late = f"{text} = 'open' AND moment < {where.parameter(self.query.now)}"
            return f"CASE WHEN {is_late} THEN 'overdue' ELSE {text} END"
        if field.default is not None:
            text = f"coalesce({text}, {where.parameter(str(field.default))})"
        if field.scale not in SQL_TYPES:
            return f'({text}) COLLATE "C"'
        # Another view's field of the same name may be of another type.
        return f"CASE WHEN view = '{self.view}' THEN ({text})::{SQL_TYPES[field.scale]} END"

    def equal(self, where: Conditions, field: Field, value: Value) -> None:
        if field.name in self._tags:
            where.add("tags @> {}", [self._tags[field.name]])
        if not self._tag_settles(field.name):
            super().equal(where, field, value)

    async def rows(self) -> Rows:
        sort = self.query.sort
        if sort and sort.field.name not in self._date_columns:
            return await self._gather()
        if not (sort or self._has_tags or self._has_dates):
            return await self.page_from(self.source, self.beyond_cursor(self._matching()))
        if steps := await self._steps_worth_walking():
            rows = await self._walk(steps)
            if len(rows) == self.query.limit or not await self._goes_on_past(steps):
                return rows
        return await self._gather()

    async def totals(self) -> Totals:
        facets = [name for name in FACETS if self._tag_settles(name)]
        kept = None if self.view == Progress.view else await tallies.totals(self.query, facets=facets)
        return kept or await self.totals_of(self._matching())

    def _tag_settles(self, name: str) -> bool:
        """Whether a filter's tag picks out just the rows that it wants."""
        return name in self._tags and not self._is_by_clock(name, self.query.filters[name])

    def _is_by_clock(self, name: str, value: Value) -> bool:
        """Duties that are open and those that are overdue are both stored as open."""
        return self.view == Obligation.view and name == "status" and value in ("open", "overdue")

    def _matching(self) -> Conditions:
        where = self.wanted(Conditions())
        # A tag names its view. To say it again would invite a scan of the whole view.
        if self._has_dates or not self._has_tags:
            where.add(f"view = '{self.view}'")
        return where

    async def _steps_worth_walking(self) -> int:
        """None are, if gathering would touch fewer rows."""
        if self._on_one_date or any(name not in FACETS for name in self._tags):
            return 0
        steps = _WALK_SLACK * self.query.limit
        if not self._has_tags:
            return steps
        is_between_dates = any(None not in (bounds.low, bounds.high) for bounds in self._dates)
        if is_between_dates and not self.query.sort:
            return 0
        matching, in_view = await tallies.share(self.query, self._tags.values())
        steps = steps * in_view // max(matching, 1)
        return steps if steps < _WALK_SLACK * matching else 0

    def _ahead(self, where: Conditions) -> str:
        """The view's rows beyond the cursor, as an index holds them in order."""
        where.add(f"view = '{self.view}'")
        if (sort := self.query.sort) and sort.field.name in self.query.ranges:
            self.within(where, self.query.ranges[sort.field.name])
        elif sort:
            where.add(f"{self.key(sort.field, where)} IS NOT NULL")
        return f"FROM view_rows WHERE {self.beyond_cursor(where)} ORDER BY {self.order(where)}"

    async def _walk(self, steps: int) -> Rows:
        where = self.wanted(Conditions())
        # A limit that the planner cannot see keeps it to the index.
        stretch = f"SELECT * {self._ahead(where.another())} LIMIT (SELECT {where.parameter(steps)}::bigint)"
        return await self.page_from(f"({stretch}) AS stretch", where)

    async def _goes_on_past(self, steps: int) -> bool:
        where = Conditions()
        sql = f"SELECT true {self._ahead(where)} LIMIT 1 OFFSET (SELECT {where.parameter(steps)}::bigint)"
        return bool(await self.query.pool.fetchval(sql, *where.values))

    async def _gather(self) -> Rows:
        matching = self._matching()
        # OFFSET keeps the planner from walking after all.
        source = f"(SELECT * FROM view_rows WHERE {matching} OFFSET 0) AS matching"
        return await self.page_from(source, self.beyond_cursor(matching.another()))


def _date_columns(fields: Mapping[str, Field]) -> dict[str, str]:
    """The fields that are sure to be in an indexed column, and which one."""
    columns = {}
    for column, names in DATE_COLUMNS.items():
        first = next((fields[name] for name in names if name in fields), None)
        if first and not first.nullable:
            columns[first.name] = column
    return columns


async def seasons(query: Query) -> Found:
    """Intervals go missing as time passes, so their count is known only once the rows are read."""
    if not query.mentions("missing_intervals"):
        return await Stored.answer(query)
    filters = {name: value for name, value in query.filters.items() if name != "missing_intervals"}
    ranges = {name: bounds for name, bounds in query.ranges.items() if name != "missing_intervals"}
    stored = await every_row(replace(query, filters=filters, ranges=ranges))
    places = {row.key(): cursor.place for cursor, row in stored}
    return query.page_of((row for _, row in stored), lambda row: places[row.key()])


async def every_row(query: Query) -> Rows:
    """All that a query's filters leave, whichever page it is for."""
    return await Stored(replace(query, sort=None, descending=False, after=None, limit=_EVERY_ROW)).rows()


def as_shown(row: Row, *, reader: Sender, now: datetime) -> Row:
    """A stored row as a reader who may see it is shown it."""
    if isinstance(row, Obligation | SeasonRow):
        return row.as_of(now)
    if isinstance(row, FacilityRow) and reader.role is Role.PARTICIPANT:
        # A meter of other days may have been there under another owner.
        return row.model_copy(update={"other_meters": ()})
    return row

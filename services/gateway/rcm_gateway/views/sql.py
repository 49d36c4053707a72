"""A query as SQL, for any table that holds a view. Whatever a reader typed goes in as a parameter."""

from abc import ABC, abstractmethod
from typing import ClassVar

from asyncpg import Record

from rcm_contracts.base import Row
from rcm_gateway.views.cursors import Cursor
from rcm_gateway.views.fields import SORTED_LENGTH, Field, Scale, fields_of, searched, summed
from rcm_gateway.views.filters import Range, Value
from rcm_gateway.views.query import Found, Query
from rcm_gateway.views.totals import Subtotal, Totals, add_up, sums_credits

Rows = list[tuple[Cursor, Row]]

_KEY_TYPES = {Scale.NUMBER: "numeric", Scale.TIME: "timestamptz"}
SQL_TYPES = _KEY_TYPES | {Scale.FLAG: "boolean"}


class Conditions:
    """A WHERE clause, and the parameters of the statement that it is in."""

    def __init__(self) -> None:
        self.values: list[object] = []
        self._conditions: list[str] = []

    def __str__(self) -> str:
        return " AND ".join(self._conditions) or "true"

    def parameter(self, value: object) -> str:
        self.values.append(value)
        return f"${len(self.values)}"

    def add(self, condition: str, *values: object) -> None:
        self._conditions.append(condition.format(*map(self.parameter, values)))

    def another(self) -> "Conditions":
        """A further clause of the same statement."""
        other = Conditions()
        other.values = self.values
        return other


class Table(ABC):
    """Answers one query from the table that holds a view. By default each field is a column."""

    source: ClassVar[str]
    columns: ClassVar[str]
    # The columns that give the view's own order, and tell any two rows apart.
    place: ClassVar[tuple[tuple[str, type], ...]]
    # In a view of credits, the number of Trading Days for which a row's figures hold.
    days: ClassVar[str] = "days_in(period)"

    def __init__(self, query: Query) -> None:
        self.query = query
        self.after = query.resuming(*(kind for _, kind in self.place))
        self._place = [column for column, _ in self.place]

    @classmethod
    async def answer(cls, query: Query) -> Found:
        table = cls(query)
        return Found(await table.rows(), await table.totals() if query.with_totals else None)

    @abstractmethod
    def row(self, record: Record) -> Row: ...

    @abstractmethod
    def seen_by(self, where: Conditions, participant: str) -> None: ...

    def value(self, field: Field, where: Conditions) -> str:
        return field.name

    def key(self, field: Field, where: Conditions) -> str:
        """As `Field.key`."""
        value = self.value(field, where)
        match field.scale:
            case Scale.SEASON:
                return f"right({value}, 4) || CASE left({value}, 6) WHEN 'summer' THEN '-10' ELSE '-04' END"
            case Scale.TEXT | Scale.FLAG:
                return f'lower(left(({value})::text, {SORTED_LENGTH})) COLLATE "C"'
        return value

    def equal(self, where: Conditions, field: Field, value: Value) -> None:
        sql_type = SQL_TYPES.get(field.scale, "text")
        where.add(
            f"{self.value(field, where)} = {{}}::{sql_type}", str(value) if sql_type == "text" else value
        )

    def within(self, where: Conditions, bounds: Range) -> None:
        key, sql_type = self.key(bounds.field, where), SQL_TYPES.get(bounds.field.scale, "text")
        if month := bounds.month_begun:
            where.add(f"{key} >= {{0}} AND ({key} = {{0}} OR {key} >= {{1}})", month, bounds.low)
        elif bounds.low is not None:
            where.add(f"{key} >= {{}}::{sql_type}", bounds.low)
        if bounds.high is not None:
            where.add(f"{key} <= {{}}::{sql_type}", bounds.high)

    def wanted(self, where: Conditions) -> Conditions:
        """Add who is reading, and all that they asked of a row."""
        query = self.query
        if query.reader.participant:
            self.seen_by(where, query.reader.participant)
        for name, value in query.filters.items():
            self.equal(where, fields_of(query.kind)[name], value)
        for bounds in query.ranges.values():
            self.within(where, bounds)
        if query.search:
            matches = (f"{self.value(field, where)} ~ {{0}}" for field in searched(query.kind))
            where.add(f"({' OR '.join(matches)})", query.search)
        return where

    def beyond_cursor(self, where: Conditions) -> Conditions:
        if self.after is None:
            return where
        sort, past = self.query.sort, "<" if self.query.descending else ">"
        place, last_place = ", ".join(self._place), ", ".join(map(where.parameter, self.after.place))
        if sort is None:
            where.add(f"({place}) {past} ({last_place})")
            return where
        key = self.key(sort.field, where)
        if self.after.key is None:
            where.add(f"{key} IS NULL AND ({place}) {past} ({last_place})")
        else:
            last_key = f"{where.parameter(self.after.key)}::{_KEY_TYPES.get(sort.field.scale, 'text')}"
            follows = f"({key}, {place}) {past} ({last_key}, {last_place})"
            where.add(f"({follows} OR {key} IS NULL)" if sort.field.nullable else follows)
        return where

    def order(self, where: Conditions) -> str:
        sort, direction = self.query.sort, "DESC" if self.query.descending else "ASC"
        terms = [f"{column} {direction}" for column in self._place]
        if sort:
            nulls = "NULLS LAST" if sort.field.nullable else ""
            terms.insert(0, f"{self.key(sort.field, where)} {direction} {nulls}")
        return ", ".join(terms)

    async def page_from(self, source: str, where: Conditions) -> Rows:
        sort = self.query.sort
        sql = f"""
            SELECT {self.key(sort.field, where) if sort else "NULL"} AS sort_key, {self.columns}
            FROM {source} WHERE {where} ORDER BY {self.order(where)} LIMIT {self.query.limit:d}
        """
        return await self.query.pacer.map(self._with_cursor, await self.query.pool.fetch(sql, *where.values))

    def _with_cursor(self, record: Record) -> tuple[Cursor, Row]:
        return Cursor(record["sort_key"], tuple(record[column] for column in self._place)), self.row(record)

    async def rows(self) -> Rows:
        return await self.page_from(self.source, self.beyond_cursor(self.wanted(Conditions())))

    async def totals(self) -> Totals:
        return await self.totals_of(self.wanted(Conditions()))

    async def totals_of(self, where: Conditions) -> Totals:
        kind = self.query.kind
        days = self.days if sums_credits(kind) else "1"
        sums = {field.name: f"coalesce(sum({self.value(field, where)}), 0)" for field in summed(kind)}
        columns = ", ".join([days, "count(*)", *sums.values()])
        sql = f"SELECT {columns} FROM {self.source} WHERE {where} GROUP BY 1"
        records = await self.query.pool.fetch(sql, *where.values)
        return add_up(
            kind,
            (Subtotal(days, rows, dict(zip(sums, values, strict=True))) for days, rows, *values in records),
        )

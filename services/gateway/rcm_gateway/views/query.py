"""A request for one page of a view, and how to answer it from rows that are all at hand."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

from rcm_contracts.base import EVERYONE, Role, Row
from rcm_contracts.calendar import days_of
from rcm_contracts.outcomes import Sender
from rcm_contracts.standing import Market
from rcm_gateway.pacing import Pacer
from rcm_gateway.views.cursors import Cursor, Place, not_ours
from rcm_gateway.views.fields import searched, summed
from rcm_gateway.views.filters import Range, Sort, Value
from rcm_gateway.views.totals import Subtotal, Totals, add_up, sums_credits
from rcm_runtime.database import Pool

R = TypeVar("R", bound=Row)


class Found(NamedTuple):
    # Each with the cursor that would resume after it.
    rows: Sequence[tuple[Cursor, Row]]
    totals: Totals | None


@dataclass(frozen=True, kw_only=True)
class Query:
    kind: type[Row]
    reader: Sender
    filters: Mapping[str, Value]
    ranges: Mapping[str, Range]
    # A regular expression.
    search: str | None
    sort: Sort | None
    descending: bool
    after: Cursor | None
    limit: int
    with_totals: bool
    now: datetime
    market: Market
    pool: Pool
    pacer: Pacer

    def mentions(self, name: str) -> bool:
        sorted_by = self.sort.field.name if self.sort else None
        return name in (*self.filters, *self.ranges, sorted_by)

    def allows(self, name: str, value: object) -> bool:
        """Whether a row could be wanted if one of its fields had this value."""
        if name in self.filters and self.filters[name] != value:
            return False
        return name not in self.ranges or self.ranges[name].holds(value)

    def wants(self, row: Row) -> bool:
        reader = self.reader
        if reader.role is Role.PARTICIPANT and {reader.participant, EVERYONE}.isdisjoint(row.audience()):
            return False
        if not all(self.allows(name, getattr(row, name)) for name in (*self.filters, *self.ranges)):
            return False
        if self.search is None:
            return True
        return any(re.search(self.search, getattr(row, field.name) or "") for field in searched(self.kind))

    def resuming(self, *place_types: type) -> Cursor | None:
        """The cursor, if it has the form of this view's."""
        if self.after and tuple(map(type, self.after.place)) != place_types:
            raise not_ours()
        return self.after

    def page_of(self, rows: Iterable[R], place: Callable[[R], Place]) -> Found:
        """Page rows that are all at hand. No two may have the same place."""
        wanted = [row for row in rows if self.wants(row)]
        found = [(Cursor(self._sort_key(row), place(row)), row) for row in wanted]
        found.sort(key=lambda each: self._rank(each[0]), reverse=self.descending)
        if found and (after := self.resuming(*map(type, found[0][0].place))):
            found = [each for each in found if self._follows(each[0], after)]
        return Found(found[: self.limit], self._totals(wanted) if self.with_totals else None)

    def nothing(self) -> Found:
        return Found([], self._totals([]) if self.with_totals else None)

    def _sort_key(self, row: Row) -> Any:
        return self.sort.field.key(getattr(row, self.sort.field.name)) if self.sort else None

    def _rank(self, cursor: Cursor) -> tuple[Any, ...]:
        """Rows without a value come last, whichever way the rest run."""
        is_empty = cursor.key is None
        return is_empty != self.descending, cursor.key, cursor.place

    def _follows(self, cursor: Cursor, after: Cursor) -> bool:
        if self.descending:
            return self._rank(cursor) < self._rank(after)
        return self._rank(cursor) > self._rank(after)

    def _totals(self, rows: Sequence[Row]) -> Totals:
        return add_up(self.kind, map(self._subtotal, rows))

    def _subtotal(self, row: Row) -> Subtotal:
        days = len(days_of(dict(row)["period"])) if sums_credits(self.kind) else 1
        values = {field.name: getattr(row, field.name) for field in summed(self.kind)}
        return Subtotal(days, 1, {name: value for name, value in values.items() if value is not None})

"""Reading any view as some sender. Everything that shows data, the console too, comes through here."""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from datetime import datetime
from functools import partial
from typing import TypeVar, cast

from rcm_contracts.allocation_totals import AllocationTotalsRow
from rcm_contracts.allocations import NetCreditsRow, PositionRow
from rcm_contracts.base import Role, Row
from rcm_contracts.gateway import MAX_PAGE, Page, RequestRow, TokenRow
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.registry_views import CreditsRow, DirectoryRow, FacilityRow, ParameterRow, WindowRow
from rcm_contracts.standing import Market
from rcm_contracts.sweeps import DeadLetterCause
from rcm_contracts.testing import SeasonRow
from rcm_gateway.patience import promptly
from rcm_gateway.views import allocations, cursors, dead_letters, own, standing
from rcm_gateway.views.filters import read_filters, read_search, read_sort
from rcm_gateway.views.query import Found, Query
from rcm_gateway.views.stored import Stored, seasons
from rcm_gateway.withheld import redacted, refuse_probing
from rcm_gateway.workload import Workload
from rcm_runtime.database import Pool

R = TypeVar("R", bound=Row)

PAGE = 200

_WORKED_OUT: dict[type[Row], Callable[[Query], Awaitable[Found]]] = {
    CreditsRow: standing.credits,
    DirectoryRow: standing.directory,
    SeasonRow: seasons,
    WindowRow: standing.windows,
    ParameterRow: standing.parameters,
    PositionRow: allocations.positions,
    NetCreditsRow: allocations.NetCredits.answer,
    AllocationTotalsRow: allocations.AllocationTotals.answer,
    RequestRow: own.Requests.answer,
    TokenRow: own.tokens,
    DeadLetterCause: dead_letters.causes,
}
# A position is stored from its first allocation on, and a season only has its gaps counted on reading.
NEVER_STORED = _WORKED_OUT.keys() - {PositionRow, SeasonRow}


def may_read(reader: Sender, kind: type[Row]) -> bool:
    """A metering system needs to know which meters are whose, and nothing more."""
    return reader.role is not Role.METERING or kind is FacilityRow


def check_readable(reader: Sender, kind: type[Row]) -> None:
    if not may_read(reader, kind):
        raise Refused("forbidden", "A metering token reads only the facilities view.")


class Views:
    def __init__(
        self, pool: Pool, standing: Callable[[], Awaitable[tuple[datetime, Market]]], workload: Workload
    ) -> None:
        self._workload = workload
        self._pool = pool
        self._standing = standing

    async def page(
        self,
        reader: Sender,
        kind: type[R],
        filters: Mapping[str, object],
        *,
        cursor: str | None = None,
        limit: int = PAGE,
        newest_first: bool = False,
        sort: str | None = None,
        search: str | None = None,
        totals: bool = False,
    ) -> Page[R]:
        """Rows in the order in which they first appeared, unless sorted by "FIELD" or "-FIELD".

        A filter's name may end in ".from" or ".to". A sort sets the direction, whatever newest_first says.
        """
        check_readable(reader, kind)
        values, ranges = read_filters(kind, filters)
        order = read_sort(kind, sort) if sort else None
        refuse_probing(kind, [*values, (sort or "").removeprefix("-")], reader=reader)
        now, market = await self._standing()
        query = Query(
            kind=kind,
            reader=reader,
            filters=values,
            ranges=ranges,
            search=read_search(kind, search) if search else None,
            sort=order,
            descending=order.descending if order else newest_first,
            after=None if cursor is None else cursors.decode(cursor, kind.view, order),
            limit=limit + 1,
            with_totals=totals,
            now=now,
            market=market,
            pool=self._pool,
            pacer=self._workload.pacer,
        )
        async with self._workload.reads.of(reader):
            with promptly():
                found = await _WORKED_OUT.get(kind, Stored.answer)(query)
        shown, has_more = found.rows[:limit], len(found.rows) > limit
        return Page(
            rows=await query.pacer.map(lambda each: cast(R, redacted(each[1], reader=reader)), shown),
            next=cursors.encode(shown[-1][0], kind.view, order) if has_more else None,
            count=found.totals.rows if found.totals else None,
            totals=found.totals.sums if found.totals else None,
            totals_unit=found.totals.unit if found.totals else None,
        )

    async def pages(
        self,
        reader: Sender,
        kind: type[R],
        filters: Mapping[str, object],
        *,
        newest_first: bool = False,
        sort: str | None = None,
        search: str | None = None,
    ) -> AsyncIterator[list[R]]:
        read = partial(
            self.page,
            reader,
            kind,
            filters,
            limit=MAX_PAGE,
            newest_first=newest_first,
            sort=sort,
            search=search,
        )
        page = await read()
        yield page.rows
        while page.next:
            page = await read(cursor=page.next)
            yield page.rows

    async def count(self, kind: type[Row], status: str) -> int:
        """For a gauge: how many rows have a status."""
        page = await self.page(Sender(role=Role.OPERATOR), kind, {"status": status}, limit=1, totals=True)
        return page.count or 0

    async def rows(self, reader: Sender, kind: type[R], /, **filters: object) -> list[R]:
        return [row async for rows in self.pages(reader, kind, filters) for row in rows]

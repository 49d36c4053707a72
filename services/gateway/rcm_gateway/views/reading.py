"""Reading any view as some sender. Everything that shows data, the console too, comes through here."""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from datetime import datetime
from typing import TypeVar, cast

from rcm_contracts.allocations import NetCreditsRow, PositionRow
from rcm_contracts.base import Role, Row
from rcm_contracts.gateway import MAX_PAGE, Page, RequestRow, TokenRow
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.registry_views import CreditsRow, DirectoryRow, FacilityRow, ParameterRow, WindowRow
from rcm_contracts.standing import Market
from rcm_contracts.sweeps import DeadLetterCause
from rcm_contracts.testing import SeasonRow
from rcm_gateway.patience import promptly
from rcm_gateway.views import allocations, dead_letters, own, standing
from rcm_gateway.views.query import Found, Query, read_filter
from rcm_gateway.views.stored import Where, seasons, stored
from rcm_runtime.database import Pool
from rcm_runtime.gauges import count_of

R = TypeVar("R", bound=Row)

PAGE = 200

_WORKED_OUT: dict[type[Row], Callable[[Query], Awaitable[Found]]] = {
    CreditsRow: standing.credits,
    DirectoryRow: standing.directory,
    SeasonRow: seasons,
    WindowRow: standing.windows,
    ParameterRow: standing.parameters,
    PositionRow: allocations.positions,
    NetCreditsRow: allocations.net_credits,
    RequestRow: own.requests,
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
    def __init__(self, pool: Pool, standing: Callable[[], Awaitable[tuple[datetime, Market]]]) -> None:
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
    ) -> Page[R]:
        """Rows in the order in which they first appeared."""
        check_readable(reader, kind)
        if cursor is not None and not (cursor.isascii() and cursor.isdigit() and len(cursor) <= 18):
            raise Refused("invalid", "cursor: is not one that this view gave out")
        typed = {name: read_filter(kind, name, value) for name, value in filters.items()}
        now, market = await self._standing()
        after = int(cursor) if cursor else None
        query = Query(kind, reader, typed, after, limit + 1, newest_first, now, market, self._pool)
        with promptly():
            found = await _WORKED_OUT.get(kind, stored)(query)
        more = str(found[limit - 1][0]) if len(found) > limit else None
        return Page(rows=[cast(R, row) for _, row in found[:limit]], next=more)

    async def pages(
        self, reader: Sender, kind: type[R], filters: Mapping[str, object]
    ) -> AsyncIterator[list[R]]:
        page = await self.page(reader, kind, filters, limit=MAX_PAGE)
        yield page.rows
        while page.next:
            page = await self.page(reader, kind, filters, cursor=page.next, limit=MAX_PAGE)
            yield page.rows

    async def count(self, kind: type[Row], status: str) -> int:
        """For a gauge: how many stored rows have a status, without fetching them."""
        now, _ = await self._standing()
        where = Where(kind.view)
        where.matching({"status": status}, now)
        return int(await self._pool.fetchval(count_of(f"view_rows WHERE {where}"), *where.values))

    async def rows(self, reader: Sender, kind: type[R], /, **filters: object) -> list[R]:
        return [row async for rows in self.pages(reader, kind, filters) for row in rows]

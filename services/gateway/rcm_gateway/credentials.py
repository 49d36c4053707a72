"""Looking up tokens and console sessions, which any stranger can make the gateway do.

The look-ups have one database connection of their own, and all that arrive during one query share the next.
So a flood of bad tokens takes no connection from the journal, and a good token waits for at most two queries.
"""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import datetime

from asyncpg import Record

from rcm_runtime.database import WatchedPool
from rcm_runtime.sessions import Session

# For each look-up in progress, the hash that it seeks.
_Sought = dict[asyncio.Future[Record | None], bytes]


class Credentials:
    def __init__(self, pool: WatchedPool, now: Callable[[], Awaitable[datetime]]) -> None:
        self._open_session = pool.watchdog.open_session
        self._now = now
        self._session: Session | None = None
        self._by_query: dict[str, _Sought] = {}
        self._wanted = asyncio.Event()

    async def find(self, query: str, hashed: bytes) -> Record | None:
        """The query takes an array of hashes and the time, and gives each row's hash in the column sought."""
        found: asyncio.Future[Record | None] = asyncio.Future()
        self._by_query.setdefault(query, {})[found] = hashed
        self._wanted.set()
        return await found

    async def serve(self) -> None:
        try:
            while True:
                await self._wanted.wait()
                self._wanted.clear()
                by_query, self._by_query = self._by_query, {}
                for query, sought in by_query.items():
                    await self._answer(query, sought)
        finally:
            if self._session:
                self._session.terminate()

    async def _answer(self, query: str, sought: _Sought) -> None:
        try:
            if self._session is None or self._session.is_closed():
                self._session = await self._open_session()
            rows = await self._session.fetch(query, list(set(sought.values())), await self._now())
        except Exception as error:
            for found in sought:
                if not found.done():
                    found.set_exception(error)
            return
        by_hash = {row["sought"]: row for row in rows}
        for found, hashed in sought.items():
            if not found.done():
                found.set_result(by_hash.get(hashed))

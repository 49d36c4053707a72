"""Waiting for a reader's rows to change, with no database connection held."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

from rcm_gateway.feed import store
from rcm_gateway.patience import at_leisure
from rcm_runtime.database import Pool

POLL_SECONDS = 0.1


class Waiting:
    """One poll serves every request that waits at this replica, and sees the commits of all replicas."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._waiters: dict[asyncio.Event, Mapping[str, int]] = {}
        self._wanted = asyncio.Event()
        self._closed = False

    async def for_change(self, marks: Mapping[str, int], seconds: float) -> bool:
        """Whether any of these readers passed its mark in that time."""
        if self._closed or seconds <= 0:
            return False
        woken = asyncio.Event()
        self._waiters[woken] = marks
        self._wanted.set()
        try:
            with at_leisure(), suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), seconds)
        finally:
            del self._waiters[woken]
        return woken.is_set() and not self._closed

    async def poll(self) -> None:
        while True:
            if not self._waiters:
                self._wanted.clear()
                await self._wanted.wait()
            await asyncio.sleep(POLL_SECONDS)
            waiters = dict(self._waiters)
            latest = await store.marks(self._pool, {reader for marks in waiters.values() for reader in marks})
            for woken, marks in waiters.items():
                if any(latest[reader] != mark for reader, mark in marks.items()):
                    woken.set()

    def close(self) -> None:
        """End every wait, now and from now on, so that none holds up a shutdown."""
        self._closed = True
        for woken in self._waiters:
            woken.set()

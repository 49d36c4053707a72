"""Noticing that the database has gone silent, which TCP cannot if a proxy still acknowledges packets."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from weakref import WeakSet

import asyncpg

from rcm_runtime.sessions import Session

log = logging.getLogger(__name__)

# So many heartbeats fit into the silence that is tolerated.
BEATS = 5

_WRITABLE = "NOT pg_is_in_recovery()"
_EVICT = """
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE application_name = ANY($1) AND usename = session_user
"""


class Watchdog:
    """Sends heartbeats on a connection of its own, so a slow statement is never taken for silence.

    When that connection fails, the others have most likely gone the same way, and all are dropped together.
    """

    def __init__(self, connect: Callable[[], Awaitable[Session]], silence_seconds: float) -> None:
        self._connect = connect
        self._beat_seconds = silence_seconds / BEATS
        self._sessions: WeakSet[Session] = WeakSet()
        self._abandoned: set[str] = set()
        self._wake = asyncio.Event()
        self._watching: asyncio.Task[None] | None = None

    @property
    def reachable(self) -> bool:
        return self._watching is not None and not self._watching.done()

    async def open_session(self) -> Session:
        """The first connection to work is kept for heartbeats, so none is ever in use unwatched."""
        session = await self._connect()
        if not self.reachable:
            await self._watch_on(session)
            session = await self._connect()
        session.on_abandon = self._note_abandoned
        self._sessions.add(session)
        return session

    def stop(self) -> None:
        if self._watching:
            self._watching.cancel()

    def _note_abandoned(self, session: Session) -> None:
        self._abandoned.add(session.name)
        self._wake.set()

    async def _watch_on(self, own: Session) -> None:
        try:
            await self._beat_in_time(own)
        except BaseException:
            own.terminate()
            raise
        if self.reachable:  # another caller was quicker
            own.terminate()
            return
        self._watching = asyncio.create_task(self._watch(own))
        self._watching.add_done_callback(lambda _: own.terminate())

    async def _watch(self, own: Session) -> None:
        try:
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._beat_seconds):
                        await self._wake.wait()
                self._wake.clear()
                await self._beat_in_time(own)
        except Exception as error:
            log.warning("dropping every connection to PostgreSQL", extra={"cause": repr(error)})
            for session in list(self._sessions):
                session.abandon()

    async def _beat(self, own: Session) -> None:
        if not await own.holds(_WRITABLE):
            raise ConnectionError("the server is a standby")
        # The server may not have heard that a session was dropped, and it may hold a lane's lock.
        if names := set(self._abandoned):
            # Without the right to end them, the server's own timeouts have to do.
            with suppress(asyncpg.InsufficientPrivilegeError):
                await own.execute(_EVICT, list(names))
            self._abandoned -= names

    async def _beat_in_time(self, own: Session) -> None:
        """In several waits, so that a pause of this process uses up only one of them."""
        beat = asyncio.create_task(self._beat(own))
        try:
            for _ in range(BEATS):
                await asyncio.wait([beat], timeout=self._beat_seconds)
                if beat.done():
                    return beat.result()
            raise TimeoutError("no answer to a heartbeat")
        finally:
            beat.cancel()

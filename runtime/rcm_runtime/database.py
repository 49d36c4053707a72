"""Connections to a service's own schema."""

import asyncio
import secrets
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import asyncpg
from asyncpg.pool import PoolConnectionProxy

from rcm_runtime.failures import is_passing as is_passing
from rcm_runtime.sessions import PooledSession, Session, StatementTimeout
from rcm_runtime.settings import STATEMENT_SECONDS as STATEMENT_SECONDS
from rcm_runtime.settings import Settings
from rcm_runtime.watchdog import Watchdog

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record] | PoolConnectionProxy[asyncpg.Record]
    Pool: TypeAlias = asyncpg.Pool[asyncpg.Record]
else:
    Connection, Pool = asyncpg.Connection, asyncpg.Pool

CONNECT_SECONDS = 10
TRANSACTION_SECONDS = 300

# Of a statement, a lock, an idle transaction and a whole transaction.
_TIMEOUTS = ("57014", "55P03", "25P03", "25P04")


def is_timeout(error: BaseException | None) -> bool:
    """Whether work was cut short for taking too long, by us or by a limit that is set on the server."""
    if error is None:
        return False
    ours = isinstance(error, StatementTimeout)
    return ours or getattr(error, "sqlstate", None) in _TIMEOUTS or is_timeout(error.__cause__)


def count_writes(db: Connection) -> int:
    """A number that grows with each statement that may have changed something. It costs no round trip."""
    return cast(Session, db).writes


async def _leave_as_is(_: Connection) -> None:
    """No user of a connection changes its settings, so it needs no round trip to reset it."""


class Connector:
    """Opens sessions on a schema. It finds out for itself whether a pooler is in between."""

    def __init__(self, settings: Settings, schema: str) -> None:
        self._settings = settings
        self._schema = schema
        self._kind: type[Session] = Session

    async def connect(self, *, limited: bool = True) -> Session:
        """Only a migration should go without limits on the time that its statements take."""
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                while not (session := await self._try(self._kind, limited)):
                    pass
        except OSError as error:
            if is_passing(error):
                raise
            # Such as a socket file that has gone, or a host none of whose addresses answers.
            raise ConnectionError(f"PostgreSQL cannot be reached: {error}") from error
        return session

    async def _try(self, kind: type[Session], limited: bool) -> Session | None:
        """None if it is of the wrong kind."""
        session = await asyncpg.connect(
            self._settings.database_url.get_secret_value(),
            connection_class=kind,
            command_timeout=self._settings.statement_seconds if limited else None,
            statement_cache_size=0 if kind is PooledSession else 100,
            # A pooler refuses most other start-up parameters, or else ignores them.
            server_settings={"application_name": f"rcm-{self._schema}"},
        )
        try:
            session.keep_alive()
            self._kind = found = Session if await session.is_direct() else PooledSession
            if found is kind:
                session.name = f"rcm-{self._schema}-{secrets.token_hex(6)}"
                await session.configure(self._parameters(session, limited))
                return session
        except BaseException:
            session.terminate()
            raise
        session.terminate()
        return None

    def _parameters(self, session: Session, limited: bool) -> dict[str, str]:
        parameters = {"application_name": session.name, "search_path": self._schema, "jit": "off"}
        if limited:
            parameters["idle_in_transaction_session_timeout"] = f"{self._settings.frozen_seconds}s"
        if limited and session.get_server_version().major >= 17:
            # A replica that freezes in the middle of a statement is not idle, so only this frees its lane.
            seconds = max(TRANSACTION_SECONDS, 2 * self._settings.statement_seconds)
            parameters["transaction_timeout"] = f"{seconds}s"
        return parameters


class WatchedPool(Pool):
    """asyncpg's pool, with a watchdog that runs for as long as it is open."""

    def __init__(self, settings: Settings, schema: str) -> None:
        self.connector = Connector(settings, schema)
        self.watchdog = Watchdog(self.connector.connect, settings.silence_seconds)
        super().__init__(
            min_size=1,
            max_size=settings.database_pool,
            max_queries=50_000,
            max_inactive_connection_lifetime=300,
            connect=self._open_session,
            reset=_leave_as_is,
            loop=None,
            connection_class=Session,
            record_class=asyncpg.Record,
        )

    async def _open_session(self, *_: Any, **__: Any) -> Session:
        return await self.watchdog.open_session()

    async def close(self) -> None:
        try:
            await super().close()
        finally:
            self.watchdog.stop()

    def terminate(self) -> None:
        self.watchdog.stop()
        super().terminate()


async def open_pool(settings: Settings, schema: str) -> WatchedPool:
    pool = WatchedPool(settings, schema)
    try:
        await pool
    except BaseException:
        pool.watchdog.stop()
        raise
    return pool

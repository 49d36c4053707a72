"""One connection to PostgreSQL, direct or through a pooler, that never waits on a peer that may be gone."""

import asyncio
import re
import socket
from collections.abc import Awaitable, Callable, Mapping
from functools import lru_cache, wraps
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import asyncpg
from asyncpg.transaction import Transaction

if TYPE_CHECKING:
    _Connection = asyncpg.Connection[asyncpg.Record]
else:
    _Connection = asyncpg.Connection

KEEPALIVE_SECONDS, KEEPALIVE_PROBES = 5, 3

# PostgreSQL fixes the numbers of its own types below this, so they mean the same on every server.
_FIRST_UNFIXED_OID = 10_000
_built_in_types: dict[frozenset[int], Any] = {}
# asyncpg asks only whether the look-up had a name. One without would have displaced the caller's statement.
_NO_QUERY = SimpleNamespace(name="none")

_Statement = Callable[..., Awaitable[Any]]

_QUERY = re.compile(r"\s*(SELECT|WITH)\b", re.IGNORECASE)
_CHANGE = re.compile(r"\b(INTO|UPDATE|DELETE)\b|;", re.IGNORECASE)


class StatementTimeout(TimeoutError):
    """A statement was sent, and not answered in time."""


@lru_cache(maxsize=1024)
def may_write(statement: str) -> bool:
    """Whether a statement could change anything. A function that a plain query calls is assumed not to."""
    return not _QUERY.match(statement) or bool(_CHANGE.search(statement))


def _statement(send: _Statement) -> Any:
    @wraps(send)
    async def guarded(session: "Session", *arguments: Any, **options: Any) -> Any:
        if not arguments or may_write(arguments[0]):
            session.writes += 1
        try:
            return await session.run(send, *arguments, **options)
        except asyncio.CancelledError:
            session.abandon()
            raise
        except TimeoutError as error:
            session.abandon()
            raise StatementTimeout("PostgreSQL did not answer a statement in time") from error
        except AttributeError as error:
            # How asyncpg fails if it is terminated between preparing a statement and running it.
            if session.is_closed():
                raise asyncpg.ConnectionDoesNotExistError("the connection was dropped") from error
            raise

    return guarded


class _Transaction(Transaction):
    def __init__(self, session: "Session", isolation: Any, readonly: bool, deferrable: bool) -> None:
        super().__init__(session, isolation, readonly, deferrable)
        self._session = session
        self._writes_before = session.writes

    async def __aexit__(self, kind: Any, error: Any, traceback: Any) -> None:
        if isinstance(error, asyncio.CancelledError):
            self._session.abandon()
        # A failure to roll back would take the place of the error, or of the cancellation.
        if error is None or not self._session.is_closed():
            await super().__aexit__(kind, error, traceback)
        if error is not None:
            self._session.writes = self._writes_before


class Session(_Connection):
    """Work that is cancelled or times out drops its connection.

    asyncpg would ask the server to cancel, and then to roll back. On a silent connection both hang.
    """

    name = ""  # its application_name, by which it can be found on the server
    on_abandon: Callable[["Session"], None] | None = None
    writes = 0  # how many of its statements may have changed something, and were not rolled back

    def abandon(self) -> None:
        if not self.is_closed():
            self.terminate()
            if self.on_abandon:
                self.on_abandon(self)

    def keep_alive(self) -> None:
        """Have the kernel give up on a host that has vanished. Not every system has every option."""
        link = self._transport.get_extra_info("socket")  # type: ignore[attr-defined]
        if link.family == socket.AF_UNIX:
            return
        link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in (
            ("TCP_KEEPIDLE", KEEPALIVE_SECONDS),
            ("TCP_KEEPINTVL", KEEPALIVE_SECONDS),
            ("TCP_KEEPCNT", KEEPALIVE_PROBES),
            ("TCP_USER_TIMEOUT", 1000 * KEEPALIVE_SECONDS * (KEEPALIVE_PROBES + 1)),
        ):
            if hasattr(socket, option):
                link.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)

    async def holds(self, condition: str) -> bool:
        """One round trip, which needs no prepared statement and none of the session's parameters."""
        return await _Connection.execute(self, f"SELECT WHERE {condition}") == "SELECT 1"

    async def is_direct(self) -> bool:
        """A pooler makes up the process id that it gives its client."""
        return await self.holds(f"pg_backend_pid() = {self.get_server_pid()}")

    async def configure(self, parameters: Mapping[str, str]) -> None:
        keepalives = {
            "tcp_keepalives_idle": KEEPALIVE_SECONDS,
            "tcp_keepalives_interval": KEEPALIVE_SECONDS,
            "tcp_keepalives_count": KEEPALIVE_PROBES,
            "tcp_user_timeout": f"{KEEPALIVE_SECONDS * (KEEPALIVE_PROBES + 1)}s",
        }
        await self.execute(_setting("SESSION", {**keepalives, **parameters}))

    def run(self, send: _Statement, *arguments: Any, **options: Any) -> Awaitable[Any]:
        return send(self, *arguments, **options)

    def transaction(
        self, *, isolation: Any = None, readonly: bool = False, deferrable: bool = False
    ) -> Transaction:
        return _Transaction(self, isolation, readonly, deferrable)

    async def _introspect_types(self, oids: set[int], timeout: float | None) -> Any:  # noqa: ASYNC109
        """asyncpg has each new connection look up even bigint[], by a query that takes 10 ms to plan."""
        wanted = frozenset(oids)
        if wanted in _built_in_types:
            return _built_in_types[wanted], _NO_QUERY
        types, query = await super()._introspect_types(oids, timeout)  # type: ignore[misc]
        if max(wanted) < _FIRST_UNFIXED_OID:
            _built_in_types[wanted] = types
        return types, query

    execute = _statement(_Connection.execute)
    executemany = _statement(_Connection.executemany)
    fetch = _statement(_Connection.fetch)
    fetchmany = _statement(_Connection.fetchmany)
    fetchrow = _statement(_Connection.fetchrow)
    fetchval = _statement(_Connection.fetchval)
    copy_from_query = _statement(_Connection.copy_from_query)
    copy_from_table = _statement(_Connection.copy_from_table)
    copy_records_to_table = _statement(_Connection.copy_records_to_table)
    copy_to_table = _statement(_Connection.copy_to_table)


class PooledSession(Session):
    """Behind a pooler, each transaction may get another server session, which other services also use.

    So every statement runs in a transaction, and each transaction sets the parameters for itself alone.
    """

    _preamble = ""

    async def configure(self, parameters: Mapping[str, str]) -> None:
        self._preamble = _setting("LOCAL", parameters)

    async def run(self, send: _Statement, *arguments: Any, **options: Any) -> Any:
        if self.is_closed() or self.is_in_transaction():
            return await send(self, *arguments, **options)
        if arguments and arguments[0].startswith("BEGIN"):
            return await send(self, f"{arguments[0]}; {self._preamble}", **options)
        async with self.transaction():
            return await send(self, *arguments, **options)


def _setting(scope: str, parameters: Mapping[str, object]) -> str:
    return "; ".join(f"SET {scope} {name} = '{value}'" for name, value in parameters.items())

"""Connections to a service's own schema."""

from typing import TYPE_CHECKING, TypeAlias

import asyncpg
from asyncpg.pool import PoolConnectionProxy

from rcm_runtime.settings import Settings

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record] | PoolConnectionProxy[asyncpg.Record]
    Pool: TypeAlias = asyncpg.Pool[asyncpg.Record]
else:
    Connection, Pool = asyncpg.Connection, asyncpg.Pool

CONNECT_SECONDS = 10
STATEMENT_SECONDS = 60
TRANSACTION_SECONDS = 300

# SQLSTATE classes that say something about the moment, and nothing about the message: connection, transaction
# state and rollback, authorisation, database missing, resources, locks, operator intervention, system error,
# and a right that has not been granted.
_PASSING = ("08", "25", "28", "3D", "40", "53", "55", "57", "58", "42501")


def is_passing(error: BaseException) -> bool:
    """Whether the same work could succeed later."""
    if isinstance(error, asyncpg.InvalidCachedStatementError):  # a migration has run beside us
        return True
    if isinstance(error, asyncpg.PostgresError):
        return str(getattr(error, "sqlstate", "")).startswith(_PASSING)
    lost = isinstance(error, asyncpg.InterfaceError | asyncpg.InternalClientError)
    return isinstance(error, OSError) or (lost and not isinstance(error, ValueError))


async def _leave_as_is(_: Connection) -> None:
    """No user of a connection changes its settings, so it needs no round trip to reset it."""


async def _bound_transactions(db: Connection) -> None:
    """A replica that freezes in the middle of a statement is not idle, so only this frees its lane."""
    if db.get_server_version().major >= 17:
        await db.execute(f"SET transaction_timeout = '{TRANSACTION_SECONDS}s'")


async def open_pool(settings: Settings, schema: str) -> Pool:
    return await asyncpg.create_pool(
        settings.database_url.get_secret_value(),
        min_size=1,
        max_size=settings.database_pool,
        timeout=CONNECT_SECONDS,
        command_timeout=STATEMENT_SECONDS,
        init=_bound_transactions,
        reset=_leave_as_is,
        server_settings={
            "application_name": f"rcm-{schema}",
            "search_path": schema,
            "idle_in_transaction_session_timeout": f"{settings.frozen_seconds}s",
            "jit": "off",
        },
    )

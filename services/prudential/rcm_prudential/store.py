"""Prudential runs, Trading Limits, and the ledger of changes to accepted allocations."""

from collections.abc import Sequence
from datetime import datetime

from asyncpg import Record

from rcm_prudential.rules.margins import Booking
from rcm_prudential.rules.positions import Position, Run, TradingLimit
from rcm_runtime.database import Connection

# Later than any request.
LATEST = 2**63 - 1


async def add_run(db: Connection, participant: str, run: Run) -> None:
    await db.execute(
        """INSERT INTO runs (participant, request, at, trading_limit, outstanding_amount, through)
           VALUES ($1, $2, $3, $4, $5, $6)""",
        participant,
        run.request,
        run.at,
        run.trading_limit,
        run.outstanding_amount,
        run.through,
    )
    await _drop_snapshots(db, participant, since=run.request)


async def add_limit(db: Connection, participant: str, limit: TradingLimit) -> None:
    await db.execute(
        "INSERT INTO trading_limits (participant, request, at, trading_limit) VALUES ($1, $2, $3, $4)",
        participant,
        limit.request,
        limit.at,
        limit.trading_limit,
    )
    await _drop_snapshots(db, participant, since=limit.request)


async def _drop_snapshots(db: Connection, participant: str, *, since: int) -> None:
    """There are some only when a dead letter is sent again, after the requests that followed it."""
    await db.execute("DELETE FROM positions WHERE participant = $1 AND request >= $2", participant, since)


async def snapshot_and_entries(
    db: Connection, participant: str, before: int
) -> tuple[Position | None, list[TradingLimit]]:
    """The last snapshot before a request, and the runs and limits entered between the two."""
    snapshot = await db.fetchrow(
        """SELECT request, document FROM positions
           WHERE participant = $1 AND request < $2 ORDER BY request DESC LIMIT 1""",
        participant,
        before,
    )
    rows = await db.fetch(
        """SELECT request, at, trading_limit, outstanding_amount, through FROM runs
           WHERE participant = $1 AND request > $2 AND request < $3
           UNION ALL
           SELECT request, at, trading_limit, NULL, NULL FROM trading_limits
           WHERE participant = $1 AND request > $2 AND request < $3""",
        participant,
        snapshot["request"] if snapshot else 0,
        before,
    )
    position = Position.model_validate_json(snapshot["document"]) if snapshot else None
    return position, [_entry(row) for row in rows]


def _entry(row: Record) -> TradingLimit:
    if row["through"]:
        return Run(**row)
    return TradingLimit(request=row["request"], at=row["at"], trading_limit=row["trading_limit"])


async def save_snapshot(db: Connection, participant: str, request: int, position: Position) -> None:
    await db.execute(
        "INSERT INTO positions (participant, request, document) VALUES ($1, $2, $3)",
        participant,
        request,
        position.model_dump_json(),
    )


async def add_bookings(
    db: Connection, allocation: str, bookings: Sequence[Booking], at: datetime, request: int
) -> None:
    """Changes to one allocation that have the same place in the order of receipt are kept as their sum."""
    await db.executemany(
        """INSERT INTO bookings (participant, at, request, allocation, facility, month, credits)
           VALUES ($1, $2, $3, $4, $5, $6, $7)
           ON CONFLICT (participant, at, request, allocation)
           DO UPDATE SET credits = bookings.credits + excluded.credits""",
        [(b.participant, at, request, allocation, b.facility, b.month, b.credits) for b in bookings],
    )


async def booked_since(db: Connection, participant: str, run: Run) -> tuple[Booking, ...]:
    """The net change for each month and facility."""
    rows = await db.fetch(
        """SELECT facility, month, sum(credits) FROM bookings
           WHERE participant = $1 AND (at, request) > ($2, $3)
           GROUP BY month, facility ORDER BY month, facility""",
        participant,
        run.at,
        run.request,
    )
    return tuple(Booking(participant, *row) for row in rows)

"""Prudential runs, and the ledger of changes to accepted allocations."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from rcm_contracts.outcomes import Request
from rcm_contracts.prudential import RecordPosition
from rcm_prudential.rules.margins import Account, Booking
from rcm_runtime.database import Connection


async def add_run(db: Connection, request: Request, run: RecordPosition) -> None:
    await db.execute(
        """INSERT INTO runs (participant, request, at, trading_limit, outstanding_amount, through)
           VALUES ($1, $2, $3, $4, $5, $6)""",
        run.participant,
        request.number,
        request.received_at,
        run.trading_limit,
        run.outstanding_amount,
        run.through,
    )


async def add_bookings(
    db: Connection, allocation: str, bookings: Sequence[Booking], at: datetime, request: Request | None
) -> None:
    number = request.number if request else 0
    await db.executemany(
        """INSERT INTO bookings (participant, at, request, allocation, facility, month, credits)
           VALUES ($1, $2, $3, $4, $5, $6, $7)""",
        [(b.participant, at, number, allocation, b.facility, b.month, b.credits) for b in bookings],
    )


async def accounts(
    db: Connection, participants: Iterable[str], *, before: Request | None = None
) -> dict[str, Account]:
    """Each one's latest run, or the latest received before a request, with everything booked since."""
    rows = await db.fetch(
        """SELECT run.*, since.*
           FROM unnest($1::text[]) AS wanted (participant)
           CROSS JOIN LATERAL (
               SELECT * FROM runs
               WHERE participant = wanted.participant AND ($2::bigint IS NULL OR request < $2)
               ORDER BY request DESC LIMIT 1
           ) run
           CROSS JOIN LATERAL (
               SELECT array_agg((facility, month, credits) ORDER BY month, facility) AS changes
               FROM (
                   SELECT facility, month, sum(credits) AS credits FROM bookings
                   WHERE participant = run.participant AND (at, request) > (run.at, run.request)
                   GROUP BY facility, month
               ) totals
           ) since""",
        list(participants),
        before and before.number,
    )
    return {
        row["participant"]: Account(
            participant=row["participant"],
            trading_limit=row["trading_limit"],
            last_calculated=row["outstanding_amount"],
            through=row["through"],
            recorded_at=row["at"],
            since=tuple(Booking(row["participant"], *change) for change in row["changes"] or ()),
        )
        for row in rows
    }

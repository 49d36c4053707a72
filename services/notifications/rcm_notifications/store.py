"""The notifications service's SQL. Whatever changes a delivery returns its row, to be shown."""

from collections.abc import Collection
from datetime import timedelta
from urllib.parse import urlsplit

import asyncpg

from rcm_contracts.calendar import AWST
from rcm_contracts.notifications import Channel, Delivery, DeliveryStatus, Notice
from rcm_contracts.sweeps import ResendNotices
from rcm_notifications.attempts import Attempt, Misconfigured, Postponed, Undelivered
from rcm_runtime.database import Pool
from rcm_runtime.gauges import count_of
from rcm_runtime.work import Work

# Dropping the lease makes an attempt that is still running count for nothing.
_AFRESH = """status = 'pending', attempts = 0, last_error = NULL, delivered_at = NULL, lease = NULL,
             excused = 0, awaits_operator = false, next_attempt_at = clock_timestamp()"""


async def add(work: Work, notice: Notice, channel: Channel, address: str) -> list[Delivery]:
    return await _change(
        work,
        """INSERT INTO deliveries (lane, id, recipient, channel, address, notice)
           VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (id) DO NOTHING""",
        f"{notice.id}-{channel}",
        notice.recipient,
        channel,
        address,
        notice.model_dump_json(),
    )


async def find(work: Work, delivery: str) -> Delivery | None:
    row = await work.db.fetchrow("SELECT * FROM deliveries WHERE lane = $1 AND id = $2", work.lane, delivery)
    return _delivery(row) if row else None


async def next_slice(
    work: Work, filters: ResendNotices, after: str, size: int
) -> tuple[list[Delivery], str | None]:
    """Those of the next few that meet the filters, and where to go on from if there may be more."""
    rows = await work.db.fetch(
        """SELECT * FROM deliveries
           WHERE lane = $1 AND status = $2 AND status IN ('failed', 'retrying') AND id > $3
           ORDER BY id LIMIT $4""",
        work.lane,
        filters.status,
        after,
        size,
    )
    matching = [_delivery(row) for row in rows if _meets(row, filters)]
    return matching, rows[-1]["id"] if len(rows) == size else None


def _meets(row: asyncpg.Record, filters: ResendNotices) -> bool:
    issued = Notice.model_validate_json(row["notice"]).issued_at
    return (
        filters.recipient in (None, row["recipient"])
        and filters.channel in (None, row["channel"])
        and (filters.error or "").casefold() in (row["last_error"] or "").casefold()
        and (filters.issued_from is None or filters.issued_from <= issued)
        and (filters.issued_to is None or issued <= filters.issued_to)
    )


async def start_afresh(work: Work, delivery: str, address: str) -> list[Delivery]:
    """The operator's word also ends a pause that the webhook asked for."""
    await work.db.execute("DELETE FROM pauses WHERE address = $1", address)
    sql = f"UPDATE deliveries SET address = $3, {_AFRESH} WHERE lane = $1 AND id = $2"
    return await _change(work, sql, delivery, address)


async def readdress(work: Work, recipient: str, channel: Channel, address: str | None) -> list[Delivery]:
    """Turn what is still on its way towards a new address, or cancel it if there is now none."""
    unsent = "lane = $1 AND recipient = $2 AND channel = $3 AND next_attempt_at IS NOT NULL"
    if address is None:
        cancel = "status = 'cancelled', lease = NULL, next_attempt_at = NULL"
        return await _change(work, f"UPDATE deliveries SET {cancel} WHERE {unsent}", recipient, channel)
    sql = f"UPDATE deliveries SET address = $4, {_AFRESH} WHERE {unsent}"
    return await _change(work, sql, recipient, channel, address)


async def lease(
    pool: Pool, channel: Channel, busy: Collection[str], limit: int, seconds: float
) -> list[Attempt]:
    """Take the delivery that has waited longest for each recipient who is neither busy nor paused.

    A lease only puts off the next attempt, so the deliveries of a replica that dies fall due again.
    """
    rows = await pool.fetch(
        """WITH longest_waiting AS (
               SELECT DISTINCT ON (recipient) id FROM deliveries
               WHERE channel = $1 AND next_attempt_at <= now() AND recipient <> ALL($2)
                 AND address NOT IN (SELECT address FROM pauses WHERE until > now())
               ORDER BY recipient, next_attempt_at
           ), taken AS MATERIALIZED (
               SELECT id FROM deliveries JOIN longest_waiting USING (id) WHERE next_attempt_at <= now()
               ORDER BY next_attempt_at LIMIT $3 FOR UPDATE OF deliveries SKIP LOCKED
           )
           UPDATE deliveries SET lease = gen_random_uuid(), next_attempt_at = now() + $4
           FROM taken WHERE deliveries.id = taken.id
           RETURNING deliveries.id, lane, lease, attempts + 1, excused, address, notice""",
        channel,
        list(busy),
        limit,
        timedelta(seconds=seconds),
    )
    return [
        Attempt(id, lane, lease, number, excused, address, Notice.model_validate_json(notice))
        for id, lane, lease, number, excused, address, notice in rows
    ]


async def record(
    work: Work, attempt: Attempt, failure: Undelivered | None, wait: float | None
) -> list[Delivery]:
    """Record an attempt's result, unless its lease has passed to another."""
    return await _change(
        work,
        """UPDATE deliveries
           SET status = $4, attempts = $5, last_error = $6, lease = NULL,
               awaits_operator = $8, excused = excused + $8::boolean::int,
               next_attempt_at = clock_timestamp() + $7::interval,
               delivered_at = CASE WHEN $4 = 'delivered' THEN clock_timestamp() END
           WHERE lane = $1 AND id = $2 AND lease = $3""",
        attempt.delivery,
        attempt.lease,
        _status_after(failure, wait),
        attempt.number - 1 if isinstance(failure, Postponed) else attempt.number,
        None if failure is None else str(failure),
        None if wait is None else timedelta(seconds=wait),
        isinstance(failure, Misconfigured),
    )


def _status_after(failure: Undelivered | None, wait: float | None) -> DeliveryStatus:
    if failure is None:
        return "delivered"
    return "failed" if wait is None else "retrying"


async def pause(work: Work, attempt: Attempt, seconds: float) -> None:
    """Hold back everything for this address, in every replica, and whatever is issued meanwhile."""
    await work.db.execute(
        """INSERT INTO pauses VALUES ($1, $2, $3, clock_timestamp() + $4::interval)
           ON CONFLICT (lane, recipient) DO UPDATE SET address = excluded.address, until = excluded.until""",
        work.lane,
        attempt.notice.recipient,
        attempt.address,
        timedelta(seconds=seconds),
    )


async def awaiting_operator(pool: Pool) -> int:
    return int(await pool.fetchval(count_of("deliveries WHERE awaits_operator AND status = 'retrying'")))


async def _change(work: Work, sql: str, *arguments: object) -> list[Delivery]:
    return [_delivery(row) for row in await work.db.fetch(f"{sql} RETURNING *", work.lane, *arguments)]


def _delivery(row: asyncpg.Record) -> Delivery:
    notice = Notice.model_validate_json(row["notice"])
    return Delivery(
        id=row["id"],
        notice=notice.id,
        recipient=notice.recipient,
        title=notice.title,
        channel=row["channel"],
        destination=row["address"] if row["channel"] == "email" else urlsplit(row["address"]).hostname or "",
        status=row["status"],
        attempts=row["attempts"],
        last_error=row["last_error"],
        next_attempt_at=row["next_attempt_at"] and row["next_attempt_at"].astimezone(AWST),
        delivered_at=row["delivered_at"] and row["delivered_at"].astimezone(AWST),
    )

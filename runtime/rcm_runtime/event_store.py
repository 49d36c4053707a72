"""Storing events in the transaction that decided them, until the broker has them."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from rcm_contracts.base import Row
from rcm_contracts.events import PUBLISHED, EventHeaders, without_secrets
from rcm_contracts.topics import EVENT_TOPICS
from rcm_runtime.database import CONNECT_SECONDS, Connection, Pool
from rcm_runtime.gauges import count_of
from rcm_runtime.work import Work

PAGE_EVENTS, PAGE_BYTES = 500, 4 * 2**20

# A sequence is the database's clock in microseconds, or one more than the key's last if that is greater.
# So it also grows past those that a restore has forgotten.
_NOW = "(extract(epoch FROM statement_timestamp()) * 1000000)::bigint"

# The subqueries hide the arrays' sizes. Seeing them, PostgreSQL would plan this anew in every transaction.
_APPEND = f"""
    WITH changed AS (
        INSERT INTO latest_events AS latest
        SELECT view, key, {_NOW}, at, document
        FROM unnest((SELECT $1::text[]), (SELECT $2::text[]), (SELECT $3::timestamptz[]), (SELECT $4::text[]))
            AS new(view, key, at, document)
        WHERE document IS NOT NULL
           OR (SELECT true FROM latest_events WHERE (view, key) = (new.view, new.key))
        ON CONFLICT (view, key) DO UPDATE
        SET sequence = greatest(excluded.sequence, latest.sequence + 1),
            at = excluded.at, document = excluded.document
        -- The migration laid number 1 out in its own way.
        WHERE CASE WHEN latest.sequence = 1
                   THEN latest.document::jsonb IS DISTINCT FROM excluded.document::jsonb
                   ELSE latest.document IS DISTINCT FROM excluded.document END
        RETURNING view, key, sequence, at, document
    )
    INSERT INTO event_outbox SELECT * FROM changed
"""
_OLDEST = """
    SELECT view, key, sequence, at, document FROM (
        SELECT *, sum(octet_length(document)) OVER (
            ORDER BY sequence, view, key ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS bytes_before
        FROM event_outbox ORDER BY sequence, view, key LIMIT $1
    ) AS page WHERE coalesce(bytes_before, 0) < $2 ORDER BY sequence, view, key
"""
_FORGET = """
    DELETE FROM event_outbox USING unnest($1::text[], $2::text[], $3::bigint[]) AS sent(view, key, sequence)
    WHERE (event_outbox.sequence, event_outbox.view, event_outbox.key) = (sent.sequence, sent.view, sent.key)
"""
_REQUEST = """
    INSERT INTO republishing (view, renumber) SELECT unnest($1::text[]), $2
    ON CONFLICT (view) DO UPDATE SET after = '', renumber = republishing.renumber OR excluded.renumber
"""
_SLICE_END = """
    SELECT max(key) FROM (
        SELECT key FROM latest_events WHERE view = $1 AND key > $2 ORDER BY key LIMIT $3
    ) AS slice
"""
_IN_SLICE = "view = $1 AND key > $2 AND key <= $3"
_RENUMBER = f"UPDATE latest_events SET sequence = greatest({_NOW}, sequence + 1) WHERE {_IN_SLICE}"
_QUEUE_AGAIN = f"""
    INSERT INTO event_outbox SELECT view, key, sequence, at, document FROM latest_events WHERE {_IN_SLICE}
    ON CONFLICT DO NOTHING
"""
_RECALL = """
    INSERT INTO latest_events AS latest
    SELECT view, key, max(sequence), max(at)
    FROM unnest($1::text[], $2::text[], $3::bigint[], $4::timestamptz[]) AS seen(view, key, sequence, at)
    GROUP BY view, key
    ON CONFLICT (view, key) DO UPDATE SET sequence = excluded.sequence
    WHERE latest.sequence < excluded.sequence
"""
UNPUBLISHED = f"""
    SELECT ({count_of("event_outbox")})
         + ({count_of("republishing JOIN latest_events USING (view) WHERE key > after")})
"""
# Only republished events, of which few are queued at once, can come before the one that has waited longest.
LONGEST_WAIT = f"""
    SELECT coalesce(extract(epoch FROM now() - min(written_at)), 0)
    FROM (SELECT written_at FROM event_outbox ORDER BY sequence LIMIT {4 * PAGE_EVENTS}) AS first
"""


class Change(NamedTuple):
    """A row as a transaction left it. With no document, it is gone."""

    view: str
    key: str
    at: datetime
    document: str | None


class StoredEvent(NamedTuple):
    view: str
    key: str
    sequence: int
    at: datetime
    document: str | None


def published_keys(work: Work) -> list[tuple[str, str]]:
    if work.topic.subject not in EVENT_TOPICS:
        return []
    return [(view, key) for view, key in work.effects.rows if view in PUBLISHED]


def changes(work: Work) -> list[Change]:
    """In order of key, so that two transactions never wait for each other's rows."""
    found = []
    for view, key in sorted(published_keys(work)):
        row = work.effects.rows[view, key]
        document = without_secrets(row).model_dump_json() if isinstance(row, Row) else row.document
        found.append(Change(view, key, work.effects.decided_at[view, key], document))
    return found


async def append(db: Connection, changed: Sequence[Change]) -> None:
    """Make an event of each that differs from its key's last."""
    if changed:
        await db.execute(_APPEND, *zip(*changed, strict=True))


async def oldest(pool: Pool) -> list[StoredEvent]:
    """There is no cursor, so an event that commits late is never passed over."""
    return [StoredEvent(*row) for row in await pool.fetch(_OLDEST, PAGE_EVENTS, PAGE_BYTES)]


def is_full(page: Sequence[StoredEvent]) -> bool:
    size = sum(len(event.document.encode()) for event in page if event.document)
    return len(page) >= PAGE_EVENTS or size >= PAGE_BYTES


async def forget(pool: Pool, sent: Sequence[StoredEvent]) -> None:
    await pool.execute(_FORGET, *zip(*((e.view, e.key, e.sequence) for e in sent), strict=True))


async def request_republishing(db: Connection, views: Iterable[str], *, renumber: bool = False) -> None:
    """A renumbered event supersedes what consumers have. Otherwise it is a repeat."""
    await db.execute(_REQUEST, sorted(views), renumber)


async def queue_next_slice(pool: Pool) -> bool:
    """Carry republishing a page further. False if there is none to do."""
    if not await pool.fetchval("SELECT EXISTS (SELECT FROM republishing)"):
        return False
    async with pool.acquire(timeout=CONNECT_SECONDS) as db, db.transaction():
        request = await db.fetchrow("SELECT * FROM republishing ORDER BY view LIMIT 1 FOR UPDATE")
        if request is None:
            return False
        view, after = request["view"], request["after"]
        last = await db.fetchval(_SLICE_END, view, after, PAGE_EVENTS)
        if last is None:
            await db.execute("DELETE FROM republishing WHERE view = $1", view)
            return True
        if request["renumber"]:
            await db.execute(_RENUMBER, view, after, last)
        await db.execute(_QUEUE_AGAIN, view, after, last)
        await db.execute("UPDATE republishing SET after = $2 WHERE view = $1", view, last)
        return True


async def recall(db: Connection, published: Sequence[EventHeaders]) -> None:
    """After a restore, learn of events that the database has forgotten. A key that it never knew is gone."""
    if published:
        seen = [(each.view, each.ce_subject, int(each.ce_sequence), each.ce_time) for each in published]
        await db.execute(_RECALL, *zip(*seen, strict=True))

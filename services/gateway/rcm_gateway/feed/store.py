"""The feed's tables. They hold keys and positions: the rows themselves are read from their views."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from rcm_contracts.base import EVERYONE, OPERATOR
from rcm_gateway.feed.cursors import Cursor, Positions
from rcm_runtime.database import Connection, Pool

# Positions follow the database's clock, in microseconds, so those that a restore lost are never used again.
# Every kind of restore starts another server, or makes another database or table.
_APPEND = """
    WITH start AS MATERIALIZED (
        SELECT greatest((extract(epoch FROM clock_timestamp()) * 1000000)::bigint, max(last)) AS position
        FROM feed_epochs WHERE lane = $1
    ), entries AS (
        SELECT position + n AS position, $1 AS lane, reader, view, key
        FROM start, unnest($2::text[], $3::text[], $4::text[])
        WITH ORDINALITY AS changed(view, key, readers, n), unnest(string_to_array(readers, ' ')) AS reader
    ), heads AS (
        INSERT INTO feed_heads
        SELECT max(position), lane, reader, view FROM entries GROUP BY lane, reader, view
        ON CONFLICT (reader, view, lane) DO UPDATE SET position = excluded.position
    ), epoch AS (
        INSERT INTO feed_epochs
        SELECT $1, concat_ws(' ', extract(epoch FROM pg_postmaster_start_time()), oid, 'feed'::regclass::oid),
               position + 1, position + cardinality($2)
        FROM start, pg_database WHERE datname = current_database()
        ON CONFLICT (lane, server) DO UPDATE SET last = excluded.last
    )
    INSERT INTO feed SELECT * FROM entries
    ON CONFLICT (key, view, reader) DO UPDATE SET position = excluded.position, lane = excluded.lane
"""
_ENDS = """
    SELECT coalesce(max(last), 0) AS end, seen = 0 OR bool_or(seen BETWEEN first AND last) AS known
    FROM unnest($1::bigint[]) WITH ORDINALITY AS cursor(seen, n) LEFT JOIN feed_epochs ON lane = n - 1
    GROUP BY n, seen ORDER BY n
"""
# Each of a reader's views gives at most a page from each lane, straight from the index.
_ENTRIES = """
    SELECT lane, position, view, key, (
        SELECT document FROM view_rows WHERE (key, view) = (page.key, page.view)
        AND ($5 = ANY($1) OR tags && ARRAY(SELECT view || '@' || unnest($1)))
    ) FROM (
        SELECT DISTINCT entry.position, lane, view, entry.key FROM feed_heads AS head, LATERAL (
            SELECT position, key FROM feed
            WHERE (reader, view, lane) = (head.reader, head.view, head.lane)
              AND position > ($3::bigint[])[head.lane + 1]
            ORDER BY position LIMIT $4
        ) AS entry
        WHERE reader = ANY($1::text[]) AND view = ANY($2::text[]) AND head.position > ($3::bigint[])[lane + 1]
        ORDER BY entry.position, lane LIMIT $4
    ) AS page ORDER BY position, lane
"""
_MARKS = "SELECT reader, sum(position) FROM feed_heads WHERE reader = ANY($1) GROUP BY reader"


class Changed(NamedTuple):
    """A row that was added, changed or removed, and everyone who could see it before or can now."""

    view: str
    key: str
    audience: Collection[str]


class Entry(NamedTuple):
    lane: int
    position: int
    view: str
    key: str
    document: str | None


def readers_for(participant: str | None) -> tuple[str, ...]:
    return (participant, EVERYONE) if participant else (OPERATOR,)


async def append(db: Connection, lane: int, changed: Sequence[Changed]) -> None:
    """Move rows to the end of the feed. The caller holds the lane."""
    if changed:
        rows = [(row.view, row.key, " ".join({OPERATOR, *row.audience})) for row in changed]
        await db.execute(_APPEND, lane, *zip(*rows, strict=True))


async def ends_since(db: Connection, cursor: Cursor) -> Positions | None:
    """Where the feed now ends, or None if it never ended where the cursor says."""
    lanes = await db.fetch(_ENDS, cursor.ends)
    return tuple(lane["end"] for lane in lanes) if all(lane["known"] for lane in lanes) else None


async def entries(
    db: Connection, readers: Sequence[str], views: Collection[str], cursor: Cursor, limit: int
) -> list[Entry]:
    """A row that these readers may not see has no document."""
    return [
        Entry(*row) for row in await db.fetch(_ENTRIES, readers, list(views), cursor.after, limit, OPERATOR)
    ]


async def marks(db: Connection | Pool, readers: Collection[str]) -> dict[str, int]:
    """A number for each reader, which grows whenever one of its rows changes."""
    found = {reader: int(mark) for reader, mark in await db.fetch(_MARKS, list(readers))}
    return dict.fromkeys(readers, 0) | found

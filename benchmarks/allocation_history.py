"""A market with a long history of standing lists, made in a fraction of the time that it takes to run one.

The product converts the first day and the last two. Each day between is the first day's stored rows with
their dates moved on, in every table that keeps them. That copy is checked against the product's own last day.
"""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby

import asyncpg

from benchmarks.measure import check
from benchmarks.standing_lists import TEMPLATES, YEAR, must, set_up
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import Ground, empty_market
from rcm_contracts.calendar import DAY, day_start, year_start
from rcm_contracts.topics import ALLOCATIONS
from rcm_gateway.feed import store as feed

FIRST_DAY = year_start(YEAR)
OPENS_DAYS_BEFORE = 3
_VIEWS = "'{allocations,allocation_history,positions,notices}'"
_UNMOVED = "provider, facility, recipient, credits, status, reversal_requested, origin"

_FIRST_DAY = f"""
    CREATE TEMPORARY TABLE first_rows AS
    SELECT key, view, position, lane, sequence, tags::text, document::text,
           ARRAY(SELECT reader FROM feed WHERE (key, view) = (shown.key, shown.view)) AS readers,
           (SELECT min(lane) FROM feed WHERE (key, view) = (shown.key, shown.view)) AS feed_lane
    FROM view_rows AS shown WHERE view = ANY({_VIEWS});
    CREATE TEMPORARY TABLE first_allocations AS TABLE allocations.allocations;
    CREATE TEMPORARY TABLE first_events AS
    SELECT * FROM allocations.latest_events WHERE view = ANY({_VIEWS})
    UNION ALL SELECT * FROM notifications.latest_events WHERE view = 'notices';

    -- An allocation's id has its day in it. A notice's is a digest, so it is given another.
    CREATE FUNCTION pg_temp.moved(written text, view text, key text, days integer) RETURNS text
    LANGUAGE sql AS $$
        SELECT replace(replace(replace(
            CASE view WHEN 'notices' THEN replace(written, key, 'N' || left(md5(key || days), 16))
                      ELSE written END,
            '{FIRST_DAY}', (date '{FIRST_DAY}' + days)::text),
            '{FIRST_DAY:%Y%m%d}', to_char(date '{FIRST_DAY}' + days, 'YYYYMMDD')),
            '{FIRST_DAY - OPENS_DAYS_BEFORE * DAY}', (date '{FIRST_DAY}' + days - {OPENS_DAYS_BEFORE})::text)
    $$
"""
_MOVED_ROWS = """
    SELECT pg_temp.moved(key, view, key, $1) AS key, view, lane, sequence,
           pg_temp.moved(tags, view, key, $1)::text[] AS tags,
           pg_temp.moved(document, view, key, $1)::jsonb AS document, readers, feed_lane, position
    FROM first_rows ORDER BY position
"""
_COPY_DAY = f"""
    WITH moved AS ({_MOVED_ROWS}), shown AS (
        INSERT INTO view_rows (key, view, lane, sequence, tags, document)
        SELECT key, view, lane, sequence, tags, document FROM moved
    ), decided AS (
        INSERT INTO allocations.allocations (id, period, submitted_at, {_UNMOVED})
        SELECT pg_temp.moved(id, '', '', $1), pg_temp.moved(period, '', '', $1),
               submitted_at + $1 * interval '24 hours', {_UNMOVED}
        FROM first_allocations ORDER BY place
    ), opened AS (
        INSERT INTO allocations.opened_windows
        SELECT generate_series(0, {ALLOCATIONS.lanes - 1}), (date '{FIRST_DAY}' + $1)::text
    ), events AS (
        SELECT view, pg_temp.moved(key, view, key, $1), sequence, at + $1 * interval '24 hours',
               pg_temp.moved(document, view, key, $1)
        FROM first_events
    ), told AS (
        INSERT INTO notifications.latest_events SELECT * FROM events WHERE view = 'notices'
    ), published AS (
        INSERT INTO allocations.latest_events SELECT * FROM events WHERE view <> 'notices'
    )
    SELECT feed_lane, view, key, readers FROM moved ORDER BY feed_lane, position
"""
_ANY_DIGEST = re.compile(r"(?<=[-N])[0-9a-f]{12,16}\b")


@dataclass(frozen=True)
class History:
    market: Driver
    database_url: str
    codes: list[str]
    days: int

    @property
    def last_day(self) -> date:
        return FIRST_DAY + (self.days - 1) * DAY

    @property
    def allocations(self) -> int:
        return len(self.codes) * len(TEMPLATES) * self.days


def opening(day: date) -> datetime:
    return day_start(day - OPENS_DAYS_BEFORE * DAY)


@asynccontextmanager
async def market_with_history(base: Ground, *, participants: int, days: int) -> AsyncIterator[History]:
    """Production's settings, but for a sandbox clock and no limit on the request rate."""
    clock = day_start(date(YEAR, 9, 2))
    async with (
        empty_market(base, processes=True, clock=clock, requests_a_second=10**6) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        codes = [f"P{n:03}" for n in range(participants)]
        history = History(market, stack.settings.database_url.get_secret_value(), codes, days)
        db = await asyncpg.connect(history.database_url, server_settings={"search_path": "gateway"})
        try:
            await _load(history, db)
        finally:
            await db.close()
        yield history


async def _load(history: History, db: asyncpg.Connection) -> None:
    market, last_day = history.market, history.last_day
    await set_up(market, history.codes)
    await must(
        market,
        "publish_day_windows",
        first_day=FIRST_DAY,
        last_day=last_day,
        opens_days_before=OPENS_DAYS_BEFORE,
    )
    await market.at(opening(FIRST_DAY))
    await _copy_days(db, range(1, history.days - 2))
    await _open_windows(market, last_day)
    await _check_copy(history, db)


async def _copy_days(db: asyncpg.Connection, days_on: range) -> None:
    await db.execute(_FIRST_DAY)
    for days in days_on:
        async with db.transaction():
            copied = await db.fetch(_COPY_DAY, days)
            for lane, rows in groupby(copied, lambda row: row["feed_lane"]):
                await feed.append(db, lane, [feed.Changed(r["view"], r["key"], r["readers"]) for r in rows])
    # As autovacuum would have, over so many days.
    await db.execute("VACUUM ANALYZE")


async def _open_windows(market: Driver, last_day: date) -> None:
    """Every window still opens, and meets its duty. Those of the copied days find their lists converted."""
    (await market.operator.post("/v1/clock", json={"at": str(opening(last_day))})).raise_for_status()
    while not (await market.status(wait=10)).settled:
        pass


async def _check_copy(history: History, db: asyncpg.Connection) -> None:
    def likeness(rows: list[asyncpg.Record]) -> list[str]:
        return sorted(_ANY_DIGEST.sub("", f"{r['key']} {r['tags']} {r['document']}") for r in rows)

    copied = await db.fetch(_MOVED_ROWS, history.days - 1)
    stored = await db.fetch(
        f"SELECT * FROM view_rows WHERE view = ANY({_VIEWS}) AND coalesce(period = $1, moment = $2)",
        str(history.last_day),
        opening(history.last_day),
    )
    check(likeness(copied) == likeness(stored), "a copied day is not what the product stores")
    decided = await db.fetchval("SELECT count(*) FROM allocations.allocations")
    check(decided == history.allocations, "the number of allocations")

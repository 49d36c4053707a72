"""The refunds service's SQL."""

import json
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from rcm_contracts.calendar import (
    AWST,
    DAY,
    INTERVAL,
    capacity_year,
    day_start,
    days_of,
    first_day,
    interval_starts,
    month_of,
    months_of,
    trading_day,
)
from rcm_contracts.refunds import Cause
from rcm_refunds.rules.charges import Recorded
from rcm_refunds.rules.reach import Reach
from rcm_refunds.rules.statements import Statement
from rcm_runtime.work import Work

_NO_REQUEST = 0


async def record(
    work: Work, participant: str, cause: Cause, facility: str | None, start: datetime, mw: Sequence[Decimal]
) -> set[date]:
    """Replace what is recorded in consecutive intervals. Gives the days on which that changed anything."""
    starts = interval_starts(start, len(mw))
    changed = await work.db.fetch(
        """WITH opened AS (
               INSERT INTO statements (participant, lane, month, stale)
               SELECT $1, $6, unnest($7::text[]), false ON CONFLICT DO NOTHING
           )
           INSERT INTO recorded (participant, cause, facility, start, mw)
           SELECT $1, $2, $3, * FROM unnest($4::timestamptz[], $5::numeric[])
           ON CONFLICT (participant, start, cause, facility) DO UPDATE SET mw = excluded.mw
           WHERE recorded.mw <> excluded.mw
           RETURNING start""",
        participant,
        cause,
        facility or "",
        starts,
        mw,
        work.lane,
        sorted(set(map(month_of, set(map(trading_day, starts))))),
    )
    return {trading_day(row["start"]) for row in changed}


async def erase(
    work: Work, participant: str, cause: Cause, facility: str, start: datetime, intervals: int
) -> set[date]:
    """Remove what is recorded in consecutive intervals. Gives the days on which there was anything."""
    erased = await work.db.fetch(
        """DELETE FROM recorded
           WHERE participant = $1 AND cause = $2 AND facility = $3 AND start >= $4 AND start < $5
           RETURNING start""",
        participant,
        cause,
        facility,
        start,
        start + intervals * INTERVAL,
    )
    return {trading_day(row["start"]) for row in erased}


async def keep_readings(
    work: Work, participant: str, facility: str, day: date, mwh: Sequence[Decimal | None]
) -> bool:
    """Replace an owner's copy of a load's day. True if it differs, and the load was dispatched that day."""
    matters = await work.db.fetchval(
        """INSERT INTO owners_readings AS kept (participant, facility, day, mwh) VALUES ($1, $2, $3, $4)
           ON CONFLICT (participant, facility, day) DO UPDATE SET mwh = excluded.mwh
           WHERE kept.mwh <> excluded.mwh
           RETURNING EXISTS (
               SELECT FROM recorded
               WHERE participant = $1 AND facility = $2 AND start >= $5 AND start < $6
           )""",
        participant,
        facility,
        day,
        mwh,
        day_start(day),
        day_start(day + DAY),
    )
    return bool(matters)


async def mark_stale(work: Work, reach: Reach) -> None:
    """Note this lane's statements that a change reaches, with the request behind it."""
    # A Trading Day starts at midnight UTC.
    await work.db.execute(
        """INSERT INTO stale_months (lane, participant, month, caused_by, caps_only)
           SELECT lane, participant, month, $2, $3 FROM statements
           CROSS JOIN LATERAL (SELECT (month || '-01')::timestamp AS starts) AS utc
           WHERE lane = $1 AND ($4::text IS NULL OR participant = $4) AND month BETWEEN $6 AND $7
             AND ($5::text IS NULL OR EXISTS (
                 SELECT FROM recorded
                 WHERE recorded.participant = statements.participant AND facility = $5
                   AND start >= greatest($8, starts AT TIME ZONE 'UTC')
                   AND start < least($9, (starts + interval '1 month') AT TIME ZONE 'UTC')
             ))
           ON CONFLICT DO NOTHING""",
        work.lane,
        work.cause.caused_by or _NO_REQUEST,
        reach.caps_only,
        reach.participant,
        reach.facility,
        month_of(reach.days.first),
        month_of(reach.days.end - DAY),
        day_start(reach.days.first),
        day_start(reach.days.end),
    )


async def mark_withdrawn_outages(work: Work) -> None:
    """Note this lane's months that have a forced outage of 0 MW."""
    await work.db.execute(
        """INSERT INTO stale_months (lane, participant, month, caused_by, caps_only)
           SELECT DISTINCT lane, participant, month, $2::bigint, false
           FROM statements JOIN recorded USING (participant)
           WHERE lane = $1 AND cause = 'forced_outage' AND mw = 0
             AND month = to_char(start AT TIME ZONE 'UTC', 'YYYY-MM')
           ON CONFLICT DO NOTHING""",
        work.lane,
        _NO_REQUEST,
    )


async def next_stale_year(work: Work) -> tuple[str, int] | None:
    """A participant and Capacity Year that has a stale month."""
    row = await work.db.fetchrow(
        "SELECT participant, month FROM stale_months WHERE lane = $1 ORDER BY participant, month LIMIT 1",
        work.lane,
    )
    return (row["participant"], capacity_year(first_day(row["month"]))) if row else None


class Stale(NamedTuple):
    to_price: set[str]
    # By month, including the months of which only the cap may have moved.
    requests: dict[str, set[int]]


async def take_stale(work: Work, participant: str, year: int) -> Stale:
    """A year's stale months, which the caller must now work out again."""
    rows = await work.db.fetch(
        """DELETE FROM stale_months WHERE lane = $1 AND participant = $2 AND month = ANY($3)
           RETURNING month, caused_by, caps_only""",
        work.lane,
        participant,
        months_of(year),
    )
    stale = Stale(set(), {})
    for month, caused_by, caps_only in rows:
        if not caps_only:
            stale.to_price.add(month)
        if caused_by != _NO_REQUEST:
            stale.requests.setdefault(month, set()).add(caused_by)
    return stale


async def recorded_in(work: Work, participant: str, month: str) -> list[Recorded]:
    days = days_of(month)
    rows = await work.db.fetch(
        """SELECT cause, recorded.facility, start, mw, (coalesce(own.mwh, readings.mwh))[place % 48 + 1]
           FROM recorded
           CROSS JOIN LATERAL (SELECT extract(epoch FROM start - $2)::integer / $5 AS place) AS in_month
           LEFT JOIN owners_readings AS own
             ON (own.participant, own.facility, own.day) = ($1, recorded.facility, $4::date + place / 48)
           LEFT JOIN readings
             ON (readings.facility, readings.day) = (recorded.facility, $4::date + place / 48)
           WHERE recorded.participant = $1 AND start >= $2 AND start < $3""",
        participant,
        day_start(days[0]),
        day_start(days[-1] + DAY),
        days[0],
        INTERVAL.seconds,
    )
    return [
        Recorded(cause, facility or None, start.astimezone(AWST), mw, mwh)
        for cause, facility, start, mw, mwh in rows
    ]


async def statements_of(work: Work, participant: str, year: int) -> dict[str, Statement]:
    """A Capacity Year's statements, by month and in order."""
    rows = await work.db.fetch(
        "SELECT month, document FROM statements WHERE participant = $1 AND month = ANY($2) ORDER BY month",
        participant,
        months_of(year),
    )
    return {
        month: Statement.model_validate_json(document)
        if document
        else Statement(participant=participant, month=month)
        for month, document in rows
    }


async def save(work: Work, statement: Statement) -> None:
    await work.db.execute(
        "UPDATE statements SET document = $3 WHERE participant = $1 AND month = $2",
        statement.participant,
        statement.month,
        statement.model_dump_json(),
    )


async def swap_digests(
    work: Work, participant: str, month: str, digests: Mapping[str, str]
) -> dict[str, str]:
    """Store the digests of a month's lines, and return the ones that they replace."""
    before = await work.db.fetchval(
        """UPDATE statements SET lines = $3 FROM statements AS before
           WHERE (statements.participant, statements.month) = ($1, $2)
             AND (before.participant, before.month) = ($1, $2)
           RETURNING before.lines""",
        participant,
        month,
        json.dumps(digests),
    )
    return dict(json.loads(before))


async def mark_edition_due(work: Work, statement: Statement) -> None:
    await work.db.execute(
        """INSERT INTO editions_due VALUES ($1, $2, $3, $4)
           ON CONFLICT (lane, participant, month) DO UPDATE SET changed_after = $4""",
        work.lane,
        statement.participant,
        statement.month,
        sum(work.state.applied.values()),
    )


async def is_edition_due(work: Work, participant: str, month: str) -> bool:
    query = "SELECT EXISTS (SELECT FROM editions_due WHERE (lane, participant, month) = ($1, $2, $3))"
    return bool(await work.db.fetchval(query, work.lane, participant, month))


async def has_editions_due(work: Work) -> bool:
    return bool(await work.db.fetchval("SELECT EXISTS (SELECT FROM editions_due WHERE lane = $1)", work.lane))


async def take_editions_due(work: Work, changed_by: int | None, limit: int) -> list[tuple[str, str]]:
    """Remove, and return, the participants and months that last changed by some count of applied messages."""
    rows = await work.db.fetch(
        """DELETE FROM editions_due WHERE lane = $1 AND (participant, month) IN (
               SELECT participant, month FROM editions_due
               WHERE lane = $1 AND ($2::bigint IS NULL OR changed_after <= $2)
               ORDER BY participant, month LIMIT $3
           ) RETURNING participant, month""",
        work.lane,
        changed_by,
        limit,
    )
    return sorted((participant, month) for participant, month in rows)

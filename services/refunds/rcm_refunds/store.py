"""The refunds service's SQL."""

import json
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from rcm_contracts.calendar import (
    AWST,
    DAY,
    INTERVAL,
    day_start,
    days_of,
    interval_starts,
    month_of,
    months_of,
    trading_day,
)
from rcm_contracts.refunds import Cause
from rcm_refunds.rules.charges import Recorded
from rcm_refunds.rules.statements import Statement
from rcm_runtime.work import Work


async def record(
    work: Work, participant: str, cause: Cause, facility: str | None, start: datetime, mw: Sequence[Decimal]
) -> None:
    """Replace what is recorded in consecutive intervals, and mark their months stale."""
    starts = interval_starts(start, len(mw))
    await work.db.execute(
        """WITH replaced AS (
               INSERT INTO recorded (participant, cause, facility, start, mw)
               SELECT $1, $2, $3, * FROM unnest($4::timestamptz[], $5::numeric[])
               ON CONFLICT (participant, start, cause, facility) DO UPDATE SET mw = excluded.mw
           )
           INSERT INTO statements (participant, lane, month) SELECT $1, $6, unnest($7::text[])
           ON CONFLICT (participant, month) DO UPDATE SET stale = true WHERE NOT statements.stale""",
        participant,
        cause,
        facility or "",
        starts,
        mw,
        work.lane,
        sorted(set(map(month_of, set(map(trading_day, starts))))),
    )


async def keep_readings(
    work: Work, participant: str, facility: str, day: date, mwh: Sequence[Decimal | None]
) -> None:
    """Replace a load's day. Its month goes stale only if the load was dispatched that day."""
    await work.db.execute(
        """WITH kept AS (
               INSERT INTO readings (facility, day, mwh) VALUES ($2, $3, $4)
               ON CONFLICT (facility, day) DO UPDATE SET mwh = excluded.mwh
           )
           UPDATE statements SET stale = true
           WHERE participant = $1 AND month = $5 AND NOT stale AND EXISTS (
               SELECT FROM recorded
               WHERE participant = $1 AND facility = $2 AND start >= $6 AND start < $7
           )""",
        participant,
        facility,
        day,
        mwh,
        month_of(day),
        day_start(day),
        day_start(day + DAY),
    )


async def mark_stale(
    work: Work, participants: Collection[str], months: Collection[str], since: str | None
) -> None:
    """Mark every month of these participants, and everyone's in these months or since that one."""
    await work.db.execute(
        """UPDATE statements SET stale = true
           WHERE lane = $1 AND NOT stale AND (participant = ANY($2) OR month = ANY($3) OR month >= $4)""",
        work.lane,
        list(participants),
        list(months),
        since,
    )


async def take_stale(work: Work) -> list[tuple[str, str]]:
    """The participant and month of each stale statement, which the caller must now work out again."""
    rows = await work.db.fetch(
        "UPDATE statements SET stale = false WHERE lane = $1 AND stale RETURNING participant, month",
        work.lane,
    )
    return sorted((row["participant"], row["month"]) for row in rows)


async def recorded_in(work: Work, participant: str, month: str) -> list[Recorded]:
    days = days_of(month)
    rows = await work.db.fetch(
        """SELECT cause, recorded.facility, start, mw, readings.mwh[place % 48 + 1]
           FROM recorded
           CROSS JOIN LATERAL (SELECT extract(epoch FROM start - $2)::integer / $5 AS place) AS in_month
           LEFT JOIN readings ON (readings.facility, day) = (recorded.facility, $4::date + place / 48)
           WHERE participant = $1 AND start >= $2 AND start < $3""",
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

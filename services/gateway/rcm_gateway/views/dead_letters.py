"""Waiting dead letters, counted by cause."""

from collections import defaultdict

import asyncpg

from rcm_contracts.base import Role
from rcm_contracts.delivery import DeadLetter
from rcm_contracts.sweeps import DeadLetterCause
from rcm_gateway.views.query import Found, Query
from rcm_gateway.views.tags import Where
from rcm_runtime.causes import cause_id

_MORE_THAN_ANY = 10**12


async def causes(query: Query) -> Found:
    """The commonest first."""
    if query.reader.role is not Role.OPERATOR:
        return query.nothing()
    where = Where(DeadLetter.view)
    where.equal("status", "waiting")
    sql = f"""
        SELECT document ->> 'service' AS service, split_part(document ->> 'cause', E'\\n', 1) AS cause,
               count(*) AS waiting, max(position) AS last_position,
               (array_agg(key ORDER BY position))[1] AS first,
               (array_agg(key ORDER BY position DESC))[1] AS last
        FROM view_rows WHERE {where} GROUP BY 1, 2 ORDER BY min(position)
    """
    wordings = defaultdict(list)
    for row in await query.pool.fetch(sql, *where.values):
        wordings[cause_id(row["service"], row["cause"])].append(row)
    rows = [_together(id, alike) for id, alike in wordings.items()]
    return query.page_of(rows, lambda row: (_MORE_THAN_ANY - row.waiting, row.cause_id))


def _together(id: str, wordings: list[asyncpg.Record]) -> DeadLetterCause:
    earliest, latest = wordings[0], max(wordings, key=lambda row: row["last_position"])
    return DeadLetterCause(
        cause_id=id,
        service=earliest["service"],
        waiting=sum(row["waiting"] for row in wordings),
        cause=earliest["cause"],
        first=earliest["first"],
        last=latest["last"],
    )

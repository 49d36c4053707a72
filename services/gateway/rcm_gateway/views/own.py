"""Views of the gateway's own tables."""

import json

from asyncpg import Record

from rcm_contracts.base import Row
from rcm_contracts.gateway import RequestRow, TokenRow
from rcm_gateway.intake import stored_answer
from rcm_gateway.views import tallies
from rcm_gateway.views.cursors import Place
from rcm_gateway.views.fields import Field
from rcm_gateway.views.filters import Range, Value
from rcm_gateway.views.query import Found, Query
from rcm_gateway.views.sql import Conditions, Table
from rcm_gateway.views.totals import Totals

_TOKENS = """
    SELECT id, role, participant, label, expires_at, revoked, read_only, administrator,
           issued_by, issued_at, revoked_by, revoked_at,
           CASE WHEN revoked THEN 'revoked'
                WHEN expires_at <= now() THEN 'expired' ELSE 'active' END AS status
    FROM tokens WHERE $1::text IS NULL OR participant = $1
"""

_NEAREST_BIGINT = "greatest(0, least({}::numeric, 1e18))::bigint"
# A range's ends as requests' numbers, which the primary key can find. Market time never runs backwards.
_AS_NUMBERS = {
    "request": (_NEAREST_BIGINT, _NEAREST_BIGINT),
    "received_at": (
        "SELECT number FROM journal WHERE received_at >= {} ORDER BY received_at, number LIMIT 1",
        "SELECT number FROM journal WHERE received_at <= {} ORDER BY received_at DESC, number DESC LIMIT 1",
    ),
}


class Requests(Table):
    source = "journal"
    columns = "journal.*, (SELECT outcome FROM outcomes WHERE outcomes.number = journal.number)"
    place = (("number", int),)

    def row(self, record: Record) -> Row:
        return RequestRow(
            request=record["number"],
            received_at=record["received_at"],
            sender=record["sender"],
            token_id=record["token_id"],
            command=record["command"],
            fields=json.loads(record["body"]),
            answer=stored_answer(record["number"], record["outcome"], with_result=False),
        )

    def seen_by(self, where: Conditions, participant: str) -> None:
        where.add("role = 'participant' AND sender = {}", participant)

    def value(self, field: Field, where: Conditions) -> str:
        return "number" if field.name == "request" else field.name

    def equal(self, where: Conditions, field: Field, value: Value) -> None:
        if field.name == "request":
            self.within(where, Range(field, field.key(value), field.key(value)))
        else:
            super().equal(where, field, value)

    def within(self, where: Conditions, bounds: Range) -> None:
        super().within(where, bounds)
        first, last = _AS_NUMBERS[bounds.field.name]
        if bounds.low is not None:
            where.add(f"number >= ({first})", bounds.low)
        if bounds.high is not None:
            where.add(f"number <= ({last})", bounds.high)

    async def totals(self) -> Totals:
        return await tallies.totals(self.query, facets=("sender", "command")) or await super().totals()


async def tokens(query: Query) -> Found:
    if not query.reader.sees_tokens:
        return query.nothing()
    rows = await query.pool.fetch(_TOKENS, query.reader.participant)
    return query.page_of((TokenRow(**row) for row in rows), _in_order_of_issue)


def _in_order_of_issue(token: TokenRow) -> Place:
    return token.issued_at.isoformat() if token.issued_at else "", token.id

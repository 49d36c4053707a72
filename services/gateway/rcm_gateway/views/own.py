"""Views of the gateway's own tables."""

import json

from rcm_contracts.gateway import RequestRow, TokenRow
from rcm_gateway.intake import stored_answer
from rcm_gateway.views.query import Found, Query

_REQUESTS = """
    SELECT number, received_at, sender, token_id, command, body, outcome
    FROM journal LEFT JOIN outcomes USING (number)
    WHERE ($1::text IS NULL OR (role = 'participant' AND sender = $1))
      AND ($2::numeric IS NULL OR number = $2) AND ($3::timestamptz IS NULL OR received_at = $3)
      AND ($4::text IS NULL OR sender = $4) AND ($5::text IS NULL OR command = $5)
      AND ($6::text IS NULL OR token_id = $6)
"""


async def requests(query: Query) -> Found:
    filters = [
        query.filters.get(name) for name in ("request", "received_at", "sender", "command", "token_id")
    ]
    rows = await query.pool.fetch(
        f"{_REQUESTS} {query.paging_sql('number')}", query.reader.participant, *filters
    )
    return [
        (
            number,
            RequestRow(
                request=number,
                received_at=received_at,
                sender=sender,
                token_id=token_id,
                command=command,
                fields=json.loads(body),
                answer=stored_answer(number, outcome, with_result=False),
            ),
        )
        for number, received_at, sender, token_id, command, body, outcome in rows
    ]


async def tokens(query: Query) -> Found:
    if not query.reader.sees_tokens:
        return []
    rows = await query.pool.fetch(
        f"""SELECT {", ".join(TokenRow.model_fields)} FROM tokens
            WHERE $1::text IS NULL OR participant = $1 ORDER BY issued_at NULLS FIRST, id""",
        query.reader.participant,
    )
    return query.page_of([TokenRow(**row) for row in rows])

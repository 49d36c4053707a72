"""The little that AEMO's routes need and our own commands and views do not hold."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from rcm_runtime.database import Pool

MAX_ID = 2**31 - 1

# In one order, so that two replicas that number the same allocations cannot deadlock.
_ASSIGN = """
    INSERT INTO aemo_ids (id, allocation) SELECT * FROM unnest($1::integer[], $2::text[]) ORDER BY 1
    ON CONFLICT DO NOTHING
"""
_KEEP_LABELS = """
    INSERT INTO aemo_labels (request, facility, recipient, entity_type, given_order, place)
    SELECT $1, * FROM unnest($2::text[], $3::text[], $4::text[], $5::integer[]) WITH ORDINALITY
    ON CONFLICT DO NOTHING
"""


class Label(NamedTuple):
    """What a client said of a submission or template that has no effect, and that it expects back."""

    facility: str
    recipient: str
    entity_type: str | None
    order: int


def candidate_id(allocation: str, attempt: int) -> int:
    """Not a counter, which would show the market's volume and, after a restore, name another allocation."""
    hashed = hashlib.blake2b(f"{allocation}/{attempt}".encode(), digest_size=8).digest()
    return int.from_bytes(hashed, "big") % MAX_ID + 1


async def ids_of(pool: Pool, allocations: Collection[str]) -> dict[str, int]:
    """An allocation gets its id when these routes first show it: the first candidate that is not taken."""
    ids: dict[str, int] = {}
    missing, attempt = list(allocations), 0
    while True:
        known = await pool.fetch("SELECT allocation, id FROM aemo_ids WHERE allocation = ANY($1)", missing)
        ids |= {row["allocation"]: row["id"] for row in known}
        missing = [allocation for allocation in missing if allocation not in ids]
        if not missing:
            return ids
        await pool.execute(_ASSIGN, [candidate_id(allocation, attempt) for allocation in missing], missing)
        attempt += 1


async def allocation_with(pool: Pool, id: int) -> str | None:
    allocation: str | None = await pool.fetchval("SELECT allocation FROM aemo_ids WHERE id = $1", id)
    return allocation


async def keep_labels(pool: Pool, request: int, labels: Sequence[Label]) -> None:
    if labels:
        await pool.execute(_KEEP_LABELS, request, *zip(*labels, strict=True))


async def labels_of(pool: Pool, requests: Collection[int]) -> dict[int, list[Label]]:
    """In the order of each request's templates. One that came by another route has none."""
    rows = await pool.fetch(
        """SELECT request, facility, recipient, entity_type, given_order FROM aemo_labels
           WHERE request = ANY($1) ORDER BY request, place""",
        list(requests),
    )
    labels = defaultdict(list)
    for request, *label in rows:
        labels[request].append(Label(*label))
    return dict(labels)


async def unanswered_key(pool: Pool, *, sender: str, content: bytes, own_key: str) -> str | None:
    """The key of a late request with this content, whose answer has gone to no other attempt than this."""
    key: str | None = await pool.fetchval(
        """SELECT key FROM aemo_late WHERE sender = $1 AND content = $2 AND coalesce(answered_to, $3) = $3
           ORDER BY answered_to NULLS LAST, key <> $3, key LIMIT 1""",
        sender,
        content,
        own_key,
    )
    return key


async def note_unanswered(pool: Pool, *, sender: str, content: bytes, key: str) -> None:
    await pool.execute(
        "INSERT INTO aemo_late VALUES ($1, $2, $3) ON CONFLICT DO NOTHING", sender, content, key
    )


async def note_answered(pool: Pool, *, sender: str, content: bytes, key: str, answered_to: str) -> None:
    noting = "UPDATE aemo_late SET answered_to = $4 WHERE (sender, content, key) = ($1, $2, $3)"
    await pool.execute(noting, sender, content, key, answered_to)

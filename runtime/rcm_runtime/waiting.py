"""The gateway's messages that a lane cannot handle yet, kept in order in its database."""

from rcm_contracts.delivery import Envelope
from rcm_runtime.arrivals import Posted
from rcm_runtime.work import Work

_ADD = "INSERT INTO waiting VALUES ($1, $2, $3, $4)"
_FIRST = "SELECT envelope, body FROM waiting WHERE lane = $1 ORDER BY sequence LIMIT 1"
_REMOVE = "DELETE FROM waiting WHERE lane = $1 AND sequence = $2"


async def add(work: Work, posted: Posted) -> None:
    envelope, body = posted
    work.state.waiting += 1
    await work.db.execute(_ADD, work.lane, envelope.sequence, envelope.model_dump_json().encode(), body)


async def first(work: Work) -> Posted:
    ((envelope, body),) = await work.db.fetch(_FIRST, work.lane)
    return Posted(Envelope.model_validate_json(envelope), body)


async def remove(work: Work, posted: Posted) -> None:
    work.state.waiting -= 1
    await work.db.execute(_REMOVE, work.lane, posted.envelope.sequence)

"""Records that can never succeed are set aside whole, with the cause, and the lane goes on."""

import hashlib
import logging
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from aiokafka import ConsumerRecord

from rcm_contracts.delivery import SEQUENCER, DeadLetter, DiscardDeadLetter, Envelope
from rcm_contracts.outcomes import Outcome, Refused, done, refused
from rcm_contracts.prudential import CheckMargin, MarginChecked
from rcm_runtime import append_times
from rcm_runtime.work import Appended, Work

log = logging.getLogger(__name__)

SHOWN_BYTES = 2**16
_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
_AWAITED = (CheckMargin.type_name(), MarginChecked.type_name())


class Buried(NamedTuple):
    summary: DeadLetter
    envelope: Envelope | None
    body: bytes


def printable(text: str) -> str:
    # PostgreSQL refuses NUL in text, and JSON a lone surrogate.
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")


async def bury_record(work: Work, record: ConsumerRecord, cause: str) -> None:
    origin = f"{record.topic} partition {record.partition} offset {record.offset}"
    (appended,) = await append_times.of_records(work.db, [record])
    await bury(work, origin, None, record.value or b"", cause, stamp=record.timestamp, appended=appended)


def appended_of(summary: DeadLetter) -> Appended:
    """Format 1 did not note it. The last time that its lane had heard is no later than the truth."""
    received = summary.received or min(summary.at, datetime.now(UTC))
    return Appended((received - _EPOCH) // _MILLISECOND, summary.offset or 0)


async def bury(
    work: Work,
    origin: str,
    envelope: Envelope | None,
    body: bytes,
    cause: str,
    stamp: int = 0,
    appended: Appended | None = None,
) -> str:
    # The id comes from the record, so a redelivery does not make a second dead letter.
    digest = hashlib.sha256(f"{work.address} {origin} {stamp} ".encode() + body).hexdigest()
    summary = DeadLetter(
        id=f"DL{digest[:16]}",
        service=work.topic.subject,
        origin=printable(origin),
        type=printable(envelope.type) if envelope else None,
        cause=printable(cause[:4_000]),
        at=work.at,
        size=len(body),
        body=printable(body[:SHOWN_BYTES].decode(errors="backslashreplace")),
        received=_EPOCH + appended.milliseconds * _MILLISECOND if appended else None,
        offset=appended.offset if appended else None,
    )
    new = await work.db.fetchval(
        "INSERT INTO dead_letters VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING RETURNING true",
        summary.id,
        work.lane,
        envelope.model_dump_json().encode() if envelope else None,
        body,
        summary.model_dump_json(),
    )
    if new:
        log.warning("dead letter", extra={"id": summary.id, "origin": origin, "cause": summary.cause})
        work.show(summary)
    return summary.id


async def exhume(work: Work, id: str) -> Buried:
    row = await work.db.fetchrow(
        "SELECT summary, envelope, body FROM dead_letters WHERE id = $1 AND lane = $2", id, work.lane
    )
    if row is None:
        raise Refused("not_found", f"There is no dead letter {id}.")
    summary = DeadLetter.model_validate_json(row["summary"])
    if summary.status == "resent":
        raise Refused("wrong_status", f"Dead letter {id} has already been handled.")
    envelope = Envelope.model_validate_json(row["envelope"]) if row["envelope"] else None
    if summary.status == "discarded" and envelope and envelope.request:
        raise Refused("wrong_status", f"Dead letter {id} was discarded, and its sender has been told so.")
    return Buried(summary, envelope, row["body"])


async def is_from_a_service(work: Work, id: str) -> bool:
    """Whether it is another service's message, rather than a command, a timer or an outside record."""
    header = await work.db.fetchval("SELECT envelope FROM dead_letters WHERE id = $1", id)
    return bool(header) and Envelope.model_validate_json(header).source != SEQUENCER


async def mark(work: Work, summary: DeadLetter, status: str) -> None:
    summary = summary.model_copy(update={"status": status})
    await work.db.execute(
        "UPDATE dead_letters SET summary = $2 WHERE id = $1", summary.id, summary.model_dump_json()
    )
    work.show(summary)


async def discard(work: Work, command: DiscardDeadLetter) -> Outcome:
    summary, envelope, _ = await exhume(work, command.dead_letter)
    if summary.type in _AWAITED:
        why = "A lane is held until it is handled. Send it again, with a corrected body if need be."
        raise Refused("in_use", f"Dead letter {summary.id} cannot be discarded. {why}")
    await mark(work, summary, "discarded")
    if envelope and envelope.request:
        why = f"It could not be handled, and the operator has discarded it ({summary.id}). It had no effect."
        work.answer(envelope.request, refused("discarded", why))
    return done("The dead letter is discarded. Its bytes are kept.", id=command.dead_letter)

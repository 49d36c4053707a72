"""Reading raw records, one by one and without ever raising, into what a lane can handle."""

from typing import Any, NamedTuple

from aiokafka import ConsumerRecord
from pydantic import ValidationError

from rcm_contracts.base import Message, describe
from rcm_contracts.delivery import ENVELOPE_HEADER, MAX_READINGS_BYTES, Envelope
from rcm_contracts.quantities import parse_json
from rcm_runtime.mends import DAMAGED
from rcm_runtime.service import Feed

_DAMAGED = "The broker gave a damaged batch. These are its bytes, and it may hold several records."


class Unreadable(ValueError):
    """The record is at fault, so handling it again cannot help."""


class Posted(NamedTuple):
    """From another service."""

    envelope: Envelope
    body: bytes


class Fed(NamedTuple):
    """From outside."""

    message: Message
    record: ConsumerRecord


class Broken(NamedTuple):
    cause: str
    record: ConsumerRecord


def read_posted(record: ConsumerRecord) -> Posted | Broken:
    header = next((value for name, value in record.headers if name == ENVELOPE_HEADER), None)
    if DAMAGED in record.headers:
        return Broken(_DAMAGED, record)
    if not header:
        return Broken(f"It has no '{ENVELOPE_HEADER}' header: only the services write to this topic.", record)
    try:
        return Posted(Envelope.model_validate_json(header), record.value or b"")
    except ValidationError as error:
        return Broken(f"Its '{ENVELOPE_HEADER}' header is not an envelope: {describe(error)}", record)


def read_fed(feed: Feed[Any], record: ConsumerRecord) -> Fed | Broken:
    try:
        return Fed(read_outside(feed.message, record.value), record)
    except Unreadable as error:
        return Broken(_DAMAGED if DAMAGED in record.headers else str(error), record)


def read_outside(kind: type[Message], body: bytes | None) -> Message:
    if not body:
        raise Unreadable("It has no value.")
    if len(body) > MAX_READINGS_BYTES:
        raise Unreadable(f"It is {len(body):,} bytes, and the most is {MAX_READINGS_BYTES:,}.")
    try:
        return kind.model_validate(parse_json(body))
    except ValidationError as error:
        raise Unreadable(describe(error)) from None
    except ValueError as error:
        raise Unreadable(f"It is not JSON: {error}") from None
    except Exception as error:
        raise Unreadable(f"Reading it failed: {error!r}") from None

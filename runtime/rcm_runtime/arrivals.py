"""Reading raw records, one by one and without ever raising, into what a lane can handle."""

from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import Any, NamedTuple

from aiokafka import ConsumerRecord
from pydantic import TypeAdapter, ValidationError

from rcm_contracts.base import Message, describe
from rcm_contracts.delivery import ENVELOPE_HEADER, MAX_READINGS_BYTES, Envelope
from rcm_runtime.counters import Counter
from rcm_runtime.framing import unwrap
from rcm_runtime.mends import DAMAGED, TRANSACTIONAL
from rcm_runtime.service import Feed

_DAMAGED = "The broker gave a damaged batch. These are its bytes, and it may hold several records."
_TRANSACTIONAL = (
    "It was sent in a transaction, and this broker cannot tell whether that was committed or aborted. "
    "Send it again only if it was committed. Use Apache Kafka, or a producer without transactions."
)
_REST_TAKEN = "Its other values were taken."

UNKNOWN_FIELDS = Counter(
    "rcm_unknown_fields_total",
    "Streamed records that had a field which was ignored",
    label="field",
    event="unknown field ignored",
)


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
    # Why some of its values were left out. That makes the record a dead letter as well.
    flaws: str | None = None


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
    if TRANSACTIONAL in record.headers:
        return Broken(_TRANSACTIONAL, record)
    try:
        message, flaws = _read(feed.message, record.value, feed.divisible)
    except Unreadable as error:
        return Broken(_DAMAGED if DAMAGED in record.headers else str(error), record)
    return Fed(message, record, flaws)


def read_outside(kind: type[Message], body: bytes | None) -> Message:
    """All of it, or none."""
    return _read(kind, body, divisible=())[0]


def _read(kind: type[Message], body: bytes | None, divisible: Collection[str]) -> tuple[Message, str | None]:
    if not body:
        raise Unreadable("It has no value.")
    if len(body) > MAX_READINGS_BYTES:
        raise Unreadable(f"It is {len(body):,} bytes, and the most is {MAX_READINGS_BYTES:,}.")
    try:
        return _validate(kind, unwrap(body), divisible)
    except Unreadable:
        raise
    except ValueError as error:
        raise Unreadable(f"It is not JSON: {error}") from None
    except Exception as error:
        raise Unreadable(f"Reading it failed: {error!r}") from None


def _validate(kind: type[Message], document: Any, divisible: Collection[str]) -> tuple[Message, str | None]:
    fields, validate = _schema(kind)
    unknown = _drop_unknown(fields, document) if isinstance(document, dict) else ()
    try:
        return validate(document), None
    except ValidationError as error:
        cause = describe(error)
        if rest := _without_flaws(kind, document, error, divisible):
            return rest, f"{cause}. {_REST_TAKEN}"
    if unknown:  # a field that is missing may only be misspelt
        cause += f". Ignored: {', '.join(name[:64] for name in unknown[:10])}"
    raise Unreadable(cause)


@cache
def _schema(kind: type[Message]) -> tuple[frozenset[str], Callable[[Any], Message]]:
    """Its fields, and its validator itself: the calls that model_validate adds would cost a third more."""
    return frozenset(kind.model_fields), TypeAdapter(kind).validator.validate_python


def _drop_unknown(fields: frozenset[str], document: dict[str, Any]) -> Sequence[str]:
    if fields.issuperset(document):
        return ()
    unknown = sorted(document.keys() - fields)
    for name in unknown:
        UNKNOWN_FIELDS.add(name)
        del document[name]
    return unknown


def _without_flaws(
    kind: type[Message], document: Any, error: ValidationError, divisible: Collection[str]
) -> Message | None:
    """The message with its impossible values made null, if nothing else is wrong and any value is left."""
    for problem in error.errors(include_url=False, include_input=False, include_context=False):
        match problem["loc"]:
            case (str(name), int(index)) if name in divisible:
                document[name][index] = None
            case _:
                return None
    if all(value is None for name in divisible for value in document.get(name) or ()):
        return None
    try:
        return kind.model_validate(document)
    except ValidationError:
        return None

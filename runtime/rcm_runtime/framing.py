"""Finding a record's own JSON inside what Schema Registry's serialisers and Kafka Connect put around it."""

import base64
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from rcm_contracts.quantities import parse_json

# A zero, and then the schema's id in four bytes. No JSON starts with a zero.
_FRAME_MAGIC, _FRAME_BYTES = 0, 5
_ENVELOPE = {"schema", "payload"}
_TIMESTAMP, _DECIMAL = "org.apache.kafka.connect.data.Timestamp", "org.apache.kafka.connect.data.Decimal"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

# Numbers are left as text, so that NaN is the fault of its own field and not of the whole record.
_numbers_as_text = json.JSONDecoder(parse_float=str, parse_constant=str)


def unwrap(body: bytes) -> Any:
    """Raises ValueError if there is no JSON in it."""
    document = _parse_framed(body) if body[0] == _FRAME_MAGIC else _parse(body)
    if not isinstance(document, dict) or document.keys() != _ENVELOPE:
        return document
    schema, payload = document["schema"], document["payload"]
    if isinstance(payload, str):  # from a connector that passes lines of text on
        return _parse(payload.encode())
    return _logical(schema, payload)


def _parse_framed(body: bytes) -> Any:
    try:
        return _parse(body[_FRAME_BYTES:])
    except ValueError as error:
        raise ValueError(f"{error}, after Schema Registry's frame. Avro and Protobuf are not read") from None


def _parse(data: bytes) -> Any:
    try:
        return parse_json(data)
    except ValueError as error:
        try:
            return _numbers_as_text.decode(data.decode("utf-8-sig"))
        except (ValueError, RecursionError):
            raise error from None


def _logical(schema: Any, value: Any) -> Any:
    """A value as its Connect schema means it. One that does not fit is left for the contract to judge."""
    match schema, value:
        case {"type": "struct", "fields": list(fields)}, dict():
            schemas = {str(each.get("field")): each for each in fields if isinstance(each, dict)}
            return {name: _logical(schemas.get(name), each) for name, each in value.items()}
        case {"type": "array", "items": items}, list():
            return [_logical(items, each) for each in value]
        case {"name": name}, int() if name == _TIMESTAMP:
            return _timestamp(value)
        case {"name": name}, str() if name == _DECIMAL:
            return _decimal(schema, value)
    return value


def _timestamp(milliseconds: int) -> datetime | int:
    try:
        return _EPOCH + timedelta(milliseconds=milliseconds)
    except OverflowError:
        return milliseconds


def _decimal(schema: Any, text: str) -> Decimal | str:
    """Base64 of the unscaled value, big-endian in two's complement."""
    try:
        if unscaled := base64.b64decode(text, validate=True):
            return Decimal(f"{int.from_bytes(unscaled, signed=True)}E{-int(schema['parameters']['scale'])}")
    except (ValueError, LookupError, TypeError, ArithmeticError):
        pass
    # Not the text itself: base64 such as "1234" would pass for a number.
    return "an unreadable decimal"

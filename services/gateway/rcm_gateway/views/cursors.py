"""Where a page ended. It names a row's values and not its number, so others may come and go meanwhile."""

import base64
from datetime import datetime
from decimal import Decimal
from typing import Annotated, NamedTuple

from pydantic import Field, StrictInt, StrictStr, TypeAdapter

from rcm_contracts.outcomes import Refused
from rcm_gateway.views.fields import Key, Scale
from rcm_gateway.views.filters import Sort, is_storable

# A row's place in its view's own order. It also settles ties in any other.
Place = tuple[int | str, ...]

_Part = Annotated[StrictInt, Field(ge=0, lt=10**18)] | StrictStr
_FIELDS = TypeAdapter(tuple[str, str | None, str | None, tuple[_Part, ...]])


class Cursor(NamedTuple):
    key: Key | None
    place: Place


def not_ours() -> Refused:
    return Refused("invalid", "cursor: is not one that this view gave out")


def encode(cursor: Cursor, view: str, sort: Sort | None) -> str:
    if sort is None and len(cursor.place) == 1 and isinstance(cursor.place[0], int):
        return str(cursor.place[0])
    key = None if cursor.key is None else str(cursor.key)
    fields = _FIELDS.dump_json((view, str(sort) if sort else None, key, cursor.place))
    return base64.urlsafe_b64encode(fields).decode().rstrip("=")


def decode(text: str, view: str, sort: Sort | None) -> Cursor:
    try:
        given_by, sorted_by, key, place = _unpacked(text, view)
        if given_by != view:
            raise not_ours()
        if sorted_by != (str(sort) if sort else None):
            raise Refused("invalid", "cursor: was given out for another sort. Start again without it")
        cursor = Cursor(None if sort is None or key is None else _typed(key, sort.field.scale), place)
    except (ValueError, ArithmeticError):
        raise not_ours() from None
    if not all(is_storable(part) for part in (cursor.key, *place) if part is not None):
        raise not_ours()
    return cursor


def _unpacked(text: str, view: str) -> tuple[str, str | None, str | None, Place]:
    if text.isascii() and text.isdigit():
        return _FIELDS.validate_python((view, None, None, (int(text),)))
    return _FIELDS.validate_json(base64.urlsafe_b64decode(text + "=="))


def _typed(key: str, scale: Scale) -> Key:
    if scale is Scale.NUMBER:
        return Decimal(key)
    if scale is not Scale.TIME:
        return key
    moment = datetime.fromisoformat(key)
    if moment.tzinfo is None:
        raise ValueError("it has no offset")
    return moment

"""How each field of a view compares, and which are searched and added up. No I/O."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import Enum, auto
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AwareDatetime

from rcm_contracts.base import Row
from rcm_contracts.calendar import month_of, season_days
from rcm_contracts.outcomes import Refused

# What a value is compared by. A day or a period has text that sorts as time does.
Key = str | Decimal | datetime

# Text is sorted on this much of it, so that a cursor stays short.
SORTED_LENGTH = 200

# Codes and names.
_SEARCHED = (
    *("id", "name", "title", "label", "file", "subject", "allocation", "test", "facility"),
    *("participant", "provider", "recipient", "counterparty", "owed_by", "sender", "command", "service"),
)
# The fields whose sum over a view's rows means something. A price, a margin or a test's result has none.
_SUMMED = {
    "allocation_totals": ("given", "received", "net"),
    "allocations": ("credits",),
    "calibrations": ("cost",),
    "dead_letter_causes": ("waiting",),
    "excesses": ("excess",),
    "margins": ("trading_limit", "outstanding_amount"),
    "metering": ("intervals", "mwh"),
    "net_credits": ("given", "received", "net"),
    "positions": ("tradeable", "submitted", "accepted", "approved", "free"),
    "refund_lines": ("amount",),
    "refund_statements": ("total",),
    "refunds": ("amount",),
}


class Scale(Enum):
    NUMBER = auto()
    TIME = auto()
    DAY = auto()
    MONTH = auto()
    PERIOD = auto()
    QUARTER = auto()
    SEASON = auto()
    TEXT = auto()
    FLAG = auto()


_CALENDAR_TEXT = {
    "month": Scale.MONTH,
    "period": Scale.PERIOD,
    "quarter": Scale.QUARTER,
    "season": Scale.SEASON,
}
_BY_TYPE: dict[type, Scale] = {
    bool: Scale.FLAG,
    int: Scale.NUMBER,
    Decimal: Scale.NUMBER,
    AwareDatetime: Scale.TIME,
    datetime: Scale.TIME,
    date: Scale.DAY,
    str: Scale.TEXT,
}


@dataclass(frozen=True)
class Field:
    """A field that holds one plain value."""

    name: str
    scale: Scale
    nullable: bool
    # What a stored row that leaves the field out has.
    default: object = None

    @property
    def takes_bounds(self) -> bool:
        return self.scale not in (Scale.TEXT, Scale.FLAG)

    def key(self, value: Any) -> Key | None:
        """`sql.key` gives the same in the database."""
        if value is None:
            return None
        match self.scale:
            case Scale.NUMBER:
                return Decimal(value)
            case Scale.TIME:
                assert isinstance(value, datetime)
                return value
            case Scale.SEASON:
                return month_of(season_days(value)[0])
            case Scale.TEXT | Scale.FLAG:
                return str(value)[:SORTED_LENGTH].lower()
        return str(value)


@cache
def fields_of(kind: type[Row]) -> Mapping[str, Field]:
    """A view's plain fields: not its lists, nor those with parts."""
    fields = {}
    for name, info in kind.model_fields.items():
        types = set(_types_in(info.annotation))
        scales = {_scale_of(each) for each in types - {NoneType}}
        if len(scales) == 1 and (scale := scales.pop()):
            scale = _CALENDAR_TEXT.get(name, scale) if scale is Scale.TEXT else scale
            default = None if info.is_required() else info.default
            fields[name] = Field(name, scale, nullable=NoneType in types, default=default)
    return fields


def field_of(kind: type[Row], name: str) -> Field | None:
    """None for a list or a field with parts. A name that the view lacks is refused."""
    if name not in kind.model_fields:
        raise Refused(
            "invalid", f"{name[:100]!r}: is not one of this view's fields, {', '.join(kind.model_fields)}"
        )
    return fields_of(kind).get(name)


def searched(kind: type[Row]) -> list[Field]:
    return [field for name, field in fields_of(kind).items() if name in _SEARCHED]


def summed(kind: type[Row]) -> list[Field]:
    return [fields_of(kind)[name] for name in _SUMMED.get(kind.view, ())]


def _types_in(annotation: object) -> Iterator[object]:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _types_in(parts[0])
    elif origin in (Union, UnionType):
        for part in parts:
            yield from _types_in(part)
    elif origin is Literal:
        yield from map(type, parts)
    else:
        yield annotation


def _scale_of(plain: object) -> Scale | None:
    if not isinstance(plain, type):
        return None
    return next((scale for base, scale in _BY_TYPE.items() if issubclass(plain, base)), None)

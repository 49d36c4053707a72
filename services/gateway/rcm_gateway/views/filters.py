"""Reading what a reader asks for: values, ranges, an order and text to find. No I/O."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rcm_contracts.base import Row, describe
from rcm_contracts.calendar import (
    DAY,
    FIRST_YEAR,
    LAST_YEAR,
    AnyInstant,
    AnyPeriod,
    at,
    calendar_date,
    days_of,
    month_of,
    season_days,
    season_of,
)
from rcm_contracts.outcomes import Refused
from rcm_contracts.timeline import BEGINNING, END
from rcm_gateway.views.fields import Field, Key, Scale, field_of, fields_of, searched

Value = str | bool | int | Decimal | date | datetime

MAX_SEARCH = 200
_MAX_VALUE = 1_000
_ENDS = ("from", "to")
_PERIOD: TypeAdapter[str] = TypeAdapter(AnyPeriod)
_INSTANT: TypeAdapter[datetime] = TypeAdapter(AnyInstant)
_NUMBER = TypeAdapter(Decimal)
_YEAR_FIRST = re.compile(r"([0-9]{4})-[0-9]{2}")
_INPUT_YEARS = range(FIRST_YEAR, LAST_YEAR + 1)
# A little wider, because a row can have a date that follows from an input, such as a deadline.
_ROW_YEARS = range(BEGINNING.year, END.year + 1)
_LOST_PLUS = re.compile(r"(.+:[0-9.]+) ([0-9]{2}:[0-9]{2})")


@dataclass(frozen=True)
class Range:
    """The keys that a field may have, both ends included."""

    field: Field
    low: Key | None
    high: Key | None

    @property
    def month_begun(self) -> str | None:
        """A period that sorts before the first day asked for, and yet covers it."""
        if self.field.scale is Scale.PERIOD and isinstance(self.low, str):
            return month_of(date.fromisoformat(self.low))
        return None

    def holds(self, value: object) -> bool:
        key: Any = self.field.key(value)
        if key is None or (self.high is not None and key > self.high):
            return False
        return self.low is None or key >= self.low or key == self.month_begun


@dataclass(frozen=True)
class Sort:
    field: Field
    descending: bool

    def __str__(self) -> str:
        return f"-{self.field.name}" if self.descending else self.field.name


def read_filters(kind: type[Row], given: Mapping[str, object]) -> tuple[dict[str, Value], dict[str, Range]]:
    """The values that fields must equal, and the ranges that they must lie in."""
    values: dict[str, Value] = {}
    ends: dict[str, dict[str, object]] = {}
    for name, text in given.items():
        bounded, _, end = name.rpartition(".")
        if bounded and end in _ENDS:
            ends.setdefault(bounded, {})[end] = text
        else:
            values[name] = _read_value(kind, name, text)
    return values, {name: _read_range(kind, name, texts) for name, texts in ends.items()}


def read_sort(kind: type[Row], text: str) -> Sort:
    name = text.removeprefix("-")
    fields = fields_of(kind)
    if name not in fields:
        raise Refused("invalid", f"sort: cannot be by {name[:100]!r}. Choose from {', '.join(fields)}")
    return Sort(fields[name], descending=name != text)


def read_search(kind: type[Row], text: str) -> str:
    """A pattern that Python and PostgreSQL read alike, whatever the database's locale."""
    if not searched(kind):
        raise Refused("invalid", "search: this view has no code or name to look in")
    if len(text) > MAX_SEARCH or not text.isprintable():
        raise Refused("invalid", f"search: must be one line of at most {MAX_SEARCH} characters")
    return "".join(map(_in_any_case, text))


def _in_any_case(character: str) -> str:
    forms = {form for form in (character, character.lower(), character.upper()) if len(form) == 1}
    escapes = "".join(f"\\U{ord(form):08x}" for form in sorted(forms))
    return f"[{escapes}]"


@cache
def _adapter(kind: type[Row], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(kind.model_fields[name].rebuild_annotation())


def _read_value(kind: type[Row], name: str, text: object) -> Value:
    """As the field's own type, so that numbers compare by value and times by instant."""
    field = field_of(kind, name)
    if field and field.scale is Scale.TIME:
        text = _with_its_plus(text)
    try:
        value = _adapter(kind, name).validate_python(text)
    except ValidationError as error:
        raise Refused("invalid", f"{name}: {describe(error).removeprefix('body: ')}") from None
    if not isinstance(value, Value):
        raise Refused("invalid", f"{name}: cannot be filtered on")
    is_dated = field is not None and field.takes_bounds and field.scale is not Scale.NUMBER
    if not is_storable(value) or (is_dated and _is_outside_every_row(value)):
        raise Refused("invalid", f"{name}: is not a value that any row could have")
    return value


def _is_outside_every_row(moment: object) -> bool:
    dated = _YEAR_FIRST.match(str(moment))
    return dated is not None and int(dated[1]) not in _ROW_YEARS


def is_storable(value: Value) -> bool:
    if isinstance(value, Decimal) and (not value.is_finite() or abs(value.adjusted()) > 100):
        return False
    if isinstance(value, datetime) and not date.min.year < value.year < date.max.year:
        return False
    return "\0" not in str(value) and len(str(value)) <= _MAX_VALUE


def _read_range(kind: type[Row], name: str, texts: Mapping[str, object]) -> Range:
    field = field_of(kind, name)
    if field is None or not field.takes_bounds:
        others = ", ".join(each.name for each in fields_of(kind).values() if each.takes_bounds)
        raise Refused(
            "invalid",
            f"{name}.{next(iter(texts))}: only a date, time, period or number has a range. "
            f"This view has {others or 'none'}",
        )
    read = _read_number if field.scale is Scale.NUMBER else _read_moment
    ends: dict[str, Any] = {end: read(name, end, text) for end, text in texts.items()}
    low, high = ends.get("from"), ends.get("to")
    if low is not None and high is not None and low > high:
        raise Refused("invalid", f"{name}.from: is beyond {name}.to, so nothing could lie between them")
    return Range(field, _key_at(field, low), _key_at(field, high))


def _read_number(name: str, end: str, text: object) -> Decimal:
    try:
        if is_storable(number := _NUMBER.validate_python(text)):
            return number
    except ValidationError:
        pass
    raise Refused("invalid", f"{name}.{end}: must be a number, such as 12.5")


def _read_moment(name: str, end: str, text: object) -> datetime:
    """The first or last instant of whatever is named."""
    text = within_calendar(_with_its_plus(text), end=end, years=_ROW_YEARS)
    unreadable = Refused(
        "invalid",
        f"{name}.{end}: must be a month, date or time in this century, "
        "such as 2022-04, 2022-04-21 or 2022-04-21T09:00",
    )
    if _is_outside_every_row(text):
        raise unreadable
    try:
        if len(str(text)) > len("summer-2021"):
            return _INSTANT.validate_python(text)
        first, last = _days_in(str(text))
    except ValidationError:
        raise unreadable from None
    return at(first, time.min) if end == "from" else at(last, time.max)


def within_calendar(bound: object, *, end: str, years: range = _INPUT_YEARS) -> object:
    """Programs write "no limit" as 1970-01-01 or 9999-12-31."""
    if dated := _YEAR_FIRST.match(str(bound)):
        if end == "from" and int(dated[1]) < years[0]:
            return f"{years[0]}-01-01"
        if end == "to" and int(dated[1]) > years[-1]:
            return f"{years[-1]}-12-31"
    return bound


def _with_its_plus(moment: object) -> object:
    """A time that is pasted from a row into a URL arrives with a space in place of its offset's plus."""
    lost = _LOST_PLUS.fullmatch(str(moment)[:_MAX_VALUE])
    return f"{lost[1]}+{lost[2]}" if lost else moment


def _days_in(text: str) -> tuple[date, date]:
    if re.fullmatch(r"(summer|winter)-20[0-9]{2}", text):
        first, following = season_days(text)
        return first, following - DAY
    if quarter := re.fullmatch(r"(20[0-9]{2})-Q([1-4])", text):
        year, last_month = int(quarter[1]), 3 * int(quarter[2])
        return date(year, last_month - 2, 1), days_of(f"{year}-{last_month:02}")[-1]
    days = days_of(_PERIOD.validate_python(text))
    return days[0], days[-1]


def _key_at(field: Field, end: Decimal | datetime | None) -> Key | None:
    """The key of the day, month, quarter or season in which an instant falls."""
    if not isinstance(end, datetime) or field.scale is Scale.TIME:
        return end
    day = calendar_date(end)
    match field.scale:
        case Scale.MONTH:
            return month_of(day)
        case Scale.QUARTER:
            return f"{day.year}-Q{(day.month + 2) // 3}"
        case Scale.SEASON:
            return field.key(season_of(day))
    return day.isoformat()

"""Reads what people type, which includes all that `wording` writes, into the text that the API takes.

It changes only the notation: the contract still judges the value. What could mean two things is refused.
"""

import calendar
import re
from collections.abc import Callable, Mapping
from datetime import date, time
from functools import cache
from typing import Any

from pydantic import BaseModel

from rcm_gateway.console import wording

Schema = Mapping[str, Any]
Reader = Callable[[str], str]


class Unclear(ValueError):
    """Its message follows a field's name: "must be a day, as 2 Oct 2023"."""


_MONTHS = {
    name.lower(): n for names in (calendar.month_name, calendar.month_abbr) for n, name in enumerate(names)
}
_MONTHS["sept"] = 9
_WEEKDAYS = {
    name.lower(): n for names in (calendar.day_name, calendar.day_abbr) for n, name in enumerate(names)
}
_DASHES = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{NON-BREAKING HYPHEN}", "-"))

_DAYS = (
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)",
    r"(?P<day>\d\d?)(st|nd|rd|th)?[ -]?(?P<month>[a-z]+),?[ -]?(?P<year>\d{4})",
    r"(?P<month>[a-z]+) (?P<day>\d\d?)(st|nd|rd|th)?,? (?P<year>\d{4})",
)
_DAY_IN_FIGURES = r"(?P<day>\d\d?)[-/. ](?P<month>\d\d?)[-/. ](?P<year>\d{4})"
_MONTH_FORMS = (r"(?P<year>\d{4})[-/](?P<month>\d\d?)", r"(?P<month>[a-z]+|\d\d?)[-/ ](?P<year>\d{4})")
_CLOCK = r"\d\d?(:\d\d){1,2}( ?[ap]m)?|\d\d? ?[ap]m"
_MOMENTS = (rf"(?P<day>.+?),?( at)? (?P<clock>{_CLOCK})", rf"(?P<clock>{_CLOCK}),?( on)? (?P<day>.+)")
_ISO_MOMENT = r"\d{4}-\d\d-\d\d[t ]\d\d:\d\d(:\d\d(\.\d+)?)?(z|[+-]\d\d:?\d\d)?"
_LONGEST = 100

# The words in a field's name that call for a unit.
_UNITS = {
    "mwh": "MWh",
    "temperature": "°C",
    "hours": "hours",
    "percent": "%",
    "intervals": "intervals",
    **dict.fromkeys(("mw", "credits", "load", "reduction", "decrease", "capability", "tradeable"), "MW"),
}


def _tidied(text: str) -> str:
    if len(text) > _LONGEST:
        raise Unclear(f"must have at most {_LONGEST} characters")
    return " ".join(text.translate(_DASHES).lower().split())


def _match(text: str, *forms: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(form, text, re.ASCII) for form in forms)), None)


def number(text: str, unit: str = "") -> str:
    """The digits stay text throughout, so none is lost. The unit may be left off, but no other is taken."""
    bare = _tidied(text)
    if unit == "$":
        bare = re.sub(r"^([+-]?)\$ ?", r"\1", bare)
    elif unit:
        bare = bare.removesuffix(unit.lower()).rstrip()
    if _match(bare, r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?"):
        return bare.replace(",", "")
    if _match(bare, r"[+-]?[\d.]*,[\d,.]*"):
        raise Unclear("must have a point before its decimals, and commas only between thousands, as 1,250.5")
    if unit == "$":
        raise Unclear("must be an amount in dollars, as $12,600.00")
    raise Unclear(f"must be a number, in {unit}" if unit else "must be a number")


def point(text: str) -> list[str]:
    """A curve's, as 41, 100 or 41 °C: 100 MW."""
    parts = re.split(r"°C[:,]?", text) if "°C" in text else re.split(r"[,;\s]+", text, maxsplit=1)
    if len(parts) != 2:
        raise Unclear("must be a temperature and an output, as 41, 100")
    return [number(parts[0]), number(parts[1], "MW")]


def capacity_year(text: str) -> str:
    """2023-24 is the year that starts in October 2023."""
    found = _match(_tidied(text), r"(capacity year )?(?P<first>\d{4})( ?[-/] ?(?P<second>\d\d|\d{4}))?")
    if not found:
        raise Unclear("must be a Capacity Year, as 2023-24, or the year in which it starts")
    following = str(int(found["first"]) + 1)
    if not following.endswith(found["second"] or ""):
        raise Unclear(f"must be two years in a row, as {found['first']}-{following[2:]}")
    return found["first"]


def _month_number(text: str) -> int:
    return int(text) if text.isdecimal() else _MONTHS.get(text, 0)


def _date(found: re.Match[str]) -> date:
    try:
        return date(int(found["year"]), _month_number(found["month"]), int(found["day"]))
    except ValueError:
        raise Unclear("must be a day that is in the calendar, as 2 Oct 2023") from None


def _date_in_figures(found: re.Match[str]) -> date:
    """25/10/2023 can mean only one day. 2/10/2023 means another to an American spreadsheet."""
    read = _date(found)
    if read.day <= 12 and read.day != read.month:
        other = date(read.year, read.day, read.month)
        raise Unclear(f"could be {wording.day(read)} or {wording.day(other)}, so write the month's name")
    return read


def day(text: str) -> str:
    words = _tidied(text)
    first, _, rest = words.partition(" ")
    weekday = _WEEKDAYS.get(first.rstrip(","))
    if weekday is not None:
        words = rest
    if found := _match(words, *_DAYS):
        read = _date(found)
    elif found := _match(words, _DAY_IN_FIGURES):
        read = _date_in_figures(found)
    else:
        raise Unclear("must be a day with its year in full, as 2 Oct 2023")
    if weekday not in (None, read.weekday()):
        raise Unclear(f"names the wrong day of the week: {wording.day(read)} is a {read:%A}")
    return read.isoformat()


def month(text: str) -> str:
    found = _match(_tidied(text), *_MONTH_FORMS)
    if not found or not 1 <= _month_number(found["month"]) <= 12:
        raise Unclear("must be a month, as October 2023")
    return f"{found['year']}-{_month_number(found['month']):02}"


def period(text: str) -> str:
    """A month or a day."""
    words = _tidied(text)
    if _match(words, *_MONTH_FORMS):
        return month(words)
    if not re.search(r"\d{4}", words):
        raise Unclear("must be a month or a day, as October 2023 or 2 Oct 2023")
    return day(words)


def time_of_day(text: str) -> str:
    """On the 24-hour clock, unless it says am or pm."""
    words = _tidied(text).removesuffix(" awst")
    problem = Unclear("must be a time of day, as 08:00 or 2:30pm")
    if not _match(words, _CLOCK):
        raise problem
    hour, minute, second = [*map(int, re.findall(r"\d+", words)), 0, 0][:3]
    if words.endswith("m"):
        if not 1 <= hour <= 12:
            raise problem
        hour = hour % 12 + (12 if words.endswith("pm") else 0)
    try:
        return time(hour, minute, second).isoformat("seconds" if second else "minutes")
    except ValueError:
        raise problem from None


def moment(text: str) -> str:
    """A day alone is refused: midnight is not when its Trading Day starts."""
    words = _tidied(text).removesuffix(" awst")
    if _match(words, _ISO_MOMENT):
        return words.upper().replace(" ", "T")
    if found := _match(words, *_MOMENTS):
        return f"{day(found['day'])}T{time_of_day(found['clock'])}"
    raise Unclear("must be a day and a time, as 2 Oct 2023, 14:30")


def any_time(text: str) -> str:
    """A month, a day or a moment. A filter takes each of them for any field of the calendar."""
    return moment(text) if re.search(r":|\d ?[ap]m\b", _tidied(text)) else period(text)


def season(text: str) -> str:
    found = _match(
        _tidied(text),
        r"(?P<name>summer)[ -](?P<year>\d{4}([-/]\d+)?)",
        r"(?P<name>winter)[ -](?P<year>\d{4})",
    )
    if not found:
        raise Unclear("must be a season, as Summer 2023-24 or Winter 2024")
    return f"{found['name']}-{capacity_year(found['year'])}"


def quarter(text: str) -> str:
    found = _match(_tidied(text), r"(?P<year>\d{4})[ -]?q(?P<n>[1-4])", r"q(?P<n>[1-4])[ -](?P<year>\d{4})")
    if not found:
        raise Unclear("must be a quarter, as 2024-Q1")
    return f"{found['year']}-Q{found['n']}"


def _choice(text: str, values: list[str]) -> str:
    """A value of a fixed list, by its label too."""
    by_label = {wording.label(value).lower(): value for value in values}
    return by_label.get(text.strip().lower(), text.strip())


def _unit_of(name: str) -> str:
    if wording.is_money(name):
        return "$"
    return next((_UNITS[word] for word in name.split("_") if word in _UNITS), "")


_BY_NAME: dict[str, Reader] = {
    "capacity_year": capacity_year,
    "month": month,
    "period": period,
    "quarter": quarter,
    "season": season,
}
_BY_FORMAT: dict[str, Reader] = {"date": day, "date-time": moment, "time": time_of_day}


def resolved(schema: Schema, defs: Schema) -> Schema:
    """A union's first member, with a reference followed."""
    merged = {**schema.get("anyOf", [{}])[0], **schema}
    if "$ref" in merged:
        return {**defs[merged["$ref"].rpartition("/")[2]], **merged}
    return merged if "type" in merged or "anyOf" not in schema else resolved(schema["anyOf"][0], defs)


def reader_for(name: str, schema: Schema) -> Reader:
    """How to read a field, given its resolved JSON Schema."""
    if name in _BY_NAME:
        return _BY_NAME[name]
    if schema.get("format") in _BY_FORMAT:
        return _BY_FORMAT[schema["format"]]
    if "enum" in schema:
        return lambda text: _choice(text, schema["enum"])
    if schema.get("type") in ("number", "integer"):
        return lambda text: number(text, _unit_of(name))
    return str.strip


@cache
def _readers_of(model: type[BaseModel]) -> dict[str, Reader]:
    schema = model.model_json_schema()
    defs = schema.get("$defs", {})
    return {name: reader_for(name, resolved(part, defs)) for name, part in schema["properties"].items()}


def read_filter(view: type[BaseModel], key: str, text: str) -> str:
    """The API's text for a filter, whose key may end in .from or .to. Any other key's text is left alone."""
    reader = _readers_of(view).get(key.partition(".")[0], str.strip)
    return any_time(text) if reader in (day, moment, month, period) else reader(text)

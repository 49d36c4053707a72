"""A check's differences, and a request's fields, as the console writes them. Both arrive as text."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rcm_contracts.checks import Difference
from rcm_gateway.console import wording

# People's own words, which stay as they are however much they look like a figure or a day.
_TEXT = (
    "name",
    "email",
    "webhook",
    "facility",
    "participant",
    "recipient",
    "fuel",
    "fuels",
    "meters",
    "reason",
)
_NAMES = {"participant": "Owner", "through": "Last day of the run"}


class Line(NamedTuple):
    subject: str | None
    what: str
    old: str | None
    new: str | None
    days: str


def in_lines(differences: Iterable[Difference]) -> Iterator[Line]:
    for each in differences:
        what = ", ".join(_NAMES.get(step) or wording.label(step) for step in each.field.split("."))
        old, new = (_written(text, each.field) for text in (each.old, each.new))
        days = _days(each.first_day, each.last_day) if each.dated else "From now on"
        yield Line(each.subject, what, old=old, new=new, days=days)


def retyped(fields: dict[str, object]) -> dict[str, object]:
    return {name: _typed(value, name) if isinstance(value, str) else value for name, value in fields.items()}


def _written(text: str | None, name: str) -> str | None:
    if text is None or name in _TEXT:
        return text
    value, assumed, _ = text.partition(" (assumed)")
    return wording.shown(_typed(value, name), name) + assumed


def _typed(text: str, name: str) -> object:
    if name in _TEXT:
        return text
    if re.fullmatch(r"-?\d{1,20}\.\d{1,25}", text) or (
        wording.is_money(name) and re.fullmatch(r"-?\d{1,20}", text)
    ):
        return Decimal(text)
    if name != "period" and re.fullmatch(r"20\d\d-\d\d-\d\d", text):
        with suppress(ValueError):
            return date.fromisoformat(text)
    return text


def _days(first: date | None, last: date | None) -> str:
    if first is None:
        return f"Up to {wording.day(last)}" if last else "Every day"
    if last is None:
        return f"From {wording.day(first)}"
    return wording.day(first) if first == last else f"{wording.day(first)} to {wording.day(last)}"

"""Validation errors in plain words. No pattern, type name or parser's text gets past this module."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

Problem = Mapping[str, Any]

MAX_PROBLEMS = 10
UNEXPLAINED = "is not a value that this field can take"

_DAY = "must be a day that is in the calendar, as 2022-04-21"
_MOMENT = "must be a day and a time that exist, as 2022-04-21T09:00"
_TIME = "must be a time of day, as 08:00"
_ADDRESS = "must be a web address that starts with https:// or http://"

# By pydantic's name for the error or, for a family of them, its first word. Braces name its context.
_WORDS = {
    "missing": "is required",
    "extra_forbidden": "is not a known field",
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "multiple_of": "must be a multiple of {multiple_of}",
    "string_too_long": "must have at most {max_length} characters",
    "string_too_short": "must have at least {min_length} characters",
    "string_unicode": "has a character that cannot be stored",
    "too_long": "must have at most {max_length} items",
    "too_short": "must have at least {min_length} items",
    "enum": "must be {expected}",
    "literal_error": "must be {expected}",
    "union_tag_invalid": "must be of one of the kinds {expected_tags}",
    "union_tag_not_found": "must say which kind it is",
    "date_from_datetime_inexact": "must be a day, with no time",
    "timezone_aware": "must give its offset, as 2022-04-21T09:00+08:00",
    "int_parsing_size": "has too many digits",
    "recursion_loop": "is nested too deeply",
    "invalid_key": "must be named in text",
    "json": "is not JSON",
    "bool": "must be true or false",
    "int": "must be a whole number",
    "string": "must be text",
    "date": _DAY,
    "datetime": _MOMENT,
    "time": _TIME,
    "url": _ADDRESS,
    "path": "must be the path of a file or folder that exists",
    **dict.fromkeys(("decimal", "float", "finite"), "must be a number, as 1250.5"),
    **dict.fromkeys(("list", "tuple", "set", "frozen_set_type"), "must be a list"),
    **dict.fromkeys(("dict", "model", "mapping"), "must be a set of named fields"),
}
# pydantic names each member of a union that it tried as if it were a field.
_UNION_MEMBER = re.compile(r"[a-z-]+\[.*\]|constrained-[a-z]+")

_ADVICE: dict[str, str] = {}


def pattern(expression: str, advice: str) -> str:
    """A field's pattern, noting what to tell someone whose text does not match it."""
    _ADVICE[expression] = advice
    return expression


def describe(error: ValidationError) -> str:
    """Name each bad field and its cause."""
    return describe_all(error.errors(include_url=False))


def describe_all(problems: Sequence[Problem]) -> str:
    lines = [f"{_place(problem)}: {cause(problem)}"[:300] for problem in _without_echoes(problems)]
    more = [f"and {len(lines) - MAX_PROBLEMS} more"] if len(lines) > MAX_PROBLEMS else []
    return "; ".join(lines[:MAX_PROBLEMS] + more)


def cause(problem: Problem) -> str:
    """What is wrong, to follow the field's name."""
    kind, context = problem["type"], problem.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind in ("string_pattern_mismatch", "string_too_short") and not str(problem["input"]).strip():
        return "must not be blank"
    if kind == "string_pattern_mismatch":
        return _ADVICE.get(context["pattern"], UNEXPLAINED)
    words = _WORDS.get(kind) or _WORDS.get(kind.partition("_")[0], UNEXPLAINED)
    written = words.format_map({name: _written(value) for name, value in context.items()})
    return written.replace(" 1 items", " 1 item")


def _written(value: object) -> str:
    if isinstance(value, int | Decimal):
        return f"{value:,}" if abs(int(value)) >= 10_000 else str(value)  # a year has no comma
    return str(value).replace("'", "")


def _place(problem: Problem) -> str:
    steps = map(str, problem["loc"])
    return ".".join(step for step in steps if not _UNION_MEMBER.fullmatch(step)) or "body"


def _without_echoes(problems: Sequence[Problem]) -> list[Problem]:
    """pydantic also calls a list too short when it is only its items that are bad."""
    holders = {problem["loc"][:n] for problem in problems for n in range(len(problem["loc"]))}
    return [each for each in problems if not (each["type"] == "too_short" and each["loc"] in holders)]

"""The scenario format: reading it, and judging what a step gave against what it expects."""

from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, Self

import yaml
from pydantic import Field, TypeAdapter, ValidationError, model_validator

from rcm_cli.errors import Trouble
from rcm_contracts.base import OPERATOR, Strict, describe
from rcm_contracts.calendar import Instant
from rcm_contracts.problems import pattern
from rcm_contracts.quantities import parse_json

_NAME = pattern(r"^\w+$", "must be a name of letters, digits and _")

MAX_BYTES = 16 * 2**20

Fields = dict[str, Any]


class Step(Strict):
    at: Instant | None = None
    file: Path | None = Field(None, alias="import")
    do: str | None = Field(None, pattern=_NAME)
    show: str | None = Field(None, pattern=_NAME)
    by: str = OPERATOR
    name: str | None = None
    fields: Fields = Field({}, alias="with")
    where: Fields = {}
    expect: Fields | list[Fields] | None = None
    say: str | None = Field(None, description="Narration, which rcm demo prints")

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if sum(action is not None for action in (self.at, self.file, self.do, self.show)) != 1:
            raise ValueError("needs exactly one of at, import, do and show")
        if self.expect is not None and isinstance(self.expect, list) != bool(self.show):
            raise ValueError("expect must be a list of rows for show, and fields otherwise")
        return self

    def __str__(self) -> str:
        if self.at:
            return f"at {self.at:%Y-%m-%d %H:%M}"
        if self.file:
            return f"import {self.file}"
        return self.do or f"show {self.show}"


class Scenario(Strict):
    title: str
    steps: list[Step] = Field(min_length=1)

    @model_validator(mode="after")
    def _starts_the_clock(self) -> Self:
        if self.steps[0].at is None:
            raise ValueError("the first step must set the clock, with at")
        return self


class _Loader(yaml.SafeLoader):
    """Keeps decimals exact, dates as written, and words such as "no" or "08:00" as text."""


def _decimal(loader: _Loader, node: yaml.ScalarNode) -> Decimal | str:
    try:
        return Decimal(node.value)
    except InvalidOperation:
        return str(node.value)


def _integer(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    text = str(node.value)
    digits = text.lstrip("+-").replace("_", "")
    return int(text) if digits.isdigit() and (digits == "0" or not digits.startswith("0")) else text


def _boolean(loader: _Loader, node: yaml.ScalarNode) -> bool | str:
    return {"true": True, "false": False}.get(node.value.lower(), str(node.value))


_Loader.add_constructor("tag:yaml.org,2002:float", _decimal)
_Loader.add_constructor("tag:yaml.org,2002:int", _integer)
_Loader.add_constructor("tag:yaml.org,2002:bool", _boolean)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def _places(error: yaml.MarkedYAMLError) -> str:
    """Where the part that is broken begins, and where that was found out."""
    marks = filter(None, (error.context_mark, error.problem_mark))
    return " and ".join(dict.fromkeys(f"line {mark.line + 1}, column {mark.column + 1}" for mark in marks))


def read_scenario(path: Path) -> Scenario:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise Trouble(f"{path}: a scenario must be at most {MAX_BYTES:,} bytes")
        data = path.read_bytes()
        return Scenario.model_validate(
            parse_json(data) if path.suffix == ".json" else yaml.load(data, _Loader)
        )
    except OSError as error:
        raise Trouble(f"{path}: {error.strerror}") from None
    except ValidationError as error:
        raise Trouble(f"{path}: {describe(error)} (steps count from 0)") from None
    except yaml.MarkedYAMLError as error:
        raise Trouble(f"{path}: is not YAML: look at {_places(error)}") from None
    except yaml.YAMLError:
        raise Trouble(f"{path}: is not text in UTF-8") from None
    except RecursionError:
        raise Trouble(f"{path}: is nested too deeply") from None
    except ValueError as error:
        raise Trouble(f"{path}: cannot be read: {error}") from None


def with_names(value: Any, names: Mapping[str, object]) -> Any:
    """Put each named step's id in place of its $name, and its number in place of $name.request."""
    if isinstance(value, dict):
        return {key: with_names(each, names) for key, each in value.items()}
    if isinstance(value, list):
        return [with_names(each, names) for each in value]
    if isinstance(value, str) and value.startswith("$"):
        if value[1:] in names:
            return names[value[1:]]
        if (name := value[1:].removesuffix(".request")).isidentifier():
            raise Trouble(f"no earlier step is named {name}")
    return value


_INSTANT: TypeAdapter[Any] = TypeAdapter(Instant)


def matches(expected: Any, actual: Any) -> bool:
    """Whether a value has what is expected of it. Numbers compare by value and times by instant."""
    if isinstance(expected, dict):
        return isinstance(actual, dict) and all(
            k in actual and matches(v, actual[k]) for k, v in expected.items()
        )
    if isinstance(expected, list):
        return (
            isinstance(actual, list) and len(actual) == len(expected) and all(map(matches, expected, actual))
        )
    if isinstance(expected, bool | None) or isinstance(actual, bool | None):
        return expected is actual
    try:
        return bool(expected == actual or Decimal(expected) == Decimal(actual))
    except (InvalidOperation, TypeError, ValueError):
        return _same_instant(expected, actual)


def _same_instant(expected: Any, actual: Any) -> bool:
    try:
        return bool(_INSTANT.validate_python(expected) == _INSTANT.validate_python(actual))
    except ValidationError:
        return False


def rows_match(expected: Sequence[Fields], actual: Sequence[Fields]) -> bool:
    """Whether the rows can be paired off, in any order. A loose one must not take a strict one's row."""
    paired: dict[int, int] = {}

    def pair(wanted: int, tried: set[int]) -> bool:
        fitting = [n for n, row in enumerate(actual) if n not in tried and matches(expected[wanted], row)]
        for n in sorted(fitting, key=lambda n: n in paired):
            tried.add(n)
            if n not in paired or pair(paired[n], tried):
                paired[n] = wanted
                return True
        return False

    return len(expected) == len(actual) and all(pair(wanted, set()) for wanted in range(len(expected)))

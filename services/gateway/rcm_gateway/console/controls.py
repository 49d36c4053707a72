"""A form's controls, derived from a contract's JSON Schema."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from pydantic import BaseModel

from rcm_contracts.checks import Checkable
from rcm_gateway.console import reading
from rcm_gateway.console.reading import Reader, Schema, resolved
from rcm_gateway.console.wording import label

Kind = Literal["text", "number", "choice", "long", "json", "lines", "series", "pairs", "group", "rows"]

_LONG_TEXT = 5_000
_EXAMPLES: dict[Reader, str] = {
    reading.capacity_year: "2023-24",
    reading.day: "2 Oct 2023",
    reading.moment: "2 Oct 2023, 14:30, in AWST on the 24-hour clock",
    reading.month: "October 2023",
    reading.quarter: "2024-Q1",
    reading.season: "Summer 2023-24",
    reading.time_of_day: "08:00",
}


@dataclass(frozen=True)
class Control:
    name: str
    kind: Kind
    label: str
    required: bool
    nullable: bool = False
    help: str = ""
    example: str = ""
    options: tuple[tuple[str, str], ...] = ()
    parts: tuple["Control", ...] = ()
    # Reads its text or, for a list, each line of it.
    read: Reader = str.strip

    @property
    def key(self) -> str:
        return self.name.rpartition(".")[2]


@cache
def controls_of(contract: type[BaseModel]) -> tuple[Control, ...]:
    """The page that checks the answers supplies `checked`, so nobody types it."""
    schema = contract.model_json_schema()
    controls = _parts("", schema, schema.get("$defs", {}), required=True)
    return tuple(each for each in controls if each.name not in Checkable.model_fields)


def leaves(controls: tuple[Control, ...]) -> Iterator[Control]:
    for control in controls:
        yield from leaves(control.parts) if control.kind == "group" else (control,)


def _parts(prefix: str, schema: Schema, defs: Schema, *, required: bool) -> tuple[Control, ...]:
    return tuple(
        _control(prefix + name, part, defs, required=required and name in schema.get("required", ()))
        for name, part in schema["properties"].items()
    )


def _nullable(schema: Schema) -> bool:
    return {"type": "null"} in schema.get("anyOf", ())


def _control(name: str, declared: Schema, defs: Schema, *, required: bool) -> Control:
    schema = resolved(declared, defs)
    key = name.rpartition(".")[2]
    read = reading.reader_for(key, schema)
    base = Control(
        name,
        "text",
        label=label(key),
        required=required,
        nullable=_nullable(declared),
        help=schema.get("description", ""),
        example=_EXAMPLES.get(read, ""),
        read=read,
    )
    if "properties" in schema:
        return replace(base, kind="group", parts=_parts(f"{name}.", schema, defs, required=required))
    if "enum" in schema:
        return replace(base, kind="choice", options=tuple((each, label(each)) for each in schema["enum"]))
    match schema.get("type"):
        case "boolean":
            return replace(base, kind="choice", options=(("true", "Yes"), ("false", "No")))
        case "number" | "integer":
            return replace(base, kind="number")
        case "array":
            return _list(base, schema["items"], defs)
        case "object":
            return replace(base, kind="json")
    return replace(base, kind="long") if schema.get("maxLength", 0) > _LONG_TEXT else base


def _list(base: Control, declared: Schema, defs: Schema) -> Control:
    item = resolved(declared, defs)
    if "properties" in item:
        return replace(base, kind="rows", parts=_parts(f"{base.name}.", item, defs, required=False))
    if "prefixItems" in item:
        return replace(base, kind="pairs")
    # A blank line stands for a missing value, where the list allows one.
    kind: Kind = "series" if _nullable(declared) else "lines"
    return replace(base, kind=kind, read=reading.reader_for(base.key, item))

"""Forms, derived from a contract's JSON Schema. They only gather text: the contract judges it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import zip_longest
from typing import Any

from pydantic import BaseModel
from starlette.datastructures import ImmutableMultiDict

from rcm_contracts.gateway import Answer
from rcm_gateway.console.wording import label

Schema = Mapping[str, Any]

_INPUT_TYPES = {"date": "date", "date-time": "datetime-local", "time": "time"}
_LONG_TEXT = 5_000
_PROBLEM = re.compile(r"(?:^|; )([a-z_][\w.]*): (.*?)(?=; [a-z_][\w.]*: |$)", re.DOTALL)


@dataclass(frozen=True)
class Control:
    """A field. Its kind is an input type, or choice, number, long, lines, series, pairs, group or rows."""

    name: str
    kind: str
    required: bool
    nullable: bool = False
    help: str = ""
    example: str = ""
    options: tuple[tuple[str, str], ...] = ()
    parts: tuple["Control", ...] = ()

    @property
    def key(self) -> str:
        return self.name.rpartition(".")[2]


@cache
def controls_of(contract: type[BaseModel]) -> tuple[Control, ...]:
    schema = contract.model_json_schema()
    return _parts("", schema, schema.get("$defs", {}), required=True)


def _parts(prefix: str, schema: Schema, defs: Schema, *, required: bool) -> tuple[Control, ...]:
    return tuple(
        _control(prefix + name, part, defs, required=required and name in schema.get("required", ()))
        for name, part in schema["properties"].items()
    )


def _resolved(schema: Schema, defs: Schema) -> Schema:
    """A union's first member, with a reference followed."""
    merged = {**schema.get("anyOf", [{}])[0], **schema}
    return {**defs[merged["$ref"].rpartition("/")[2]], **merged} if "$ref" in merged else merged


def _nullable(schema: Schema) -> bool:
    return {"type": "null"} in schema.get("anyOf", ())


def _control(name: str, declared: Schema, defs: Schema, *, required: bool) -> Control:
    schema = _resolved(declared, defs)
    example = str(schema.get("examples", [""])[0])
    base = Control(name, "text", required, _nullable(declared), schema.get("description", ""), example)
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
            item = _resolved(schema["items"], defs)
            if "properties" in item:
                return replace(base, kind="rows", parts=_parts(f"{name}.", item, defs, required=False))
            # A blank line stands for a missing value, where the list allows one.
            kind = "pairs" if "prefixItems" in item else "series" if _nullable(item) else "lines"
            return replace(base, kind=kind)
    if schema.get("maxLength", 0) > _LONG_TEXT:
        return replace(base, kind="long")
    return replace(base, kind=_INPUT_TYPES.get(schema.get("format", ""), "text"))


@dataclass
class Form:
    """A contract's controls, and the text in them just as it was typed."""

    controls: tuple[Control, ...]
    text: dict[str, str] = field(default_factory=dict)
    rows: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    cleared: set[str] = field(default_factory=set)
    problems: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, contract: type[BaseModel], typed: ImmutableMultiDict[str, Any]) -> "Form":
        form = cls(controls_of(contract), cleared=set(typed.getlist("clear")))
        for control in _leaves(form.controls):
            if control.kind == "rows":
                keys = [part.key for part in control.parts]
                lines = zip_longest(*(typed.getlist(part.name) for part in control.parts), fillvalue="")
                form.rows[control.name] = [dict(zip(keys, line, strict=True)) for line in lines]
            else:
                form.text[control.name] = typed.get(control.name, "")
        return form

    def rearrange(self, order: str) -> None:
        """Obey a button in a table of rows, such as "templates up 2"."""
        name, verb, place = [*order.split(), "", "", ""][:3]
        rows = self.rows.get(name, [])
        at = next((n for n in range(len(rows)) if str(n) == place), None)
        if verb == "add":
            rows.append({})
        elif verb == "remove" and at is not None:
            del rows[at]
        elif verb == "up" and at:
            rows.insert(at - 1, rows.pop(at))

    def fields(self) -> dict[str, object]:
        """What to send. Blank rows go from the form too, so that a problem's row number is the one shown."""
        for rows in self.rows.values():
            rows[:] = [row for row in rows if any(text.strip() for text in row.values())]
        return self._fields(self.controls)

    def _fields(self, controls: tuple[Control, ...]) -> dict[str, object]:
        fields: dict[str, object] = {}
        for control in controls:
            value: object
            if control.name in self.cleared:
                fields[control.key] = None
            elif control.kind == "rows":
                fields[control.key] = [
                    {key: text.strip() for key, text in row.items() if text.strip()}
                    for row in self.rows[control.name]
                ]
            elif control.kind == "group":
                if (value := self._fields(control.parts)) or control.required:
                    fields[control.key] = value
            elif value := _value(control, self.text[control.name]):
                fields[control.key] = value
        return fields

    def mark(self, answer: Answer) -> Answer:
        """Put each problem that names a field beside that field. Gives the answer to show above the form."""
        if answer.reason != "invalid":
            return answer
        named = {control.name: control for control in (*self.controls, *_leaves(self.controls))}
        sentences = []
        for path, problem in _PROBLEM.findall(answer.message):
            name = re.split(r"\.\d", path)[0]
            in_rows = name in self.rows
            self.problems[path if in_rows else name] = problem[:1].upper() + problem[1:]
            steps = (f"row {int(s) + 1}" if s.isdigit() else label(s) for s in path.split("."))
            where = f"{', '.join(steps)}: " if name in named else ""
            sentences.append(f"{where}{problem if where else problem[:1].upper() + problem[1:]}.")
        return answer.model_copy(update={"message": " ".join(sentences) or answer.message})


def _leaves(controls: tuple[Control, ...]) -> Iterator[Control]:
    for control in controls:
        yield from _leaves(control.parts) if control.kind == "group" else (control,)


def _value(control: Control, text: str) -> object:
    lines = [line.strip() for line in text.rstrip().splitlines()]
    match control.kind:
        case "series":
            return [line or None for line in lines]
        case "lines":
            return [line for line in lines if line]
        case "pairs":
            return [re.split(r"[,;\s]+", line) for line in lines if line]
    return text.strip().replace("\r\n", "\n")

"""Forms. They gather text and read its notation: the contract judges it."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from pydantic import BaseModel
from starlette.datastructures import ImmutableMultiDict

from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Refused
from rcm_contracts.problems import MAX_PROBLEMS
from rcm_contracts.quantities import parse_json
from rcm_gateway.console import reading, wording
from rcm_gateway.console.controls import Control, controls_of, leaves
from rcm_gateway.console.reading import Unclear

_PROBLEM = re.compile(r"(?:^|; )([a-z_][\w.]*): (.*?)(?=; [a-z_][\w.]*: |$)", re.DOTALL)


@dataclass
class Form:
    """Some controls, and the text in them just as it was typed."""

    controls: tuple[Control, ...]
    text: dict[str, str] = field(default_factory=dict)
    rows: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    cleared: set[str] = field(default_factory=set)
    problems: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, contract: type[BaseModel], typed: ImmutableMultiDict[str, Any]) -> "Form":
        return cls.with_controls(controls_of(contract), typed)

    @classmethod
    def with_controls(cls, controls: tuple[Control, ...], typed: ImmutableMultiDict[str, Any]) -> "Form":
        form = cls(controls, cleared=set(typed.getlist("clear")))
        for control in leaves(controls):
            if control.kind == "rows":
                keys = [part.key for part in control.parts]
                lines = zip_longest(*(typed.getlist(part.name) for part in control.parts), fillvalue="")
                form.rows[control.name] = [dict(zip(keys, line, strict=True)) for line in lines]
            else:
                form.text[control.name] = typed.get(control.name, "")
        return form

    def fill(self, values: Mapping[str, Any]) -> None:
        """Put in fields as the API has them. The other controls stay as they are."""
        for control in self.controls:
            if control.key in values:
                self.text |= _as_text(control, values[control.key])

    def tidy(self) -> None:
        """Write days, years and money as the console does everywhere else."""
        for control in leaves(self.controls):
            if text := self.text.get(control.name):
                with suppress(ValueError, OverflowError):
                    self.text[control.name] = _written(control, text)

    def plain(self, name: str) -> str:
        """One control's text as the API takes it or, if that is unclear, as it was typed."""
        control = next(each for each in leaves(self.controls) if each.name == name)
        try:
            return control.read(self.text[name])
        except Unclear:
            return self.text[name]

    def digests(self) -> dict[str, str]:
        """One for each field's text. A field whose digest comes back the same was left alone."""
        return {control.key: self._digest(control) for control in self.controls}

    def _digest(self, control: Control) -> str:
        texts = [_lines(self.text[leaf.name].strip()) for leaf in leaves((control,))]
        return hashlib.sha256(json.dumps([control.key, texts]).encode()).hexdigest()[:16]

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
        reader = _Reader(self)
        fields = reader.fields(self.controls)
        if reader.unclear:
            raise Refused("invalid", "; ".join(reader.unclear[:MAX_PROBLEMS]))
        return fields

    def mark(self, answer: Answer) -> Answer:
        """Put each problem that names a field beside that field. Gives the answer to show above the form."""
        if answer.reason != "invalid":
            return answer
        sentences = [self._mark(path, problem) for path, problem in _PROBLEM.findall(answer.message)]
        return answer.model_copy(update={"message": " ".join(sentences) or answer.message})

    def _mark(self, path: str, problem: str) -> str:
        names = {control.name: control.label for control in (*self.controls, *leaves(self.controls))}
        problem = re.sub(r"\b[a-z]+(_[a-z]+)+\b", lambda name: wording.label(name[0]).lower(), problem)
        sentence = problem[:1].upper() + problem[1:]
        if path.partition(".")[0] not in names:  # the command may wrap what the form shows
            path = path.partition(".")[2]
        name = re.split(r"\.\d", path)[0]
        if name not in names:
            return f"{sentence}."
        self.problems[path if name in self.rows else name] = sentence
        where = ", ".join(_steps(path)) if "." in path else names[path]
        return f"{where}: {problem}."


class _Reader:
    """Reads every control, and notes each one that is unclear."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self.unclear: list[str] = []

    def fields(self, controls: tuple[Control, ...]) -> dict[str, object]:
        form, fields = self._form, dict[str, object]()
        for control in controls:
            if control.name in form.cleared:
                fields[control.key] = None
            elif control.kind == "rows":
                fields[control.key] = [self._row(control, n) for n in range(len(form.rows[control.name]))]
            elif control.kind == "group":
                if (parts := self.fields(control.parts)) or control.required:
                    fields[control.key] = parts
            elif form.text[control.name].strip():
                fields[control.key] = self._value(control, form.text[control.name])
        return fields

    def _row(self, control: Control, n: int) -> dict[str, object]:
        row = self._form.rows[control.name][n]
        return {
            part.key: self._read(f"{control.name}.{n}.{part.key}", part.read, row[part.key])
            for part in control.parts
            if row.get(part.key, "").strip()
        }

    def _value(self, control: Control, text: str) -> object:
        match control.kind:
            case "series":
                return self._each(control.name, control.read, _lines(text))
            case "lines":
                # A fuel's name may have a comma in it, and a meter's may not.
                lines = _lines(text.replace(",", "\n") if control.key == "meters" else text)
                return self._each(control.name, control.read, list(filter(None, lines)))
            case "pairs":
                lines = _lines(re.sub(r"(?i)MW,", "MW\n", text))
                return self._each(control.name, reading.point, list(filter(None, lines)))
            case "json":
                return self._read(control.name, _json, text)
        return self._read(control.name, control.read, text.replace("\r\n", "\n"))

    def _each(self, name: str, read: Callable[[str], object], lines: list[str]) -> list[object]:
        return [self._read(f"{name}.{n}", read, line) if line else None for n, line in enumerate(lines)]

    def _read(self, path: str, read: Callable[[str], object], text: str) -> object:
        try:
            return read(text)
        except Unclear as problem:
            self.unclear.append(f"{path}: {problem}")
            return None


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.rstrip().splitlines()]


def _json(text: str) -> object:
    try:
        return parse_json(text.encode())
    except ValueError as error:
        raise Unclear(f"is not JSON ({error})") from None


def _steps(path: str) -> Iterator[str]:
    """As in "Curve, Points, row 2". A second number is only a place within that row."""
    for step in re.sub(r"(\.\d+)\.\d+$", r"\1", path).split("."):
        yield f"row {int(step) + 1}" if step.isdigit() else wording.label(step)


def _as_text(control: Control, value: Any) -> dict[str, str]:
    if control.kind == "group":
        parts = (_as_text(part, (value or {}).get(part.key)) for part in control.parts)
        return {name: text for each in parts for name, text in each.items()}
    if isinstance(value, list):
        return {control.name: "\n".join(", ".join(v) if isinstance(v, list) else v or "" for v in value)}
    if isinstance(value, bool):
        return {control.name: "true" if value else "false"}
    return {control.name: "" if value is None else str(value)}


def _written(control: Control, text: str) -> str:
    """Nothing may be lost, so a time with seconds or another offset stays as it is."""
    if control.kind not in ("text", "number"):
        return text
    plain = control.read(text)
    if control.read is reading.day:
        return wording.day(date.fromisoformat(plain))
    if control.read is reading.moment and (minute := re.fullmatch(r"(.{16})(:00)?(\+08:00)?", plain)):
        return wording.when(datetime.fromisoformat(f"{minute[1]}+08:00"))
    if control.read is reading.time_of_day:
        return plain
    if control.read is reading.month:
        return wording.period(plain)
    if control.read is reading.capacity_year:
        return wording.capacity_year(int(plain))
    if wording.is_money(control.key) and re.fullmatch(r"-?\d{1,14}(\.\d{1,12})?", plain):
        return wording.money(Decimal(plain))
    return text

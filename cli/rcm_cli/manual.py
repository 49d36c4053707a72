"""Help on commands and views, in plain words, from their contracts."""

import inspect
import textwrap
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from rcm_cli.printing import line_width, print_rows

Schema = Mapping[str, Any]

_FORMATS = {
    "date": "a day, as 2024-01-15",
    "date-time": "a time, as 2024-01-15T14:30",
    "time": "a time of day, as 08:00",
}
_TYPES = {"string": "text", "integer": "a whole number", "number": "a number", "boolean": "true or false"}


def print_index(kinds: Mapping[str, type[BaseModel]]) -> None:
    print_rows(["name", "what"], [{"name": name, "what": _summary(kinds[name])} for name in sorted(kinds)])


def _summary(kind: type[BaseModel]) -> str:
    headline = (kind.__doc__ or "").partition("\n")[0]
    fields = (name if field.is_required() else f"{name}?" for name, field in kind.model_fields.items())
    return f"{headline}\n{' '.join(fields)}"


def print_fields(usage: str, kind: type[BaseModel], *notes: str, mark_optional: bool) -> None:
    schema = kind.model_json_schema()
    definitions = schema.get("$defs", {})
    required = schema.get("required", ())
    marks = {name: "?" if mark_optional and name not in required else "" for name in schema["properties"]}
    column = max(map(len, marks), default=0) + 3
    print(f"Usage: {usage}", inspect.cleandoc(kind.__doc__ or ""), sep="\n\n", end="\n\n")
    for name, field in schema["properties"].items():
        text = ". ".join(filter(None, [in_words(field, definitions), field.get("description")]))
        label = f"  {name + marks[name]:{column}}"
        print(textwrap.fill(text, line_width(), initial_indent=label, subsequent_indent=" " * len(label)))
    print("", *notes, sep="\n")


def in_words(schema: Schema, definitions: Mapping[str, Schema]) -> str:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        # Taken out while it is described, since a definition may refer to itself.
        others = {other: definition for other, definition in definitions.items() if other != name}
        return in_words(definitions.get(name, {}), others)
    if "anyOf" in schema:
        # The later choices are null, or the same number written as text.
        return in_words(schema["anyOf"][0], definitions)
    if "enum" in schema:
        return f"one of {', '.join(map(str, schema['enum']))}"
    if "prefixItems" in schema:
        return f"[{', '.join(in_words(item, definitions) for item in schema['prefixItems'])}]"
    if "items" in schema:
        return f"[{in_words(schema['items'], definitions)}, ...]"
    if "properties" in schema:
        parts = (f'"{name}": {in_words(part, definitions)}' for name, part in schema["properties"].items())
        return f"{{{'; '.join(parts)}}}"
    return _scalar(schema)


def _scalar(schema: Schema) -> str:
    if schema.get("format") in _FORMATS:
        return _FORMATS[schema["format"]]
    if "examples" in schema:
        return f"such as {' or '.join(map(str, schema['examples']))}"
    return _TYPES.get(schema.get("type", ""), "JSON")

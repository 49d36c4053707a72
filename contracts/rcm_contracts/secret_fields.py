"""A field is secret by its type, so it is withheld wherever that type appears, at any depth.

For example, `Annotated[str, Secret(origin_of)]` turns `https://me:key@example.com/hook` into
`https://example.com/`. Stored values are never validated here: an older release may have had other rules.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from types import UnionType
from typing import Annotated, Any, TypeGuard, Union, get_args, get_origin
from urllib.parse import urlsplit

from rcm_contracts.base import M, Model

WITHHELD_NOTE = "(withheld from a read-only token)"


@dataclass(frozen=True)
class Secret:
    """Marks text that may hold credentials. With no function to give its harmless part, none is shown."""

    harmless_part: Callable[[str], str] | None = None


@dataclass(frozen=True)
class CommandFields:
    """Marks a dictionary that holds the fields of whichever command is named beside it, in `command`."""


def origin_of(url: str) -> str:
    """A webhook's login, path or query may be a token, which leaves its scheme, host and port."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}/"


@cache
def secret_fields(kind: type[Model]) -> Mapping[str, Any]:
    """The type of each field that is a secret, or may have one somewhere inside it."""
    types = {name: field.rebuild_annotation() for name, field in kind.model_fields.items()}
    return {name: annotation for name, annotation in types.items() if _may_hold_secret(annotation)}


def withhold_secrets(model: M) -> M:
    if not secret_fields(type(model)):
        return model
    return model.model_copy(update=_harmless_fields(type(model), dict(model)))


def _is_model(annotation: object) -> TypeGuard[type[Model]]:
    return get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Model)


def _may_hold_secret(annotation: object) -> bool:
    if _is_model(annotation):
        return bool(secret_fields(annotation))
    return isinstance(annotation, Secret | CommandFields) or any(map(_may_hold_secret, get_args(annotation)))


def _harmless_fields(kind: type[Model], fields: Mapping[str, Any]) -> dict[str, Any]:
    """What to show in place of each of these fields that may hold a secret."""
    return {
        name: _harmless(annotation, fields[name], fields.get("command"))
        for name, annotation in secret_fields(kind).items()
        if name in fields
    }


def _harmless(annotation: object, value: Any, command: str | None) -> Any:
    """The annotation may be a type, or one of the marks on an annotated type."""
    if value is None or not _may_hold_secret(annotation):
        return value
    if isinstance(value, Model):
        return withhold_secrets(value)
    if isinstance(annotation, Secret):
        return annotation.harmless_part(value) if annotation.harmless_part else WITHHELD_NOTE
    if isinstance(annotation, CommandFields):
        return _harmless_command(command, value)
    if _is_model(annotation):
        return value | _harmless_fields(annotation, value) if isinstance(value, dict) else value

    parts = get_args(annotation)
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return _harmless_as_each(parts, value, command)
    if isinstance(value, dict):
        return {key: _harmless_as_each(parts, item, command) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_harmless_as_each(parts, item, command) for item in value)
    return value


def _harmless_as_each(annotations: tuple[object, ...], value: Any, command: str | None) -> Any:
    for annotation in annotations:
        value = _harmless(annotation, value, command)
    return value


def _harmless_command(name: str | None, fields: dict[str, Any]) -> dict[str, Any]:
    """After a rollback, a command or field that only the later release knows could be a secret."""
    from rcm_contracts.catalogue import MESSAGES  # which imports every module that uses these marks

    kind = MESSAGES.get(name or "", Model)
    unknown = {field: WITHHELD_NOTE for field in fields if field not in kind.model_fields}
    return fields | unknown | _harmless_fields(kind, fields)

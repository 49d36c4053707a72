"""rcm send and rcm show: every command and view, in a terminal."""

import json
import re
import sys
from collections.abc import Coroutine, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args

import typer

from rcm_cli.errors import Trouble

if TYPE_CHECKING:
    import httpx

    from rcm_contracts.base import Model
    from rcm_contracts.gateway import Answer

T = TypeVar("T")

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


Url = Annotated[str | None, typer.Option(help="The gateway. By default RCM_URL, or that of rcm up here.")]
Token = Annotated[str | None, typer.Option(help="By default RCM_TOKEN, or the operator's of rcm up here.")]
FormatOption = Annotated[Format, typer.Option("--format")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Short for --format json.")]
CsvFlag = Annotated[bool, typer.Option("--csv", help="Short for --format csv.")]
Pairs = Annotated[list[str] | None, typer.Argument(metavar="FIELD=VALUE...", show_default=False)]

# Routes that are not commands, but are sent like them.
_ROUTES = {
    "clock": "Move a sandbox's clock: at=TIME",
    "tokens": "Issue a token: participant=CODE or role=ROLE",
}


def plain(value: object) -> str:
    """Users' text with nothing in it that a terminal would obey."""
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return _CONTROL.sub("\ufffd", text)


def _talk(conversation: Coroutine[Any, Any, T]) -> T:
    import asyncio

    import httpx

    try:
        return asyncio.run(conversation)
    except (httpx.TransportError, httpx.InvalidURL) as error:
        raise Trouble(f"The gateway cannot be reached: {error}") from None


async def _send_command(gateway: "httpx.AsyncClient", command: str, fields: object, key: str) -> "Answer":
    """If it is not known whether the command was stored, say how to send it again safely."""
    import httpx

    from rcm_cli import client

    advice = f"Send it again with --key {key}, and it will take effect only once."
    try:
        answer = await client.send(gateway, command, fields, key)
    except httpx.TransportError as error:
        raise Trouble(f"The gateway cannot be reached: {error!r}. {advice}") from None
    except Trouble as trouble:
        raise Trouble(f"{trouble}\n{advice}") from None
    if answer.reason == "unavailable":
        print(advice, file=sys.stderr)
    return answer


def _pairs(pairs: Sequence[str] | None) -> dict[str, str]:
    if odd := [pair for pair in pairs or () if "=" not in pair]:
        raise Trouble(f"Write each field as FIELD=VALUE, not {odd[0]!r}.")
    return dict(pair.split("=", 1) for pair in pairs or ())


def _is_text(annotation: object) -> bool:
    return annotation is str or ("tuple" not in str(annotation) and any(map(_is_text, get_args(annotation))))


def _fields(kind: "type[Model] | None", pairs: dict[str, str]) -> dict[str, object]:
    """Lists, objects and null are written as JSON, and @FILE reads that JSON from a file."""
    from rcm_contracts.quantities import parse_json

    fields: dict[str, object] = dict(pairs)
    for name, text in pairs.items():
        field = kind.model_fields.get(name) if kind else None
        try:
            if text == "null" or (
                text.startswith(("[", "{", "@")) and not (field and _is_text(field.annotation))
            ):
                fields[name] = parse_json(Path(text[1:]).read_bytes() if text[0] == "@" else text.encode())
        except (ValueError, OSError) as error:
            raise Trouble(f"{name}: cannot be read as JSON: {error}") from None
    return fields


def _print(columns: Sequence[str], rows: Sequence[dict[str, Any]], form: Format) -> None:
    if form is Format.JSON:
        print(json.dumps(rows, indent=2))
    elif form is Format.CSV:
        from rcm_contracts.export import to_csv

        sys.stdout.write(to_csv([columns, *([row[column] for column in columns] for row in rows)]))
    else:
        from rich.console import Console
        from rich.table import Column, Table
        from rich.text import Text

        table = Table(*(Column(name, overflow="fold") for name in columns), box=None, pad_edge=False)
        for row in rows:
            table.add_row(*(Text(plain(row[column])) for column in columns))
        Console(width=None if sys.stdout.isatty() else 10_000).print(table)


def _list(kinds: "dict[str, type[Model]]", extra: dict[str, str]) -> None:
    def summary(kind: "type[Model]") -> str:
        fields = " ".join(name + ("" if f.is_required() else "?") for name, f in kind.model_fields.items())
        return f"{(kind.__doc__ or '').partition(chr(10))[0]}\n{fields}"

    entries = {name: summary(kind) for name, kind in sorted(kinds.items())} | extra
    _print(["name", "what"], [{"name": name, "what": what} for name, what in entries.items()], Format.TABLE)


def send(
    command: Annotated[str | None, typer.Argument(help="Leave it out for a list.")] = None,
    pairs: Pairs = None,
    key: Annotated[
        str | None,
        typer.Option(help="The idempotency key, which makes it safe to send again. By default a new one."),
    ] = None,
    form: FormatOption = Format.TABLE,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Send a command, and exit 1 unless it is done. Write lists and objects as JSON, or as @FILE."""
    from rcm_cli import client
    from rcm_cli.narration import print_answer
    from rcm_contracts.catalogue import COMMANDS
    from rcm_contracts.gateway import Answer, IssuedToken
    from rcm_contracts.registry import RegistryCommand

    if command is None:
        return _list(dict(COMMANDS), _ROUTES)
    if command not in COMMANDS and command not in _ROUTES:
        raise Trouble(f"There is no command called {command!r}. 'rcm send' lists them.")
    fields = _fields(COMMANDS.get(command), _pairs(pairs))

    async def ask() -> Answer | IssuedToken:
        async with client.connect(url, token) as gateway:
            if command in COMMANDS:
                return await _send_command(gateway, command, fields, key or client.new_key())
            response = await client.post(gateway, f"/v1/{command}", fields)
            return (
                client.read(IssuedToken, response) if command == "tokens" else client.read(Answer, response)
            )

    answer = _talk(ask())
    form = Format.JSON if as_json else Format.CSV if as_csv else form
    if form is Format.JSON:
        print(answer.model_dump_json(indent=2))
    elif form is Format.TABLE and isinstance(answer, Answer):
        print_answer(answer)
        if answer.ok and issubclass(COMMANDS.get(command, object), RegistryCommand) and command != "undo":
            print(f"If that was a slip: rcm send undo request={answer.request}")
    else:
        row = answer.model_dump(mode="json")
        _print(list(row), [row], form)
    raise typer.Exit(1 if isinstance(answer, Answer) and not answer.ok else 0)


def show(
    view: Annotated[str | None, typer.Argument(help="Leave it out for a list.")] = None,
    pairs: Pairs = None,
    columns: Annotated[str | None, typer.Option(help="Only these, separated by commas.")] = None,
    form: FormatOption = Format.TABLE,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
    url: Url = None,
    token: Token = None,
) -> None:
    """Show every row of a view that has the fields given. A table leaves out nested fields; JSON has them."""
    from rcm_cli import client
    from rcm_contracts.catalogue import VIEWS

    if view is None:
        return _list(dict(VIEWS), {})
    if view not in VIEWS:
        raise Trouble(f"There is no view called {view!r}. 'rcm show' lists them.")
    names = columns.split(",") if columns else list(VIEWS[view].model_fields)
    if unknown := [name for name in names if name not in VIEWS[view].model_fields]:
        raise Trouble(f"--columns: {view} has no field {unknown[0]!r}.")
    filters = _pairs(pairs)

    async def ask() -> list[dict[str, Any]]:
        async with client.connect(url, token) as gateway:
            return [
                {name: row.get(name) for name in names} async for row in client.rows(gateway, view, filters)
            ]

    rows = _talk(ask())
    form = Format.JSON if as_json else Format.CSV if as_csv else form
    if form is Format.TABLE and not columns:
        names = [name for name in names if not any(_is_nested(row[name]) for row in rows)]
    return _print(names, rows, form)


def _is_nested(value: object) -> bool:
    return isinstance(value, dict) or (
        isinstance(value, list) and any(isinstance(v, dict | list) for v in value)
    )

"""rcm send: every command, in a terminal."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from rcm_cli.asking import CsvFlag, FormatOption, HelpFlag, JsonFlag, Pairs, Token, Url, read_pairs, talk
from rcm_cli.errors import Trouble
from rcm_cli.printing import Format, print_rows
from rcm_cli.suggestions import did_you_mean, mistyped_fields

if TYPE_CHECKING:
    import httpx

    from rcm_contracts.base import Model
    from rcm_contracts.gateway import Answer, IssuedToken


def send(
    context: typer.Context,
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
    wants_help: HelpFlag = False,
) -> None:
    """Send a command, and exit 1 unless it is done. Write lists and objects as JSON, or as @FILE."""
    from rcm_cli import client, manual
    from rcm_contracts.catalogue import COMMANDS
    from rcm_contracts.gateway import Answer, ClockRequest, IssuedToken, TokenRequest

    # The last two are routes of their own, but are sent like commands.
    kinds: dict[str, type[Model]] = {**COMMANDS, "clock": ClockRequest, "tokens": TokenRequest}
    if command is None:
        return print(context.get_help()) if wants_help else manual.print_index(kinds)
    if command not in kinds:
        hint = did_you_mean(command, kinds)
        raise Trouble(f"There is no command called {command!r}.{hint} 'rcm send' lists them.")
    kind = kinds[command]
    if wants_help:
        return _print_help(command, kind)
    fields = _fields(kind, read_pairs(pairs))

    async def ask() -> Answer | IssuedToken:
        async with client.connect(url, token) as gateway:
            if command in COMMANDS:
                return await _send_command(gateway, command, fields, key or client.new_key())
            response = await client.post(gateway, f"/v1/{command}", fields)
            if command == "tokens":
                return client.read(IssuedToken, response)
            return client.read(Answer, response)

    answer = talk(ask())
    _print(kind, answer, form.unless(as_json=as_json, as_csv=as_csv))
    if isinstance(answer, Answer) and not answer.ok:
        for hint in mistyped_fields(fields, kind.model_fields):
            print(hint, file=sys.stderr)
        raise typer.Exit(1)
    return None


def _print_help(command: str, kind: "type[Model]") -> None:
    from rcm_cli import manual
    from rcm_contracts.base import Command

    notes = ["? marks a field that may be left out. Write lists and objects as JSON, or as @FILE."]
    if issubclass(kind, Command):
        notes.append(f"Who may send it: {', '.join(kind.roles)}.")
    notes.append("'rcm send --help' gives the options.")
    manual.print_fields(f"rcm send {command} FIELD=VALUE...", kind, *notes, mark_optional=True)


def _is_text(annotation: object) -> bool:
    return annotation is str or ("tuple" not in str(annotation) and any(map(_is_text, get_args(annotation))))


def _fields(kind: "type[Model]", pairs: dict[str, str]) -> dict[str, object]:
    """Lists, objects and null are written as JSON, and @FILE reads that JSON from a file."""
    from rcm_contracts.quantities import parse_json

    fields: dict[str, object] = dict(pairs)
    for name, text in pairs.items():
        field = kind.model_fields.get(name)
        takes_text = field is not None and _is_text(field.annotation)
        try:
            if text == "null":
                fields[name] = None
            elif text.startswith("@") and not takes_text:
                fields[name] = parse_json(Path(text[1:]).read_bytes())
            elif text.startswith(("[", "{")) and not takes_text:
                fields[name] = parse_json(text.encode())
        except (ValueError, OSError) as error:
            raise Trouble(f"{name}: cannot be read as JSON: {error}") from None
    return fields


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


def _print(kind: "type[Model]", answer: "Answer | IssuedToken", form: Format) -> None:
    from rcm_cli.narration import print_answer
    from rcm_contracts.gateway import Answer
    from rcm_contracts.registry import RegistryCommand, Undo

    if form is Format.JSON:
        print(answer.model_dump_json(indent=2))
    elif form is Format.TABLE and isinstance(answer, Answer):
        print_answer(answer)
        if answer.ok and issubclass(kind, RegistryCommand) and kind is not Undo:
            print(f"If that was a slip: rcm send undo request={answer.request}")
    else:
        row = answer.model_dump(mode="json")
        print_rows(list(row), [row], form)

"""What rcm send and rcm show share: their options, and a short talk with the gateway."""

from collections.abc import Coroutine, Sequence
from typing import Annotated, Any, TypeVar

import typer

from rcm_cli.errors import Trouble
from rcm_cli.printing import Format

T = TypeVar("T")

Url = Annotated[str | None, typer.Option(help="The gateway. By default RCM_URL, or that of rcm up here.")]
Token = Annotated[str | None, typer.Option(help="By default RCM_TOKEN, or the operator's of rcm up here.")]
FormatOption = Annotated[Format, typer.Option("--format")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Short for --format json.")]
CsvFlag = Annotated[bool, typer.Option("--csv", help="Short for --format csv.")]
HelpFlag = Annotated[bool, typer.Option("--help", help="Show this message. After a name, show its fields.")]
Pairs = Annotated[list[str] | None, typer.Argument(metavar="FIELD=VALUE...", show_default=False)]


def read_pairs(pairs: Sequence[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals:
            raise Trouble(f"Write each field as FIELD=VALUE, not {pair!r}.")
        found[name] = value
    return found


def talk(conversation: Coroutine[Any, Any, T]) -> T:
    import asyncio

    import httpx

    try:
        return asyncio.run(conversation)
    except (httpx.TransportError, httpx.InvalidURL) as error:
        raise Trouble(f"The gateway cannot be reached: {error}") from None

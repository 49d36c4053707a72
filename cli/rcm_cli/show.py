"""rcm show: every view, in a terminal."""

import json
import sys
from contextlib import aclosing
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rcm_cli.asking import CsvFlag, FormatOption, HelpFlag, JsonFlag, Pairs, Token, Url, read_pairs, talk
from rcm_cli.errors import Trouble
from rcm_cli.printing import Format, print_rows
from rcm_cli.suggestions import did_you_mean, mistyped_fields

if TYPE_CHECKING:
    import httpx

    from rcm_cli.client import Totals

_HOW_TO_FILTER = (
    "FIELD=VALUE matches exactly. FIELD.from and FIELD.to bound a date, time, period or number.",
    "'rcm show --help' gives the options, such as --sort, --search and --totals.",
)


def show(
    context: typer.Context,
    view: Annotated[str | None, typer.Argument(help="Leave it out for a list.")] = None,
    pairs: Pairs = None,
    columns: Annotated[str | None, typer.Option(help="Only these, separated by commas.")] = None,
    sort: Annotated[str | None, typer.Option(help="A field. Put - before it for greatest first.")] = None,
    search: Annotated[str | None, typer.Option(help="Part of a code or name, in any case.")] = None,
    first: Annotated[int | None, typer.Option(min=1, help="Only this many rows.")] = None,
    totals: Annotated[bool, typer.Option("--totals", help="The count and totals, and no rows.")] = False,
    form: FormatOption = Format.TABLE,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
    url: Url = None,
    token: Token = None,
    wants_help: HelpFlag = False,
) -> None:
    """Show a view's rows. FIELD.from and FIELD.to give a range. Only JSON has nested fields."""
    from rcm_cli import client, manual
    from rcm_contracts.catalogue import VIEWS

    if view is None:
        return print(context.get_help()) if wants_help else manual.print_index(VIEWS)
    if view not in VIEWS:
        raise Trouble(f"There is no view called {view!r}.{did_you_mean(view, VIEWS)} 'rcm show' lists them.")
    if wants_help:
        usage = f"rcm show {view} [FIELD=VALUE...]"
        return manual.print_fields(usage, VIEWS[view], *_HOW_TO_FILTER, mark_optional=False)
    fields = list(VIEWS[view].model_fields)
    names = columns.split(",") if columns else fields
    if unknown := [name for name in names if name not in fields]:
        raise Trouble(f"--columns: {view} has no field {unknown[0]!r}.{did_you_mean(unknown[0], fields)}")
    filters = read_pairs(pairs)
    query = filters | {name: value for name, value in (("sort", sort), ("search", search)) if value}
    form = form.unless(as_json=as_json, as_csv=as_csv)

    async def ask() -> None:
        async with client.connect(url, token) as gateway:
            if totals:
                _print_totals(await client.totals(gateway, view, query), form)
                return
            rows = await _rows(gateway, view, query, names, first)
            hides_nested = form is Format.TABLE and not columns
            print_rows(_flat(names, rows) if hides_nested else names, rows, form)
            # A program that reads the table would take this line for a row.
            if form is Format.TABLE and sys.stdout.isatty():
                _print_totals(await client.totals(gateway, view, query), form)

    try:
        return talk(ask())
    except client.Unanswered as refusal:
        named = [name.partition(".")[0] for name in filters] + ([sort.removeprefix("-")] if sort else [])
        raise Trouble("\n".join([str(refusal), *mistyped_fields(named, fields)])) from None


async def _rows(
    gateway: "httpx.AsyncClient", view: str, query: dict[str, str], names: list[str], most: int | None
) -> list[dict[str, Any]]:
    from rcm_cli import client

    found = []
    async with aclosing(client.rows(gateway, view, query)) as rows:
        async for row in rows:
            found.append({name: row.get(name) for name in names})
            if len(found) == most:
                break
    return found


def _flat(names: list[str], rows: list[dict[str, Any]]) -> list[str]:
    return [name for name in names if not any(_is_nested(row[name]) for row in rows)]


def _is_nested(value: object) -> bool:
    if isinstance(value, list):
        return any(isinstance(item, dict | list) for item in value)
    return isinstance(value, dict)


def _print_totals(summed: "Totals", form: Format) -> None:
    from rcm_contracts.quantities import count_in_words

    if form is Format.JSON:
        print(json.dumps(summed.model_dump(exclude_none=True), indent=2))
    elif form is Format.CSV:
        unit = {"totals_unit": summed.totals_unit} if summed.totals_unit else {}
        row = {"count": summed.count, **summed.totals, **unit}
        print_rows(list(row), [row], form)
    else:
        count = count_in_words(summed.count, "row")
        sums = [f"total {name} {total}" for name, total in summed.totals.items()]
        in_unit = f" (in {summed.totals_unit})" if summed.totals_unit else ""
        print("; ".join([count, *sums]) + in_unit)

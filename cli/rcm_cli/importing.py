"""rcm check and rcm import. The readers are imported when a command runs, so that rcm starts quickly."""

from __future__ import annotations

import io
import json
import shutil
import sys
import tempfile
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from rcm_cli.asking import Token, Url
from rcm_cli.errors import Trouble
from rcm_cli.printing import plain

if TYPE_CHECKING:
    import httpx

    from rcm_contracts.comparisons import Comparisons
    from rcm_contracts.gateway import Answer, BatchItem
    from rcm_contracts.registry_views import FacilityRow
    from rcm_contracts.uploads import ImportResult
    from rcm_files.reading import Progress, Reading

    Watch = Callable[[Path], Progress]

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, a line for each file.")]
HalfHours = Annotated[
    bool, typer.Option("--half-hours", help="Rows that are an hour or more apart really are half hours.")
]
_SHOWN_ROWS = 3
_NO_SUCH_ROUTE = (404, 405)


def _unwatched(path: Path) -> Progress:
    return lambda stage, share: None


def check(
    file: Annotated[Path, typer.Argument(help="A data file, plain or zipped.")],
    as_json: AsJson = False,
    half_hours: HalfHours = False,
) -> None:
    """Read a data file without importing it. Exits 1 if it cannot be used."""
    from rcm_files.reading import Reading

    try:
        with _opened(file) as stream, _progress_bar() as watch:
            reading = Reading(stream, file.name, watch(file), half_hours=half_hours)
    except OSError as error:
        problem = _cannot_open(file, error)
        typer.echo(json.dumps({"format": None, "rows": [], "problems": [problem]}) if as_json else problem)
        raise typer.Exit(1) from None
    with reading:
        if as_json:
            _print_json(reading)
        else:
            _print_reading(reading)
    raise typer.Exit(0 if reading.usable else 1)


def import_files(
    files: Annotated[
        list[Path], typer.Argument(help="Data files, plain or zipped. They load in the order that they need.")
    ],
    url: Url = None,
    token: Token = None,
    as_json: AsJson = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Store nothing: say what would be added, changed and left.")
    ] = False,
    half_hours: HalfHours = False,
) -> None:
    """Send data files to a running gateway. Exits 1 if a file, or anything in it, is refused."""
    import asyncio

    from rcm_cli.client import connect

    async def together() -> list[ImportResult]:
        async with connect(url, token) as client:
            with _progress_bar() as progress:
                return await import_paths(client, files, progress, dry_run=dry_run, half_hours=half_hours)

    results = asyncio.run(together())
    for result in results:
        if as_json:
            typer.echo(result.model_dump_json())
        else:
            _print_result(result)
    if dry_run and not as_json:
        typer.echo("This was a dry run: nothing has been stored.")
    raise typer.Exit(0 if all(result.ok for result in results) else 1)


async def import_file(
    client: httpx.AsyncClient, path: Path, progress: Progress | None = None
) -> ImportResult:
    """Import a file as whoever the client's token says."""
    (result,) = await import_paths(client, [path], lambda _: progress or _unwatched(path))
    return result


async def import_paths(
    client: httpx.AsyncClient,
    paths: Sequence[Path],
    watch: Watch = _unwatched,
    *,
    dry_run: bool = False,
    half_hours: bool = False,
) -> list[ImportResult]:
    import httpx

    from rcm_files.importer import CannotCompare, Source, import_sources

    sources = [Source(partial(_opened, path), path.name, watch(path), half_hours) for path in paths]
    try:
        return await import_sources(sources, _OverHttp(client), dry_run=dry_run)
    except CannotCompare as error:
        raise Trouble(str(error)) from None
    except httpx.TransportError as error:
        raise Trouble(f"{client.base_url} did not answer ({error!r}). It is safe to import again.") from None


@dataclass(frozen=True)
class _OverHttp:
    client: httpx.AsyncClient

    async def facilities(self) -> Sequence[FacilityRow]:
        from rcm_cli.client import rows
        from rcm_contracts.registry_views import FacilityRow

        return [FacilityRow.model_validate(row) async for row in rows(self.client, FacilityRow.view, {})]

    async def submit(self, commands: Sequence[BatchItem]) -> Sequence[Answer]:
        from rcm_cli.client import post, read
        from rcm_contracts.gateway import Answers

        return read(Answers, await post(self.client, "/v1/batch", {"commands": commands})).answers

    async def compare(self, commands: Sequence[BatchItem]) -> Comparisons | None:
        from rcm_cli.client import post, read
        from rcm_contracts.comparisons import Comparisons

        response = await post(self.client, "/v1/batch/compare", {"commands": commands})
        return None if response.status_code in _NO_SUCH_ROUTE else read(Comparisons, response)


def _print_in_any_locale() -> None:
    """A file's text may have characters that the terminal's encoding lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _print_result(result: ImportResult) -> None:
    _print_in_any_locale()
    kind = f" ({result.format})" if result.format else ""
    colour = "yellow" if result.advice else None
    if not (result.ok or (result.tally and (result.tally.taken or result.tally.undecided))):
        colour = "red"
    typer.secho(f"{result.file}{kind}: {result.summary}", bold=True, fg=colour)
    others = result.other_unknowns
    sections = {
        "What to do": result.advice,
        "Problems": result.problems,
        "Unknown names": textwrap.wrap(", ".join(others), 100, break_on_hyphens=False),
        "Changes": result.changes,
        "Only the real import can decide": getattr(result, "caveats", ()),
        "Notes": result.notes,
    }
    for title, lines in sections.items():
        if lines:
            typer.secho(f"  {title}:", bold=True)
            typer.echo("\n".join(f"    {plain(line)}" for line in lines))


def _print_json(reading: Reading) -> None:
    # Row by row: there may be millions.
    sys.stdout.write(f'{{"format": {json.dumps(reading.format)}, "rows": [')
    # Escaped like the rest, so that it prints in any locale.
    rows = (row if row.isascii() else json.dumps(json.loads(row)) for row in reading.documents())
    sys.stdout.writelines(f", {row}" if n else row for n, row in enumerate(rows))
    sys.stdout.write(f'], "problems": {json.dumps(reading.findings.problems)}}}\n')


def _print_reading(reading: Reading) -> None:
    from rcm_contracts.quantities import count_in_words

    _print_in_any_locale()
    verdict = (
        f"{reading.format}, {count_in_words(reading.rows, 'row')}" if reading.usable else "cannot be used"
    )
    typer.secho(f"{reading.name}: {verdict}", bold=True)
    for row in islice(reading.documents(), _SHOWN_ROWS):
        typer.echo("  " + "  ".join(f"{field}={plain(value)}" for field, value in json.loads(row).items()))
    for note in reading.findings.notes:
        typer.echo(f"  {plain(note)}")
    for problem in reading.findings.problems:
        typer.secho(f"  {plain(problem)}", fg="yellow")


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as stream:
        if stream.seekable():
            yield stream
            return
        with tempfile.TemporaryFile() as copy:  # a pipe can be read only once
            shutil.copyfileobj(stream, copy)
            yield copy


def _cannot_open(path: Path, error: OSError) -> str:
    return f"{path}: cannot be read: {error.strerror or error}"


@contextmanager
def _progress_bar() -> Iterator[Watch]:
    if not sys.stderr.isatty():
        yield _unwatched
        return
    from rich import console, markup, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)

        def show(path: Path, stage: str, share: float) -> None:
            bar.update(task, description=f"{stage} {markup.escape(path.name)}", completed=min(share, 0.99))

        yield lambda path: partial(show, path)

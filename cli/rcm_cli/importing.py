"""rcm check and rcm import. The readers are imported when a command runs, so that rcm starts quickly."""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from rcm_cli.errors import Trouble

if TYPE_CHECKING:
    import httpx

    from rcm_contracts.gateway import Answer, BatchItem
    from rcm_contracts.registry_views import FacilityRow
    from rcm_contracts.uploads import ImportResult
    from rcm_files.reading import Progress, Reading

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, a line for each file.")]
_SHOWN_ROWS = 3


def check(
    file: Annotated[Path, typer.Argument(help="A data file, plain or zipped.")], as_json: AsJson = False
) -> None:
    """Read a data file without importing it. Exits 1 if it cannot be used."""
    from rcm_files.reading import Reading

    try:
        with _opened(file) as stream, _progress_bar(file) as progress:
            reading = Reading(stream, file.name, progress)
    except OSError as error:
        problem = _cannot_open(file, error)
        typer.echo(json.dumps({"format": None, "rows": [], "problems": [problem]}) if as_json else problem)
        raise typer.Exit(1) from None
    with reading:
        (_print_json if as_json else _print_reading)(reading)
    raise typer.Exit(0 if reading.usable else 1)


def import_files(
    files: Annotated[list[Path], typer.Argument(help="Data files, plain or zipped, in the order wanted.")],
    url: Annotated[str | None, typer.Option(help="Default: RCM_URL, or the gateway of rcm up.")] = None,
    token: Annotated[str | None, typer.Option(help="Default: RCM_TOKEN, or the operator's.")] = None,
    as_json: AsJson = False,
) -> None:
    """Send data files to a running gateway. Exits 1 if a file, or anything in it, is refused."""
    import asyncio

    from rcm_cli.client import connect

    async def each_in_turn() -> bool:
        all_ok = True
        async with connect(url, token) as client:
            for path in files:
                with _progress_bar(path) as progress:
                    result = await import_file(client, path, progress)
                if as_json:
                    typer.echo(result.model_dump_json())
                else:
                    _print_result(result)
                all_ok &= result.ok
        return all_ok

    raise typer.Exit(0 if asyncio.run(each_in_turn()) else 1)


async def import_file(
    client: httpx.AsyncClient, path: Path, progress: Progress | None = None
) -> ImportResult:
    """Import a file as whoever the client's token says."""
    import httpx

    from rcm_contracts.uploads import ImportResult
    from rcm_files.importer import import_stream
    from rcm_files.reading import quietly

    try:
        with _opened(path) as stream:
            return await import_stream(stream, path.name, _OverHttp(client), progress or quietly)
    except OSError as error:
        return ImportResult(ok=False, file=path.name, problems=(_cannot_open(path, error),))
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


def _print_result(result: ImportResult) -> None:
    counts = {
        "done": result.done,
        "done before": result.repeated,
        "refused": result.refused,
        "undecided": result.undecided,
    }
    commands = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count) or "none"
    verdict = (
        f"{result.format}, {result.rows:,} rows; commands: {commands}" if result.rows else "nothing imported"
    )
    typer.secho(f"{result.file}: {verdict}", bold=True, fg=None if result.ok else "red")
    _print_findings(result.notes, result.problems)


def _print_json(reading: Reading) -> None:
    # Row by row: there may be millions.
    sys.stdout.write(f'{{"format": {json.dumps(reading.format)}, "rows": [')
    # Escaped like the rest, so that it prints in any locale.
    rows = (row if row.isascii() else json.dumps(json.loads(row)) for row in reading.documents())
    sys.stdout.writelines(f", {row}" if n else row for n, row in enumerate(rows))
    sys.stdout.write(f'], "problems": {json.dumps(reading.findings.problems)}}}\n')


def _print_reading(reading: Reading) -> None:
    verdict = f"{reading.format}, {reading.rows:,} rows" if reading.usable else "cannot be used"
    typer.secho(f"{reading.name}: {verdict}", bold=True)
    for row in islice(reading.documents(), _SHOWN_ROWS):
        typer.echo("  " + "  ".join(f"{field}={value}" for field, value in json.loads(row).items()))
    _print_findings(reading.findings.notes, reading.findings.problems)


def _print_findings(notes: Sequence[str], problems: Sequence[str]) -> None:
    for note in notes:
        typer.echo(f"  {note}")
    for problem in problems:
        typer.secho(f"  {problem}", fg="yellow")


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
def _progress_bar(path: Path) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich import console, markup, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)
        name = markup.escape(path.name)
        yield lambda stage, share: bar.update(task, description=f"{stage} {name}", completed=min(share, 0.99))

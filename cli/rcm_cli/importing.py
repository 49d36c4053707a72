"""rcm check and rcm import. The readers are imported when a command runs, so that rcm starts quickly."""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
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


def _print_json(reading: Reading) -> None:
    # Row by row: there may be millions.
    sys.stdout.write(f'{{"format": {json.dumps(reading.format)}, "rows": [')
    sys.stdout.writelines(f", {row}" if n else row for n, row in enumerate(reading.documents()))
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

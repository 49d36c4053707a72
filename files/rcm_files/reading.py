"""Reads a whole file into checked rows. Nothing is imported from a file until all of it has been read."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from io import BytesIO
from itertools import chain
from typing import IO, Any, Self

from rcm_files import exports
from rcm_files.containers import Unpacker
from rcm_files.findings import Findings, Place, Unreadable, printable
from rcm_files.formats import FORMATS
from rcm_files.formats.base import Format, Rows, Tabular
from rcm_files.limits import MAX_FILE_BYTES, MAX_ROWS, MIB
from rcm_files.sheets import Record, Sheet, Unrecognised
from rcm_files.spacing import watched
from rcm_files.spill import Entry, Spill
from rcm_files.unread import guarded

# Told the stage, and how much of it is done, from 0 to 1.
Progress = Callable[[str, float], None]
_REPORT_EVERY = 5_000


def quietly(stage: str, share: float) -> None:
    """Progress for when nobody is watching."""


class Reading:
    """A file that has been read. Its rows are on disk until it is closed."""

    def __init__(
        self, stream: IO[bytes], name: str, progress: Progress = quietly, *, half_hours: bool = False
    ) -> None:
        """With half_hours, the user says that rows are half hours, however far apart they are."""
        self._half_hours = half_hours
        self.name = printable(name)
        self.findings = Findings()
        self.rows = 0
        self._progress = progress
        self._spill = Spill()
        self._unpacker = Unpacker(_begins)
        self._entries: dict[str, int] = {}
        self._records = 0
        try:
            self._gather(stream)
            if not self.findings.faults:
                self._settle()
        except Unreadable as refusal:
            self.findings.faults.append(str(refusal))
        if self.findings.faults:
            self.rows = 0

    @classmethod
    def of_unopened(cls, name: str, error: OSError) -> Self:
        reading = cls(BytesIO(), name)
        reading.findings.faults[:] = [f"{reading.name}: cannot be read: {error.strerror or error}"]
        return reading

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spill.close()

    @property
    def formats(self) -> list[Format[Any]]:
        return [kind for kind in FORMATS if kind.name in self._entries]

    @property
    def format(self) -> str | None:
        return "+".join(kind.name for kind in self.formats) or None

    @property
    def usable(self) -> bool:
        """A file with nothing in it can be used. One whose every row had to be left out cannot."""
        return not self.findings.faults and (self.rows > 0 or not self.findings.left_out)

    def documents(self) -> Iterator[str]:
        """Each row as JSON."""
        for kind in self.formats if self.usable else []:
            yield from (kind.shown(entry.value) for entry in self._spill.as_added(f"{kind.name} rows"))

    def rows_of(self, kind: Format[Any]) -> Rows[Any]:
        entries = self._spill.as_added(f"{kind.name} rows")
        return ((entry.place, kind.row.model_validate_json(entry.value)) for entry in entries)

    def _gather(self, stream: IO[bytes]) -> None:
        if stream.seek(0, 2) > MAX_FILE_BYTES:
            raise Unreadable(
                Place(self.name), f"is larger than {MAX_FILE_BYTES // MIB} MiB: split it, or zip it"
            )
        others = []
        for sheet in self._unpacker.sheets(stream, self.name):
            if not isinstance(sheet, Sheet):
                others.append(_explain(sheet))
                continue
            first = next(sheet.records)
            if view := exports.exported_view(first[1]):
                others.append((Place(sheet.name), exports.refusal(view)))
            else:
                self._take(sheet, first)
        if not self._entries:
            raise Unreadable(*(others[0] if others else (Place(self.name), "is empty")))
        for place, cause in others:
            self.findings.problem("not read", place, cause)

    def _take(self, sheet: Sheet, first: Record) -> None:
        line, header = first
        kinds = [kind for kind in FORMATS if kind.begins(header)]
        if len(kinds) != 1:
            names = " and ".join(kind.name for kind in kinds) or "none"
            raise Unreadable(sheet.at(line), f"must be the header of one format, and fits {names}")
        kind = kinds[0]
        counted = Sheet(sheet.name, self._counted(sheet, chain([first], sheet.records)), sheet.numbers)
        if isinstance(kind, Tabular):
            counted = replace(counted, records=guarded(kind.name, kind.table, counted))
        self._entries.setdefault(kind.name, 0)
        self._entries[kind.name] += self._spill.add(kind.name, kind.read(counted, self.findings))

    def _counted(self, sheet: Sheet, records: Iterator[Record]) -> Iterator[Record]:
        for record in records:
            self._records += 1
            if self._records > MAX_ROWS:
                raise Unreadable(sheet.at(record[0]), f"is past the limit of {MAX_ROWS:,} rows")
            if self._records % _REPORT_EVERY == 0:
                self._progress("Reading", self._unpacker.share_read())
            yield record

    def _settle(self) -> None:
        for kind in self.formats:
            rows = kind.settle(self._sorted(kind), self.findings)
            if kind.series:
                is_known = kind.states_length or self._half_hours
                rows = watched(rows, kind.series, self.findings, length_is_known=is_known)
            documents = (Entry("", 0, row.model_dump_json(exclude_unset=True), place) for place, row in rows)
            self.rows += self._spill.add(f"{kind.name} rows", documents)
        if not self.rows and not self.findings.left_out and not self.findings.faults:
            self.findings.problem("no data", Place(self.name), "it is well formed, but has nothing to import")

    def _sorted(self, kind: Format[Any]) -> Iterator[Entry]:
        for done, entry in enumerate(self._spill.by_subject(kind.name)):
            if done % _REPORT_EVERY == 0:
                self._progress("Checking", done / self._entries[kind.name])
            yield entry


def _begins(cells: list[str]) -> bool:
    # An export's own header must be found first, as its cells can hold other files' lines.
    return any(kind.begins(cells) for kind in FORMATS) or bool(exports.exported_view(cells))


def _explain(sheet: Unrecognised) -> tuple[Place, str]:
    """Point to the line that came closest to being a header, if one did."""
    near = [
        (line, kind.name, lacking, len(kind.table.needed()) - len(lacking))
        for line, cells in sheet.tried
        for kind in FORMATS
        if isinstance(kind, Tabular) and len(cells) > 1 and (lacking := kind.table.lacks(cells))
    ]
    most = max((found for *_, found in near), default=0)
    if most < 2:
        return Place(sheet.name), sheet.cause
    line = min(line for line, *_, found in near if found == most)
    needs = (
        f"{' and '.join(lacking)} for {name}"
        for at, name, lacking, found in near
        if (at, found) == (line, most)
    )
    return Place(sheet.name, line), f"is not a known header: it lacks {', or '.join(needs)}"

"""A temporary database on disk. It sorts a file of any size and order in a fixed amount of memory."""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rcm_files.findings import Place


class Entry(NamedTuple):
    """A value from a file. Two with the same subject and slot are about the same thing."""

    subject: str
    slot: int | str
    value: str
    place: Place


class Spill:
    def __init__(self) -> None:
        # With no name, SQLite removes the file even if this process is killed.
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.execute("pragma journal_mode = off")
        self._tables: dict[str, str] = {}
        self._files: dict[str, int] = {}

    def add(self, pile: str, entries: Iterable[Entry]) -> int:
        files = self._files
        rows = (
            (e.subject, e.slot, e.value, files.setdefault(e.place.file, len(files)), e.place.line)
            for e in entries
        )
        return self._db.executemany(f"insert into {self._table(pile)} values (?, ?, ?, ?, ?)", rows).rowcount

    def as_added(self, pile: str) -> Iterator[Entry]:
        return self._select(pile, "rowid")

    def by_subject(self, pile: str) -> Iterator[Entry]:
        return self._select(pile, "subject, slot, rowid")

    def close(self) -> None:
        self._db.close()

    def _table(self, pile: str) -> str:
        if pile not in self._tables:
            self._tables[pile] = f"pile_{len(self._tables)}"
            self._db.execute(f"create table {self._tables[pile]} (subject, slot, value, file, line)")
        return self._tables[pile]

    def _select(self, pile: str, order: str) -> Iterator[Entry]:
        files = list(self._files)
        rows = self._db.execute(f"select * from {self._table(pile)} order by {order}")
        return (
            Entry(subject, slot, value, Place(files[file], line)) for subject, slot, value, file, line in rows
        )

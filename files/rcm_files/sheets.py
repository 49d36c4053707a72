"""A sheet: numbered records of text cells, whatever kind of file they came from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from rcm_files.findings import Place
from rcm_files.numbers import Numbers

Record = tuple[int, list[str]]
# Whether a record can begin a known format: a table's header, or a NEM12 record.
Begins = Callable[[list[str]], bool]


@dataclass
class Sheet:
    """Its records begin below any title, their cells are trimmed, and none is blank."""

    name: str
    records: Iterator[Record]
    numbers: Numbers = field(default_factory=Numbers)

    def at(self, line: int) -> Place:
        return Place(self.name, line)


@dataclass
class Unrecognised:
    """A file or worksheet of no known format, with the first records that were tried as its header."""

    name: str
    cause: str
    tried: list[Record] = field(default_factory=list)

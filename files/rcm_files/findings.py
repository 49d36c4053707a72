"""What reading a file has to say besides its rows."""

from collections import Counter
from enum import IntEnum
from operator import itemgetter
from typing import NamedTuple

MAX_LISTED = 200
MAX_FAULTS = 20


class Place(NamedTuple):
    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file


class Unreadable(Exception):
    """Reading cannot go on past this place."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(f"{place}: {cause}")


def quoted(text: str) -> str:
    """A user's text, short and with no control characters, for a message."""
    return repr(text if len(text) <= 60 else f"{text[:60]}…")


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


class Gravity(IntEnum):
    """The order in which problems are listed."""

    REFUSED = 0
    MISSED = 1
    LEFT_OUT = 2
    WARNING = 3
    REMARK = 4


class Findings:
    """Faults refuse the whole file, problems do not, and notes only say how it was read."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.left_out = False
        self._problems: list[tuple[Gravity, str]] = []
        self._kinds: Counter[str] = Counter()
        self._tallies: Counter[str] = Counter()

    def fault(self, place: Place, cause: str) -> None:
        self.faults.append(f"{place}: {cause}")
        if len(self.faults) >= MAX_FAULTS:
            raise Unreadable(place, f"reading stopped here, after {MAX_FAULTS} faults")

    def problem(self, kind: str, place: Place, cause: str, gravity: Gravity = Gravity.REMARK) -> None:
        # Listed by kind, so that thousands of one cannot hide another.
        self._kinds[kind] += 1
        if self._kinds[kind] <= MAX_LISTED:
            self._problems.append((gravity, f"{place}: {kind}: {cause}"))

    def leave_out(self, kind: str, place: Place, cause: str) -> None:
        self.left_out = True
        self.problem(kind, place, cause, Gravity.LEFT_OUT)

    def note(self, what: str, count: int = 1) -> None:
        if count:
            self._tallies[what] += count

    @property
    def problems(self) -> list[str]:
        unlisted = [(kind, count - MAX_LISTED) for kind, count in self._kinds.items() if count > MAX_LISTED]
        listed = (text for _, text in sorted(self._problems, key=itemgetter(0)))
        return [*self.faults, *listed, *(f"{kind}: {count:,} more" for kind, count in unlisted)]

    @property
    def notes(self) -> list[str]:
        return [f"{what}: {count:,}" for what, count in self._tallies.items()]

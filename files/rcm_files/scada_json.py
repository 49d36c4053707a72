"""AEMO's five-minute SCADA as JSON, read an entry at a time and presented as the table it is."""

import json
import re
from collections.abc import Iterator
from typing import IO

from rcm_files.findings import Place, Unreadable
from rcm_files.limits import MAX_LINE_CHARACTERS
from rcm_files.sheets import Record, Sheet, Unrecognised

_FIELDS = ["dispatchinterval", "code", "quantity"]
# Only in this list is a quantity known to be energy.
_HEADER = ["Dispatch Interval", "code", "quantity (MWh)"]
_LIST = re.compile(r'"facilityScadaDispatchIntervals"\s{0,99}:\s{0,99}\[', re.IGNORECASE)
_SPACE = re.compile(r"\s*")
# Numbers stay text, so that none passes through a float. Pairs show a field that is given twice.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple)


class _Window:
    """The part of a document that is being read, with at least one whole entry ahead."""

    def __init__(self, stream: IO[str], name: str) -> None:
        self._stream, self._name = stream, name
        self._text, self._at = "", 0
        self.line = 1

    def _advance(self, to: int) -> None:
        self.line += self._text.count("\n", self._at, to)
        self._at = to
        if len(self._text) - to < MAX_LINE_CHARACTERS and (
            more := self._stream.read(MAX_LINE_CHARACTERS * 4)
        ):
            self._text, self._at = self._text[to:] + more, 0

    def peek(self) -> str:
        """The next character that is not a space."""
        self._advance(self._at)
        while (space := _SPACE.match(self._text, self._at)) and space.end() > self._at:
            self._advance(space.end())
        return self._text[self._at : self._at + 1]

    def take(self, character: str) -> bool:
        if found := self.peek() == character:
            self._advance(self._at + 1)
        return found

    def find_list(self) -> bool:
        while self.peek():
            if found := _LIST.search(self._text, self._at):
                self._advance(found.end())
                return True
            overlap = len(self._text) - 300
            self._advance(overlap if overlap > self._at else len(self._text))
        return False

    def value(self) -> object:
        try:
            value, end = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            self._advance(error.pos)
            raise self.broken(f"is not valid JSON, or is cut short: {error.msg}") from None
        except RecursionError:
            raise self.broken("is nested too deeply") from None
        self._advance(end)
        return value

    def broken(self, cause: str) -> Unreadable:
        return Unreadable(Place(self._name, self.line), cause)


def scada_json(stream: IO[str], name: str) -> Sheet | Unrecognised:
    window = _Window(stream, name)
    if not window.find_list():
        return Unrecognised(name, "is JSON with no list at data.facilityScadaDispatchIntervals")
    return Sheet(name, _records(window))


def _records(window: _Window) -> Iterator[Record]:
    yield window.line, _HEADER
    while True:
        while not window.take("]"):
            yield window.line, _cells(window)
            if not window.take(",") and window.peek() != "]":
                raise window.broken("is not valid JSON, or is cut short: the list has no closing bracket")
        if not window.find_list():
            return


def _cells(window: _Window) -> list[str]:
    entry = window.value()
    pairs = [(key.lower(), value) for key, value in entry] if isinstance(entry, tuple) else []
    cells = []
    for field in _FIELDS:
        values = [value for key, value in pairs if key == field]
        value = values[0] if values else None
        if len(values) > 1 or not pairs or not isinstance(value, str | None):
            raise window.broken("each entry must have one dispatchInterval, one code and one quantity")
        cells.append((value or "").strip())
    return cells

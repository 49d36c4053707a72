"""Text files: their encoding, their separator, and the title above their header."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO

from rcm_files.findings import Place, Unreadable
from rcm_files.limits import MAX_LINE_CHARACTERS, MAX_ROWS, MAX_TITLE_LINES, MIB
from rcm_files.numbers import Numbers, shows_decimal_comma
from rcm_files.sheets import Begins, Record, Sheet, Unrecognised

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ",;\t|"
# Files that were joined end to end keep their byte-order marks, and DOS ends one with Ctrl-Z.
_PADDING = " \t\n\xa0\u200b\u202f\u3000\ufeff\x1a"
_SAMPLE_LINES = 1_000


def decode(stream: IO[bytes], name: str) -> IO[str]:
    """The whole file is checked first, so that a bad or oversized one is refused before it is parsed."""
    head = stream.read(400)
    encoding, errors = _encoding(head)
    stream.seek(0)
    try:
        lines = _count_lines(stream, codecs.getincrementaldecoder(encoding)(errors))
    except UnicodeError:
        raise UnicodeError("is not text in UTF-8, UTF-16 or Windows-1252, nor a zip or xlsx file") from None
    # JSON spends several lines on a row, and its rows are counted as they are read.
    if lines > MAX_ROWS and not head.decode(encoding, "ignore").lstrip().startswith("{"):
        raise Unreadable(Place(name), f"has {lines:,} lines, and the limit is {MAX_ROWS:,}")
    stream.seek(0)
    return io.TextIOWrapper(stream, encoding, errors)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Byte by byte, because a UTF-8 file that was edited on Windows can hold both."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("windows-1252"), error.end


codecs.register_error("as_windows_1252", _as_windows_1252)


def _encoding(head: bytes) -> tuple[str, str]:
    """The codec, and its handler of errors."""
    for mark, encoding in _MARKED.items():
        if head.startswith(mark):
            return encoding, "strict"
    if head.count(0) > len(head) // 3:
        is_little_endian = head[1::2].count(0) > head[::2].count(0)
        return ("utf-16-le" if is_little_endian else "utf-16-be"), "strict"
    return "utf-8-sig", "as_windows_1252"


def _count_lines(stream: IO[bytes], decoder: codecs.IncrementalDecoder) -> int:
    lines = 0
    while chunk := stream.read(MIB):
        text = decoder.decode(chunk)
        if "\0" in text:
            raise UnicodeError
        lines += max(text.count("\n"), text.count("\r"))
    decoder.decode(b"", final=True)
    return lines


def delimited(stream: IO[str], name: str, begins: Begins) -> Sheet | Unrecognised:
    """The separator is the one that makes a known header of one of the first lines."""
    lines = _lines(stream, name)
    blank, sample, too_long = _sample(lines)
    tried: list[Record] = []
    for skipped in islice((n for n, line in enumerate(sample) if line.strip()), MAX_TITLE_LINES):
        rest = sample[skipped:]
        for separator in _SEPARATORS:
            cells = next(_lenient(rest, separator), [])
            if begins(cells):
                if too_long:
                    raise too_long
                commas = separator == ";" or any(map(shows_decimal_comma, chain(*_lenient(rest, separator))))
                return Sheet(
                    name, _records(chain(rest, lines), separator, name, blank + skipped), Numbers(commas)
                )
            tried.append((blank + skipped + 1, cells))
    return Unrecognised(name, "has no header of a known format" if tried or too_long else "is empty", tried)


def _sample(lines: Iterator[str]) -> tuple[int, list[str], Unreadable | None]:
    """How many blank lines come first, and the first lines after them.

    A line that is too long is a fault only in a file that turns out to be of a known format.
    """
    blank = 0
    sample: list[str] = []
    try:
        for line in lines:
            if sample or line.strip():
                sample.append(line)
            else:
                blank += 1
            if len(sample) == _SAMPLE_LINES:
                break
    except Unreadable as too_long:
        return blank, sample, too_long
    return blank, sample, None


def _lines(stream: IO[str], name: str) -> Iterator[str]:
    number = 0
    while line := stream.readline(MAX_LINE_CHARACTERS + 1):
        number += 1
        if len(line) > MAX_LINE_CHARACTERS:
            raise Unreadable(Place(name, number), f"is longer than {MAX_LINE_CHARACTERS:,} characters")
        yield line.removeprefix("\ufeff")


def _lenient(lines: list[str], separator: str) -> Iterator[list[str]]:
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            yield [cell.strip(_PADDING) for cell in cells]
    except csv.Error:
        return


def _records(lines: Iterable[str], separator: str, name: str, skipped: int) -> Iterator[Record]:
    # Strict, or a stray quotation mark would swallow the rows after it.
    trimmed = (line.replace('" \n', '"\n') for line in lines)
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True)
    line = skipped + 1
    try:
        for written in reader:
            cells = [cell.strip(_PADDING) for cell in written]
            if any(cells[1:]) or (cells and cells[0] and not cells[0].startswith("# ")):
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error:
        raise Unreadable(Place(name, line), "its quotation marks do not pair up") from None

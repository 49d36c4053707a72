"""Finds the sheets in a file by its content: text, JSON, a workbook, or a zip of any of them."""

import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO
from zipfile import BadZipFile, ZipFile, ZipInfo

from rcm_files.findings import Place, Unreadable, printable
from rcm_files.limits import MAX_MEMBERS, MAX_NESTING, MAX_UNPACKED_BYTES, MIB
from rcm_files.scada_json import scada_json
from rcm_files.sheets import Begins, Sheet, Unrecognised
from rcm_files.text import decode, delimited
from rcm_files.workbooks import worksheets

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "is an old (xls) or password-protected workbook: save it as xlsx or CSV",
    b"%PDF": "is a PDF document",
    b"\x1f\x8b": "is compressed with gzip: unpack it, or use zip",
}
_DIRECTORY_ENTRY = b"PK\x01\x02"
_ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


@dataclass
class Unpacker:
    begins: Begins
    _members: int = 0
    _unpacked: int = 0
    _share: Callable[[], float] = lambda: 0.0

    def share_read(self) -> float:
        """How much of the file has been read, from 0 to 1."""
        return self._share()

    def sheets(self, stream: IO[bytes], name: str, depth: int = 0) -> Iterator[Sheet | Unrecognised]:
        size = stream.seek(0, 2)
        stream.seek(0)
        magic = stream.read(4)
        stream.seek(0)
        self._share = lambda: stream.tell() / max(size, 1)
        if magic in (b"PK\x03\x04", b"PK\x05\x06"):
            yield from self._archive(stream, name, depth)
        elif other := next((cause for start, cause in _OTHER_KINDS.items() if magic.startswith(start)), None):
            yield Unrecognised(name, other)
        else:
            try:
                text = decode(stream, name)
            except UnicodeError as error:
                yield Unrecognised(name, str(error))
                return
            is_json = text.read(1_000).lstrip().startswith("{")
            text.seek(0)
            yield scada_json(text, name) if is_json else delimited(text, name, self.begins)

    def _archive(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Sheet | Unrecognised]:
        # Counted first, because zipfile would hold the whole directory in memory.
        self._members += sum(chunk.count(_DIRECTORY_ENTRY) for chunk in iter(lambda: stream.read(MIB), b""))
        if self._members > MAX_MEMBERS:
            raise Unreadable(Place(name), f"holds more than {MAX_MEMBERS:,} files")
        try:
            archive = ZipFile(stream)
        except _ZIP_FAULTS as error:
            raise _damaged(name, error) from None
        members = [member for member in archive.infolist() if not _is_clutter(member)]
        self._admit(members, Place(name), depth)
        if "[Content_Types].xml" in archive.namelist():
            yield from worksheets(archive, stream, name, self.begins)
            return
        for member in members:
            inner = f"{name}/{printable(member.filename)[-200:]}"
            with tempfile.SpooledTemporaryFile(MIB) as unpacked:
                try:
                    # zipfile stops at the size that was declared, and then fails its checksum.
                    with archive.open(member) as packed:
                        shutil.copyfileobj(packed, unpacked)
                except _ZIP_FAULTS as error:
                    raise _damaged(inner, error) from None
                yield from self.sheets(unpacked, inner, depth + 1)

    def _admit(self, members: list[ZipInfo], place: Place, depth: int) -> None:
        self._unpacked += sum(member.file_size for member in members)
        if depth >= MAX_NESTING:
            raise Unreadable(place, f"is packed more than {MAX_NESTING} deep")
        if self._unpacked > MAX_UNPACKED_BYTES:
            raise Unreadable(place, f"unpacks to more than {MAX_UNPACKED_BYTES // MIB:,} MiB")
        if any(member.flag_bits & 1 for member in members):
            raise Unreadable(place, "is protected by a password")
        # zipfile unpacks the other methods without a bound on memory.
        if any(member.compress_type not in (0, 8) for member in members):
            raise Unreadable(place, "is not compressed with Deflate: zip it again with the usual settings")


def _is_clutter(member: ZipInfo) -> bool:
    path = member.filename
    return path.startswith("__MACOSX/") or path.rpartition("/")[2] in ("", ".DS_Store", "Thumbs.db")


def _damaged(name: str, error: Exception) -> Unreadable:
    return Unreadable(Place(name), f"is a damaged or incomplete zip file ({printable(str(error))[:200]})")

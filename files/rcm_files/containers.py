"""Finds the sheets in a file by its content: text, JSON, aseXML, a workbook, or a zip of any of them."""

import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO
from zipfile import BadZipFile, ZipFile, ZipInfo

from rcm_files.asexml import unwrap
from rcm_files.findings import Place, Unreadable, printable
from rcm_files.limits import MAX_MEMBERS, MAX_NESTING, MAX_UNPACKED_BYTES, MAX_ZIP_ENTRIES, MIB
from rcm_files.scada_json import scada_json
from rcm_files.sheets import Begins, Sheet, Unrecognised
from rcm_files.text import decode, delimited
from rcm_files.unusable import explained
from rcm_files.workbooks import WORKBOOK_PART, worksheets

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "is an old (xls) or password-protected workbook: save it as xlsx or CSV",
    b"%PDF": "is a PDF document",
    b"\x1f\x8b": "is compressed with gzip: unpack it, or use zip",
}
# Documents that are zips inside, by a part that each has.
_OTHER_DOCUMENTS = {
    "xl/workbook.bin": "is a binary (xlsb) workbook: save it as xlsx or CSV",
    "[Content_Types].xml": "is an Office document that is not a workbook",
    "META-INF/manifest.xml": "is an OpenDocument file: save it as xlsx or CSV",
}
_MARKUP = re.compile(r"<[?!\w][^,;|\t]{2}")
_DIRECTORY_ENTRY = b"PK\x01\x02"
_ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, OverflowError)


@dataclass
class Unpacker:
    begins: Begins
    _members: int = 0
    _unpacked: int = 0
    _share: Callable[[], float] = lambda: 0.0
    _entries: int = 0

    def share_read(self) -> float:
        """How much of the file has been read, from 0 to 1."""
        return self._share()

    def sheets(self, stream: IO[bytes], name: str, depth: int = 0) -> Iterator[Sheet | Unrecognised]:
        for sheet in self._sheets(stream, name, depth):
            yield sheet if isinstance(sheet, Sheet) else explained(sheet)

    def _sheets(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Sheet | Unrecognised]:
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
            yield from self._text(stream, name)

    def _text(self, stream: IO[bytes], name: str) -> Iterator[Sheet | Unrecognised]:
        try:
            text = decode(stream, name)
        except UnicodeError as error:
            yield Unrecognised(name, str(error))
            return
        start = text.read(1_000).lstrip()
        text.seek(0)
        if start.startswith("{"):
            yield scada_json(text, name)
        elif _MARKUP.match(start):
            with tempfile.SpooledTemporaryFile(MIB) as payload:
                refusal = unwrap(text, name, payload)
                payload.seek(0)
                yield refusal or delimited(decode(payload, name), name, self.begins)
        else:
            yield delimited(text, name, self.begins)

    def _archive(self, stream: IO[bytes], name: str, depth: int) -> Iterator[Sheet | Unrecognised]:
        archive = self._open(stream, name)
        members = [member for member in archive.infolist() if not _is_clutter(member)]
        parts = set(archive.namelist())
        if WORKBOOK_PART in parts:
            self._admit(members, Place(name))
            yield from worksheets(archive, stream, name, self.begins)
        elif other := next((cause for part, cause in _OTHER_DOCUMENTS.items() if part in parts), None):
            yield Unrecognised(name, other)
        elif depth >= MAX_NESTING:
            raise Unreadable(Place(name), f"is packed more than {MAX_NESTING} deep")
        else:
            # An inner zip was counted as a file, and its files now take its place.
            self._members += len(members) - (depth > 0)
            if self._members > MAX_MEMBERS:
                cause = "holds" if depth == 0 else "brings the zip to"
                raise Unreadable(Place(name), f"{cause} more than {MAX_MEMBERS:,} files")
            self._admit(members, Place(name))
            yield from self._unpack(archive, members, name, depth)

    def _open(self, stream: IO[bytes], name: str) -> ZipFile:
        # Counted first, because zipfile would hold the whole directory in memory.
        listed = sum(chunk.count(_DIRECTORY_ENTRY) for chunk in iter(lambda: stream.read(MIB), b""))
        if max(listed, self._entries) > MAX_ZIP_ENTRIES:
            raise Unreadable(Place(name), f"lists more than {MAX_ZIP_ENTRIES:,} files, folders and parts")
        try:
            archive = ZipFile(stream)
        except _ZIP_FAULTS:
            raise _damaged(name) from None
        self._entries += len(archive.infolist())
        return archive

    def _unpack(
        self, archive: ZipFile, members: list[ZipInfo], name: str, depth: int
    ) -> Iterator[Sheet | Unrecognised]:
        for member in members:
            inner = f"{name}/{printable(member.filename)[-200:]}"
            with tempfile.SpooledTemporaryFile(MIB) as unpacked:
                try:
                    # zipfile stops at the size that was declared, and then fails its checksum.
                    with archive.open(member) as packed:
                        shutil.copyfileobj(packed, unpacked)
                except _ZIP_FAULTS:
                    raise _damaged(inner) from None
                yield from self._sheets(unpacked, inner, depth + 1)

    def _admit(self, members: list[ZipInfo], place: Place) -> None:
        self._unpacked += sum(member.file_size for member in members)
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


def _damaged(name: str) -> Unreadable:
    return Unreadable(Place(name), "is a damaged or incomplete zip file")

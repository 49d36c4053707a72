"""Whatever a file holds, reading it ends in rows or a clear error."""

import os
import random
import zipfile
from io import BytesIO

import pytest

from rcm_files import worksheet
from rcm_files.limits import MAX_FILE_BYTES
from rcm_files.reading import Reading
from tests.files.samples import FIVE_MINUTE, channel, day, nem12, read, refusal, scada_json, workbook, zipped
from tests.files.test_as_saved import CLEAN, cells

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "120"))
SEEDS = {name: text.encode() for name, text in CLEAN.items()} | {
    "qualities": nem12(channel(), day(1, quality="V"), "400,1,20,F14,76,", "400,21,48,N,,", day(2)).encode(),
    "json": scada_json().encode(),
    "utf-16": FIVE_MINUTE.encode("utf-16"),
    "zip": zipped({"a.csv": FIVE_MINUTE, "b.json": scada_json()}),
}
SPLINTERS = [
    *(b",", b";", b'"', b"\n", b"\r", b"\0", b"\xff", b"\x81", b"-", b".", b"[", b"{", b"}", b"9" * 40, b"0"),
    *(b"1e99", b"1e-99", b"NaN", b"null", b"\\ud800", b"9999-12-31", b"+99:00", "²٣°".encode(), b"# "),
]


def mutated(content, chance):
    data = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(data) + 1), chance.randrange(len(data) + 1)
        splinter = chance.choice(
            [chance.choice(SPLINTERS), chance.randbytes(1), data[other : other + 60], b""]
        )
        data[at : at + chance.choice([0, 0, 1, 1, 4, 30, len(data)])] = splinter
    return bytes(data)


def assert_rows_or_a_clear_error(content):
    result = read(content, "fuzzed")
    assert result.rows or result.problems[0].startswith("fuzzed")
    assert result.usable or not result.rows
    assert all(problem.isprintable() for problem in result.problems)


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_file(name):
    chance = random.Random(name)
    for _ in range(ROUNDS):
        assert_rows_or_a_clear_error(mutated(SEEDS[name], chance))


def test_damaged_workbook():
    chance = random.Random("workbook")
    book = zipfile.ZipFile(BytesIO(workbook({"Data": cells(CLEAN["temperatures"])})))
    parts = {name: book.read(name) for name in book.namelist()}
    for _ in range(ROUNDS):
        name = chance.choice(sorted(parts))
        assert_rows_or_a_clear_error(zipped(parts | {name: mutated(parts[name], chance)}))


def test_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("w+b") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
        with Reading(stream, "huge") as reading:
            assert reading.findings.problems == ["huge: is larger than 512 MiB: split it, or zip it"]


def test_zip_bomb_is_refused_by_its_declared_size():
    packed = bytearray(zipped({"a.csv": FIVE_MINUTE}))
    size = packed.index(b"PK\x01\x02") + 24
    packed[size : size + 4] = (2**31 + 1).to_bytes(4, "little")
    assert refusal(bytes(packed)) == "data: unpacks to more than 2,048 MiB"


def test_too_many_lines_are_refused_before_any_is_parsed():
    assert "has 20,000,007 lines, and the limit is 20,000,000" in refusal(FIVE_MINUTE + "\n" * 20_000_000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (FIVE_MINUTE + "x" * 100_001, "line 8: is longer than 100,000 characters"),
        (
            zipped({"a": zipped({"b": zipped({"c": zipped({"d": FIVE_MINUTE})})})}),
            "is packed more than 3 deep",
        ),
        (zipped({"a.csv": FIVE_MINUTE})[:-30], "is a damaged or incomplete zip file"),
        (scada_json(["[" * 50_000]), "is nested too deeply"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as xlsx or CSV"),
    ],
    ids=["empty", "long line", "nested zip", "cut zip", "nested JSON", "xls"],
)
def test_refusal_says_why(content, cause):
    assert cause in refusal(content)


def test_zip_of_too_many_files_is_refused():
    assert refusal(zipped(dict.fromkeys(map(str, range(5_001)), ""))) == "data: holds more than 5,000 files"


def test_worksheet_that_sprawls_is_refused(monkeypatch):
    def sprawl(book):
        book["Data"]["XFD1"] = "Notes"

    monkeypatch.setattr(worksheet, "MAX_SHEET_CELLS", 100_000)
    assert "is past the limit of 100,000 cells" in refusal(workbook({"Data": cells(FIVE_MINUTE)}, sprawl))

"""A file as people really save it gives the same result as a clean one."""

import csv
import io
import re
from datetime import date, datetime
from decimal import Decimal

import pytest

from rcm_files import dates
from rcm_files.numbers import Numbers
from tests.files.samples import (
    FIVE_MINUTE,
    HALF_HOURLY,
    OUTAGES,
    TABLES,
    channel,
    day,
    nem12,
    read,
    refusal,
    workbook,
    zipped,
)

CLEAN = {path.stem: path.read_text("utf-8") for path in sorted(TABLES.iterdir())} | {
    "five-minute": FIVE_MINUTE,
    "half-hourly": HALF_HOURLY,
    "outages": OUTAGES,
    "nem12": nem12(channel(), day("1.111")),
}


def cells(text):
    return list(csv.reader(io.StringIO(text)))


def saved(text, separator, mark="."):
    out = io.StringIO()
    rows = ([re.sub(r"(?<=\d)\.(?=\d)", mark, cell) for cell in row] for row in cells(text))
    csv.writer(out, delimiter=separator).writerows(rows)
    return out.getvalue()


def header(text, change):
    first, rest = text.split("\n", 1)
    return f"{change(first)}\n{rest}"


WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("windows-1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line ending": str.rstrip,
    "semicolons": lambda text: saved(text, ";"),
    "semicolons and decimal commas": lambda text: saved(text, ";", ","),
    "tabs in UTF-16": lambda text: saved(text, "\t").encode("utf-16"),
    "upper-case header": lambda text: header(text, str.upper),
    "spaced header": lambda text: header(
        text, lambda line: line.lower().replace(" ", "_").replace(",", " , ")
    ),
    "title": lambda text: f'sep=,\n"Résumé" of 2024, for Karri; final\n\n{text}',
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "zipped": lambda text: zipped({"__MACOSX/._x": b"\0", "folder/x.dat": text}),
    "workbook": lambda text: workbook({"Data": [["A title"], [], *cells(text)]}),
    "zipped workbook": lambda text: zipped({"x": workbook({"Data": cells(text)})}),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_format_reads_the_same_however_it_is_saved(way):
    for name, text in CLEAN.items():
        result = read(WAYS[way](text))
        assert (result.rows, result.problems) == (read(text).rows, []), name
        assert result.rows


def test_name_is_the_same_however_its_accents_and_spaces_are_stored():
    top = b"participant,participant name,facility,kind\nK,"
    spellings = [
        "Café Énergie".encode("windows-1252"),
        "Cafe\u0301\xa0Énergie".encode(),
        b"Caf\xe9 \xc3\x89nergie",
    ]
    assert {read(top + name + b",F,other").rows[0]["name"] for name in spellings} == {"Café Énergie"}


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-01 14:30", "2024-03-01T06:30:00.000Z", "2024-03-01T16:30+10:00", "2024/03/01 14:30:00"),
        *(
            "1/3/2024 14:30",
            "01-03-2024 14:30",
            "1.3.24 2:30 PM",
            "1-Mar-24 14:30",
            "Fri, 1 March 2024 2:30pm",
        ),
    ],
)
def test_dates_are_read_day_first_or_year_first(text):
    assert dates.moment(text).isoformat() == "2024-03-01T14:30:00+08:00"


@pytest.mark.parametrize(
    "text", ["3/21/2024", "45352", "29/02/2023", "1/3/2024 13:30 pm", "1/3/2024 14:30 AEST"]
)
def test_doubtful_date_is_refused(text):
    with pytest.raises(ValueError, match="is not a date"):
        dates.moment(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,5", "0.5"),
        ("1,234.5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1 234", "1234"),
        ("\u22121E-3", "-0.001"),
    ],
)
def test_number_with_one_meaning_is_read(text, value):
    assert Numbers().quantity(text) == Decimal(value)


def test_dollars_come_in_thousands():
    assert [Numbers().money(text) for text in ("$500,000", "($1,250.50)")] == [500_000, Decimal("-1250.5")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('facility,effective,mw\nA,1/3/2024,"1,234"\n', "line 2: column 'mw': '1,234' is ambiguous"),
        (
            "facility;effective;mw\nA;1/3/2024;0,5\nB;1/3/2024;1.234\n",
            "line 3: column 'mw': '1.234' has a decimal",
        ),
        (
            "capacity_year;monthly_price\n2024;16.200\n",
            "line 2: column 'monthly_price': '16.200' is ambiguous",
        ),
    ],
)
def test_number_with_two_meanings_is_refused(content, cause):
    assert cause in refusal(content)


def test_workbook_cells_mean_what_excel_shows():
    def show_month(book):
        book["List"]["C2"].number_format = "mmm-yy"

    allocations = [["facility", "recipient", "period", "credits"], ["A", "B", date(2022, 4, 1), 0.1 + 0.2]]
    drifted = datetime.fromisoformat("2024-01-15T13:59:59.997")
    sheets = {
        "List": [*allocations, ["A", "B", date(2024, 4, 1), 2]],
        "Weather": [["facility", "start", "temperature"], ["A", drifted, 38.4]],
        "About": [["Prepared for the board"]],
    }
    result = read(workbook(sheets, show_month))
    assert result.format == "temperatures+allocations"
    assert result.rows[0]["start"] == "2024-01-15T14:00:00+08:00"
    assert [(row["period"], row["credits"]) for row in result.rows[1:]] == [
        ("2022-04", "0.300"),
        ("2024-04-01", "2.000"),
    ]
    assert result.problems == ["data, sheet About: not read: has no header of a known format"]


def test_files_in_one_zip_complete_each_others_intervals():
    top, *rows = FIVE_MINUTE.splitlines(True)
    halves = zipped({"a.csv": "".join([top, *rows[:3]]), "b.csv": "".join([top, *rows[3:]])})
    assert read(halves).rows == read(FIVE_MINUTE).rows

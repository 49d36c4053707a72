"""The files in misread/ are easily read wrongly. Each has its right values, beside others of its kind."""

import json
import os
import re
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal
from io import BytesIO

import pytest

from rcm_files import containers
from tests.files.samples import FIVE_MINUTE, MISREAD, channel, day, nem12, read, refusal, workbook, zipped
from tests.files.test_check import check

READINGS = "Facility,Start,MWh\n"
CREDITS = [["Facility", "2023-24", "2024-25"], ["A", 100, "=B2-1.5"]]


def misread(name):
    return (MISREAD / name).read_bytes()


def series(minutes, header=READINGS):
    start = datetime.fromisoformat("2024-01-10T10:00")
    return header + "".join(f"A,{start + timedelta(minutes=each)},30\n" for each in minutes)


def edited(book, part, old, new):
    with zipfile.ZipFile(BytesIO(book)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new)})


@pytest.mark.parametrize(
    ("name", "mwh", "problem"),
    [
        ("nem12-whole-day.csv", ["49.99"] * 48, None),
        ("nem12-meter-exchange.csv", [-1] * 24 + [-2] * 24, None),
        ("nem12-in-asexml.xml", ["49.99"] * 48, None),
        ("nem12-and-nem13.zip", ["49.99"] * 48, "data/basic.csv: not read: is 'NEM13'"),
        ("float-residue.csv", [0, "48.5"], None),
        ("far-formatting.xlsx", ["48.5"], None),
        ("days-missing.csv", [48, 48], "no readings from 2024-01-10 14:30 until 2024-01-13 14:00"),
    ],
)
def test_energy_is_read(name, mwh, problem):
    result = read(misread(name))
    assert result.mwh == list(map(Decimal, mwh))
    assert [problem in each for each in result.problems] == ([True] if problem else [])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("dispatch-targets.csv", "holds a quantity with no unit"),
        ("cut-short.csv", "line 7: short last row"),
        ("nem12-channel-without-values.csv", "line 3: day with no values: 8001000009 B1 2024-01-10"),
        ("hourly.csv", "line 3: KARRI_GT1 has a row every hour"),
        ("uncalculated-formula.xlsx", "the formula in C2 has no stored value"),
        ("daily-maxima.csv", "holds daily maxima, which cannot serve"),
    ],
)
def test_file_is_refused_with_its_cause(name, cause):
    assert cause in refusal(misread(name))


def test_merged_facility_is_each_rows():
    rows = read(misread("merged-facility.xlsx")).rows
    assert [(row["facility"], row["monthly_price"]) for row in rows] == [
        ("KARRI_GT1", "11000"),
        ("KARRI_GT1", "12400.25"),
    ]


def test_merged_title_and_columns_are_only_layout():
    def merge(book):
        for cells in ("A1:D1", "A2:B2", "A3:B3"):
            book["S"].merge_cells(cells)

    rows = [["Output"], ["Facility", None, "Start", "MWh"], ["A", None, "2024-01-10 14:00", 5]]
    result = read(workbook({"S": rows}, merge))
    assert (result.mwh, result.problems) == ([5], [])


def test_energy_that_is_merged_over_two_intervals_is_refused():
    rows = [["Facility", "Start", "MWh"], ["A", "2024-01-10 14:00", 5], ["A", "2024-01-10 14:30"]]
    book = workbook({"S": rows}, lambda book: book["S"].merge_cells("C2:C3"))
    assert "line 3: column 'MWh': it is merged" in refusal(book)


def test_formula_needs_a_stored_value_only_where_it_is_read():
    rows = [["Facility", "2023-24", "Notes"], ["A", 100, "=B2"], ["Total", "=SUM(B2:B2)"]]
    assert [row["credits"] for row in read(workbook({"S": rows})).rows] == ["100.000"]


def test_zero_is_a_formulas_value_only_in_a_workbook_that_was_calculated():
    book = edited(workbook({"S": CREDITS}), "xl/worksheets/sheet2.xml", b"</f><v />", b"</f><v>0</v>")
    assert "the formula in C2 has no stored value" in refusal(book)
    calculated = edited(book, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert [row["credits"] for row in read(calculated).rows] == ["100.000", "0.000"]


def test_nmi_that_became_a_float_is_the_nmi():
    text = misread("nmi-as-float.csv").decode()
    for written in ("8001000001.0", "8.001000001E+09", '"8,001,000,001"', "8.001.000.001"):
        assert read(text.replace("8001000001.0", written)).rows[0]["meters"] == ["8001000001"]
    assert "meters" in refusal(text.replace("8001000001.0", "8.001E+09"))
    assert read(nem12(channel(nmi="8001000001.0"), day(1))).rows[0]["source"] == "8001000001"


@pytest.mark.parametrize("index", ["", "Unnamed: 0", "index"])
def test_table_from_pandas_has_an_index_nan_and_residue(index):
    top = f"{index},Capacity Year,Monthly Price\n"
    result = read(top + "0,2024.0,12400.250000000002\n")
    assert (result.rows, result.problems) == ([{"capacity_year": 2024, "monthly_price": "12400.25"}], [])
    assert "a value under no heading" in refusal(top + "KARRI_GT1,2024,1\n")
    rows = read(f"{index},Facility,2023-24,2024-25\n0,A,29.999999999999996,NaN\n").rows
    assert rows == [{"facility": "A", "capacity_year": 2023, "credits": "30.000"}]
    assert "column 'Facility' has no value" in refusal(f"{index},Facility,2023-24\n0,nan,1\n")


@pytest.mark.parametrize("exact", ["0.3333333333333333", "1.000000000001", "48.500000000000000001"])
def test_long_number_that_is_no_residue_keeps_every_digit(exact):
    assert read(f"{READINGS}A,2024-01-10 14:00,{exact}\n").rows[0]["mwh"] == exact


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand Total", "Sub-total", "Karri Total"])
def test_row_of_totals_is_no_facility(label):
    result = read(misread("total-row.csv").decode().replace("Total", label))
    assert result.rows == [{"facility": "KARRI_GT1", "capacity_year": 2024, "credits": "98.500"}]
    assert result.problems == ["data, line 3: not read: it is a row of totals"]


def test_participant_may_be_called_total():
    assert read("participant,name,facility,kind\nTOTAL,Total,TOTAL_WF1,other\n").rows[0]["name"] == "Total"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (series([0, 60, 120, 240, 300]), "a row every hour"),
        (series([0, 1_440, 2_880]), "a row every day"),
        (series([0, 31 * 1_440, 60 * 1_440]), "a row every month"),
        (series([*range(0, 900, 30), *range(900, 1_700, 60)]), "a row every hour"),
        (series([0, 180, 360], "Facility,Start,Temperature\n"), "a row every 3 hours"),
        (series([0], "Facility,Start,MW\n"), "holds power in MW"),
        (series([0], "Facility,Start,kWh\n"), "another unit than MWh"),
        ("Facility,Start,MWh,Unit\nA,2024-01-10 14:00,1,kWh\n", "its unit is 'kWh'"),
        ("Facility,Start,Temperature,Units\nA,2024-01-10 14:00,60,°F\n", "its unit is '°F'"),
        ("Facility,Start,MWh,Interval Length\nA,2024-01-10 14:00,1,60\n", "is not 30 minutes"),
        ("Facility,Start,End,MWh\nA,2024-01-10 14:00,2024-01-10 15:00,1\n", "is not 30 minutes"),
        ("Component,ESROI Trading Interval Start\nA,17:30\n", "storage_intervals in register_facility"),
    ],
)
def test_unit_and_length_are_never_guessed(content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize("minutes", [[0, 60], [0, 30, 1_440, 1_470, 2_880, 2_910], [0, 90, 300, 360]])
def test_half_hours_with_holes_are_not_a_wider_series(minutes):
    assert len(read(series(minutes)).rows) == len(minutes)


def test_user_can_say_that_they_are_half_hours():
    code, printed = check(MISREAD / "hourly.csv", "--json", "--half-hours")
    assert (code, [row["mwh"] for row in json.loads(printed)["rows"]]) == (0, ["100"] * 6)


@pytest.mark.parametrize(
    "other",
    [
        zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
        "x" * 200_000,
        "<html><p>Dear customer<br></html>",
        misread("dispatch-targets.csv"),
        misread("daily-maxima.csv"),
    ],
    ids=["document", "long line", "page", "targets", "maxima"],
)
def test_foreign_file_does_not_refuse_a_zip(other):
    result = read(zipped({"other": other, "scada": FIVE_MINUTE}))
    assert result.rows == read(FIVE_MINUTE).rows
    assert [problem.split(": ")[:2] for problem in result.problems] == [["data/other", "not read"]]


def test_files_are_counted_as_a_user_would(monkeypatch):
    monkeypatch.setattr(containers, "MAX_MEMBERS", 3)
    inner = zipped({"folder/": "", "folder/a.csv": FIVE_MINUTE, "__MACOSX/._a.csv": ""})
    three = {"a.zip": inner, "b.zip": inner, "c.xlsx": misread("far-formatting.xlsx")}
    assert len(read(zipped(three)).rows) == 2
    assert "more than 3 files" in refusal(zipped(three | {"b.zip": zipped({"a": "", "b": ""})}))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: '<!DOCTYPE a [<!ENTITY b "50000">]>' + text, "with a DOCTYPE"),
        (lambda text: text[:-30], "is not valid XML, or is cut short"),
        (lambda text: text.replace("CSVIntervalData", "CSVConsumptionData"), "'NEM13'"),
        (lambda text: text.replace("<Transactions>", "<a>" * 101), "nested more than 100 deep"),
        (lambda text: text.replace("<Transactions>", "<a " + " " * 400_000), "a tag or comment is longer"),
        (lambda text: text.replace("10,10,A", "10,A"), "line 7: has 47 values"),
        (lambda text: text.replace("10,10,A", "10,A").replace("<Tr", "\n" * 1_000 + "<Tr", 1), "line 1007:"),
    ],
)
def test_unsound_asexml_is_refused(change, cause):
    assert cause in refusal(change(misread("nem12-in-asexml.xml").decode()))


def test_each_transaction_of_asexml_is_read():
    blocks = (nem12(channel(), day(1, date=date)).strip() for date in ("20240115", "20240116"))
    body = "".join(f"<a:CSVIntervalData><![CDATA[{block}]]></a:CSVIntervalData>" for block in blocks)
    result = read(
        f'<?xml version="1.0" encoding="UTF-16"?><a:aseXML xmlns:a="a">{body}</a:aseXML>'.encode("utf-16")
    )
    assert (result.mwh, result.problems) == ([Decimal("-0.001")] * 96, [])


def test_outage_ends_five_minutes_after_its_end_interval_and_only_its_latest_version_is_read():
    text = misread("outages-since-2023.csv").decode()
    (row,) = read(text + text.splitlines()[1].replace(",2,", ",1,").replace(",40", ",0")).rows
    assert (row["outage_version"], row["kind"], row["remaining_mw"]) == (2, "forced", "40")
    assert (row["start"], row["end"]) == ("2024-01-10T14:00:00+08:00", "2024-01-10T16:00:00+08:00")
    later = text.replace(",2,", ",10,")
    (moved,) = read(zipped({"a": later.replace("KARRI_GT1", "KARRI_GT2"), "b": text})).rows
    assert moved["facility"] == "KARRI_GT2"
    assert read(zipped({"a": later.replace("Accepted", "Cancelled"), "b": text})).rows[0]["withdrawn"]
    assert "no FacilityRAC" in refusal(zipped({"a": later.replace(",40", ","), "b": text}))
    assert "'Recalled', is not known" in refusal(text.replace("Accepted", "Recalled"))
    assert "conflicting duplicate" in refusal(zipped({"a": text.replace(",40", ",4"), "b": text}))


def test_numbers_that_are_names_survive_a_spreadsheet():
    text = misread("outages-since-2023.csv").decode()
    assert read(text.replace("1001,2", '"1,001",2.0')).rows == read(text).rows
    text = misread("nem12-meter-exchange.csv").decode()
    assert read(re.sub(r"(?m)(^|,)(\d+)(?=,|$)", r"\1\2.0", text)).mwh == read(text).mwh


def test_json_prints_in_an_ascii_locale(tmp_path):
    (tmp_path / "f").write_text("participant,name,facility,kind\nK,Café,F,other\n", "utf-8")
    program = "from rcm_cli.main import app; app()"
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    printed = subprocess.check_output(
        [sys.executable, "-c", program, "check", tmp_path / "f", "--json"], env=ascii_only
    )
    assert json.loads(printed)["rows"][0]["name"] == "Café"

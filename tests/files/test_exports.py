"""An export imports and changes nothing, or is refused as an export."""

import csv
import io
from pathlib import Path

import pytest

from rcm_contracts.catalogue import VIEWS
from rcm_contracts.export import cell, to_csv
from tests.compatibility.snapshot import RELEASES, load
from tests.files.samples import TABLES, channel, day, nem12, read, refusal, workbook, zipped

MISREAD = Path(__file__).parent / "misread"
REFUSED = sorted(VIEWS.keys() - {"facilities"})


def as_saved(text):
    """As it was written, and as Excel saves it: with a mark and semicolons, or as a workbook."""
    rows = list(csv.reader(io.StringIO(text, newline="")))
    rows = [[each.upper() if each in ("true", "false") else each for each in row] for row in rows]
    semicolons = io.StringIO()
    csv.writer(semicolons, delimiter=";").writerows(rows)
    typed = [[int(each) if each.isdigit() else each or None for each in row] for row in rows]
    return [text, "\ufeff" + semicolons.getvalue(), workbook({"Export": typed})]


@pytest.mark.parametrize("view", REFUSED)
def test_header_of_every_other_view_is_refused_as_its_export(view):
    fields = list(VIEWS[view].model_fields)
    for header in (fields, ["", *reversed(fields), "Checked"]):
        assert f"is an export of the {view} view" in refusal(to_csv([header]))


def test_so_is_the_header_that_each_release_wrote():
    for path in RELEASES.iterdir():
        released = load(path)
        for view in REFUSED:
            if schema := released["read"].get(f"view {view}"):
                header = released["serialization"][schema["$ref"].rpartition("/")[2]]["properties"]
                assert f"is an export of the {view} view" in refusal(to_csv([list(header)]))


def test_exported_allocation_is_refused_however_it_was_saved_or_edited():
    text = (MISREAD / "allocation-exported.csv").read_text("utf-8")
    some_columns = "facility,recipient,period,credits,status\nKARRI_GT1,TUART,2024-01-22,30,approved\n"
    for content in (*as_saved(text), text.title(), some_columns):
        assert "is an export of the allocations view" in refusal(content)


def test_file_that_is_quoted_in_an_export_is_not_read():
    body = "\n" + nem12(channel("B1"), day(1))
    fields = list(VIEWS["dead_letters"].model_fields)
    export = to_csv([fields, [body if field == "body" else "" for field in fields]])
    assert "is an export of the dead_letters view" in refusal(export)


def test_export_in_a_zip_is_named_and_the_rest_is_read():
    files = {name: (MISREAD / name).read_bytes() for name in ("allocation-exported.csv", "allocation.csv")}
    result = read(zipped(files))
    assert [row["reference"] for row in result.rows] == ["deal-1"]
    assert "allocation-exported.csv: not read: is an export" in result.problems[0]


def test_own_table_that_shares_a_views_field_is_no_export():
    header, *rows = (TABLES / "allocations.csv").read_text("utf-8").splitlines()
    assert len(read("\n".join([f"ID,{header}", *(f"7,{row}" for row in rows)])).rows) == 3


@pytest.mark.parametrize(
    "content",
    as_saved((MISREAD / "facilities-exported.csv").read_text("utf-8")),
    # A workbook holds the time at which it was saved, and every worker must give a test the same id.
    ids=["plain", "semicolons", "workbook"],
)
def test_lists_that_a_release_exported_as_json_are_lists(content):
    result = read(content)
    lists = [(row["facility"], row.get("fuels"), row.get("meters")) for row in result.rows]
    assert result.problems == []
    assert lists == [
        ("KARRI_GT1", ["gas"], ["8001000001", "8001000002"]),
        ("KARRI_WF1", None, None),
        ("TUART_DSP1", None, ["8001000003"]),
    ]


def test_cells_are_plain_and_no_item_is_a_formula():
    assert [cell([]), cell(["gas", "=oil"]), cell([["0", "120"], ["45", "95"]])] == [
        "",
        "gas; '=oil",
        "0; 120\n45; 95",
    ]
    assert cell([{"=a": "@b", "inputs": {"mw": 5}, "sum": None}, {"ok": True}]) == (
        "'=a: '@b; inputs: (mw: 5)\nok: true"
    )

from decimal import Decimal

import pytest

from rcm_files.formats import FORMATS
from tests.files.samples import (
    EXAMPLES,
    FIVE_MINUTE,
    HALF_HOURLY,
    OUTAGES,
    TABLES,
    read,
    refusal,
    scada_json,
    zipped,
)

CURVE = (TABLES / "curves.csv").read_text("utf-8")


def test_six_five_minute_values_make_a_trading_interval():
    result = read(FIVE_MINUTE)
    assert result.rows == [{"source": "KARRI_GT1", "start": "2024-03-21T07:30:00+08:00", "mwh": "28.999"}]
    assert (result.format, result.problems) == ("scada_five_minute", [])


@pytest.mark.parametrize("gap", ['"21/03/2024 07:30:00","KARRI_GT1",,\n', ""])
def test_five_values_are_not_a_trading_interval(gap):
    cause = refusal("".join(FIVE_MINUTE.splitlines(True)[:-1]) + gap)
    assert "incomplete Trading Interval: KARRI_GT1 2024-03-21 07:30 has 5 of 6 values" in cause


def test_half_hourly_scada_uses_the_energy_column():
    assert read(HALF_HOURLY).mwh == [Decimal("50.125"), Decimal("-0.25")]


def test_facility_that_changes_owner_is_not_counted_twice():
    result = read(HALF_HOURLY + "2012-03-21,1,2012-03-21 08:00:00,TUART,KARRI_GT1,-0.250,99,\n")
    assert (result.mwh, result.problems) == ([Decimal("50.125"), Decimal("-0.25")], [])


def test_conflicting_duplicates_are_both_left_out_and_the_rest_is_read():
    result = read(HALF_HOURLY + "2012-03-21,1,2012-03-21 08:00:00,TUART,KARRI_GT1,7,99,\n")
    assert result.mwh == [Decimal("50.125")]
    assert result.problems == [
        "data, line 4: conflicting duplicate: KARRI_GT1 2012-03-21 08:00 differs from line 3"
        " (7 against -0.25 MWh); both left out"
    ]


@pytest.mark.parametrize(
    "pack", [str, lambda text: zipped({"day.json": text}), lambda text: " " * 900 + text]
)
def test_json_keeps_every_digit_and_follows_its_offset(pack):
    row = {"source": "KARRI_GT1", "start": "2024-03-21T08:00:00+08:00", "mwh": "2.500000000000000001"}
    assert read(pack(scada_json())).rows == [row]


def test_json_longer_than_the_window_is_read_to_its_end():
    padded = scada_json().replace('"code"', f'"remark": "{"x" * 90_000}", "code"')
    assert read(padded).rows == read(scada_json()).rows


def test_json_that_is_cut_short_is_refused():
    assert "line 4: is not valid JSON, or is cut short" in refusal(scada_json()[:250])


def test_ex_post_outage_prevails_even_when_it_is_zero():
    figures = [(row["kind"], row["mw"]) for row in read(OUTAGES).rows]
    assert figures == [("forced", "6.5"), ("forced", "6.5"), ("forced", "0"), ("planned", "90")]


def test_blank_credits_are_not_zero():
    rows = read("Market Participant,Facility,2022-23,2023-24\nKarri,A,,0\nKarri,B,,\n").rows
    assert rows == [{"facility": "A", "capacity_year": 2023, "credits": "0.000"}, {"facility": "B"}]


def test_standing_list_keeps_the_files_order():
    rows = read((TABLES / "standing-list.csv").read_bytes()).rows
    assert [row["credits"] for row in rows] == ["60.000", "12.250", "38.500"]


def test_column_that_is_not_read_is_reported():
    result = read("facility,start,temperature,humidity\nA,2024-01-15 14:00,38,20\n")
    assert result.problems == ["data, line 1: unknown column: 'humidity' was not read"]


def test_endless_problems_of_one_kind_are_counted_and_hide_no_other():
    blanks = "".join(f"F{n},2024-01-15 14:00,\n" for n in range(250))
    problems = read(
        f"facility,start,temperature\n{blanks}A,2024-01-15 14:00,1\nA,2024-01-15 14:00,2\n"
    ).problems
    assert "conflicting duplicate" in problems[200]
    assert problems[201:] == ["missing value: 50 more"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FIVE_MINUTE.replace("07:55", "07:56"), "line 2: 07:56:00 is not the start of a 5-minute interval"),
        (FIVE_MINUTE.replace("9.441", "9,441"), "line 2: has a value under no heading"),
        (
            FIVE_MINUTE.replace('"21/03/2024 07:50:00"', "#REF!"),
            "line 3: column 'Dispatch Interval': '#REF!'",
        ),
        (FIVE_MINUTE.replace("9.441,", '9.441,"'), "line 2: its quotation marks do not pair up"),
        (CURVE.replace("yes", "no"), "line 2: the curve of KARRI_GT1: has 4 of 451 points"),
        (CURVE + "KARRI_GT1,15.0,114,yes\n", "line 6: conflicting duplicate: KARRI_GT1 15 °C"),
        ("facility,recipient,period,credits\nA,B,2022-04,1.0001\n", "credits: must have at most 3 decimals"),
        ("facility,recipient,period,credits\nA,B,2022-04,1\nA,B,Apr-22,2\n", "line 3: has the same facility"),
        ("facility,recipient,credits\nA,B,1\n", "period for allocations"),
        ("facility,start,temperature,mw\n", "fits curves and temperatures"),
        ("facility,start,temp,temperature\n", "two columns mean temperature"),
        ("facility,start,Temperature (°F)\nA,2024-01-15 14:00,60\n", "temperature for temperatures"),
    ],
)
def test_bad_table_is_refused_with_its_line_and_cause(content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize("path", sorted(TABLES.iterdir()), ids=lambda path: path.name)
def test_every_example_is_clean_and_documented(path):
    result = read(path.read_bytes())
    assert result.rows
    assert result.problems == []
    assert f"tables/{path.name}" in (EXAMPLES.parent / "docs/files.md").read_text("utf-8")


def test_every_format_is_documented():
    manual = (EXAMPLES.parent / "docs/files.md").read_text("utf-8")
    assert [kind.name for kind in FORMATS if f"`{kind.name}`" not in manual] == []


def test_table_that_stops_in_its_last_row_is_read_without_it():
    result = read(HALF_HOURLY[:-6])
    assert result.mwh == [Decimal("50.125")]
    assert result.problems[0].startswith("data, line 3: short last row: it has fewer cells than the header")


def test_row_of_totals_is_not_data():
    result = read(FIVE_MINUTE + "Total,,28.999,\n")
    assert result.rows == read(FIVE_MINUTE).rows
    assert result.problems == ["data, line 8: not read: it is a row of totals"]

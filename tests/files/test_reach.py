"""What was not understood never widens what a row applies to."""

from pathlib import Path

import pytest

from tests.files.samples import read, refusal

MISREAD = Path(__file__).parent / "misread"
FACILITY = "Participant,Name,Facility,Kind,{}\nKARRI,Karri,GT1,other,{}\n"
READING = "Facility,Start,MWh,{}\nGT1,2024-01-15 14:00,50,{}\n"
PRICE = "Capacity Year,Monthly Price,{}\n2024,9000,{}\n"
CURVE = "Facility,Temperature,MW,Interpolate,{0}\nGT1,0,120,yes,{1}\nGT1,45,95,yes,{1}\n"
ALLOCATION = "Facility,Recipient,Credits,{}\nGT1,TUART,25,{}\n"


@pytest.mark.parametrize(
    ("table", "heading", "value", "doubt"),
    [
        (PRICE, "Facilty", "GT1", "may mean facility"),
        (PRICE, "Plant", "Karri GT1", "may say to whom"),
        (PRICE, "Participant", "KARRI", "may say to whom"),
        (PRICE, "Applies", "1/02/2025", "may say when"),
        (FACILITY, "Efective", "2024-03-01", "may mean effective"),
        (FACILITY, "Sold on", "1 Mar 2024", "may say when"),
        (FACILITY, "Valid From", "next week", "may say when"),
        (FACILITY, "Metres", "8001000001", "may mean meters"),
        (READING, "Meter", "8001000001", "may say to which meter"),
        (READING, "Metre No", "8001000001", "may say to which meter"),
        (READING, "NMI", "8001000001", "may say to which meter"),
        (READING, "Feul", "gas", "may mean fuel"),
        (CURVE, "Seasn", "summer-2024", "may mean season"),
        (CURVE, "Applies", "2025-01-01", "may say when"),
        (CURVE, "Fuel", "gas", "may say to which fuel"),
        ("Year,Facility,Recipient,Credits,{}\n2024,GT1,TUART,5,{}\n", "Peroid", "2024-11", "may say when"),
        ("Facility,Effective,MW,{}\nDSP1,2024-01-01,5,{}\n", "Until", "2024-02-01", "may say when"),
        (
            "Facility,Recipient,Period,Credits,{}\nGT1,TUART,2024-01,5,{}\n",
            "Status",
            "draft",
            "may say whether",
        ),
    ],
)
def test_unknown_column_that_may_narrow_a_row_refuses_the_file(table, heading, value, doubt):
    assert f"line 1: column {heading!r} is not known, and {doubt}" in refusal(table.format(heading, value))
    assert read(table.format(heading, "")).usable
    assert read(table.format("Note", value)).problems == []


@pytest.mark.parametrize(
    ("table", "heading", "value"),
    [
        (PRICE, "Annual Rate", "$108000"),
        (PRICE, "Source", "AEMO"),
        (FACILITY, "Last Updated", "2024-03-01"),
        (FACILITY, "Technology", "turbine"),
        (READING, "Quality", "good"),
    ],
)
def test_any_other_unknown_column_is_only_named(table, heading, value):
    result = read(table.format(heading, value))
    assert (len(result.rows), result.problems) == (
        1,
        [f"data, line 1: unknown column: {heading!r} was not read"],
    )


def prices(*rows):
    return "Facility,Capacity Year,Monthly Price\n" + "".join(f"{row},9000\n" for row in rows)


def test_blank_under_a_facility_is_not_taken_for_the_general_price():
    assert "line 3: its Facility is blank, under GT1" in refusal(prices("GT1,2023", ",2024"))


@pytest.mark.parametrize(
    "rows",
    [(",2024", "GT1,2023"), ("GT1,2023", "*,2024"), ("GT1,2024", ",2024"), ("GT1,2023", ",2024", "GT1,2024")],
)
def test_blank_that_cannot_be_the_facility_above_is_the_general_price(rows):
    assert {"capacity_year": 2024, "monthly_price": "9000"} in read(prices(*rows)).rows


def test_month_that_a_spreadsheet_made_a_date_is_the_month():
    row = {"facility": "KARRI_GT1", "recipient": "TUART", "period": "2024-02", "credits": "25.000"}
    assert read((MISREAD / "month-as-date.csv").read_bytes()).rows == [row]


def test_period_must_be_what_its_heading_says():
    assert "is not a Trading Month" in refusal(ALLOCATION.format("Month", "2/01/2024"))
    assert "column 'Trading Day'" in refusal(ALLOCATION.format("Trading Day", "2024-02"))
    assert read(ALLOCATION.format("Period", "1/02/2024")).rows[0]["period"] == "2024-02-01"

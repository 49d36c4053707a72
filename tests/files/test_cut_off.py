"""Whatever may have been cut off is never used."""

import csv

from hypothesis import given
from hypothesis import strategies as st

from tests.files.samples import MISREAD, TABLES, channel, day, nem12, read, refusal

numbers = st.decimals(0, 999, places=3).map(str)


def assert_nothing_wrong(whole, cut):
    right, result = read(whole).rows, read(cut)
    assert right
    assert [row for row in result.rows if row not in right] == []
    assert result.problems


@st.composite
def tables(draw):
    """Any order of columns, so that each in turn is the one that is cut."""
    stamp, minutes = draw(st.sampled_from([("Dispatch Interval", 5), ("Start", 30)]))
    names = draw(st.permutations(["Facility", stamp, "MWh", "Fuel"]))
    rows = [
        {
            "Facility": "GT12",
            stamp: f"2024-01-10 {10 + at // 60}:{at % 60:02}",
            "MWh": draw(numbers),
            "Fuel": "gas",
        }
        for at in range(0, 60, minutes)
    ]
    quote = draw(st.sampled_from(["", '"']))
    lines = [names, *([row[name] for name in names] for row in rows)]
    return "".join(",".join(f"{quote}{cell}{quote}" for cell in line) + "\n" for line in lines)


def is_visibly_cut(text):
    last = text.rpartition("\n")[2]
    return bool(last) and (last.count('"') % 2 == 1 or len(next(csv.reader([last]))) < 4)


@given(tables(), st.data())
def test_short_row_or_open_quote_never_yields_a_wrong_value(whole, data):
    places = [n for n in range(len(whole)) if is_visibly_cut(whole[:n])]
    # Counted from the end, where Hypothesis looks most.
    assert_nothing_wrong(whole, whole[: data.draw(st.sampled_from(places[::-1]))])


@st.composite
def meter_files(draw):
    records = []
    for suffix in draw(st.permutations(["B1", "E1", "E2"])):
        records.append(channel(suffix, configuration="B1E1E2"))
        for date in ("20240115", "20240116"):
            if draw(st.booleans()):
                records += [day(draw(numbers), date=date, quality="V"), "400,1,12,S14,1,", "400,13,48,A,,"]
            else:
                records.append(day(draw(numbers), date=date))
    return nem12(*records)


@given(meter_files(), st.data())
def test_cut_in_or_between_nem12_records_never_yields_a_wrong_value(whole, data):
    # Most of a file is values, and the ends of records are where a cut can pass for whole.
    ends = [n for n, character in enumerate(whole[:-3]) if character == "\n"]
    near_an_end = st.builds(lambda end, back: end - back, st.sampled_from(ends), st.integers(-1, 22))
    assert_nothing_wrong(whole, whole[: data.draw(near_an_end | st.integers(1, len(whole) - 3))])


def test_meter_exchange_that_is_cut_near_any_records_end_yields_no_wrong_value():
    whole = (MISREAD / "nem12-meter-exchange.csv").read_text()
    for n in range(len(whole) - 3):
        if "\n" in whole[n - 1 : n + 4]:
            assert_nothing_wrong(whole, whole[:n])


def test_list_or_curve_with_a_short_last_row_is_refused_whole():
    for name in ("standing-list.csv", "curves.csv"):
        assert "short last row" in refusal((TABLES / name).read_text("utf-8").rpartition(",")[0])


def test_file_that_was_cut_and_then_joined_to_another_loses_its_short_row():
    top = "Facility,Start,MWh,Fuel\n"
    assert read(f"{top}A,2024-01-10 14:00,1\n{top}A,2024-01-10 14:30,16,gas").mwh == [16]

from decimal import Decimal

import pytest

from tests.files.samples import channel, day, nem12, read, refusal


@pytest.mark.parametrize(
    ("unit", "minutes", "mwh"),
    [("Wh", 5, "-0.000009"), ("kWh", 10, "-0.0045"), ("KWH", 15, "-0.003"), ("MWh", 30, "-1.5")],
)
def test_every_interval_length_and_unit_becomes_mwh_a_trading_interval(unit, minutes, mwh):
    result = read(nem12(channel(unit=unit, minutes=minutes), day("1.5", 1440 // minutes)))
    assert (result.mwh, result.problems) == ([Decimal(mwh)] * 48, [])
    assert result.rows[0]["start"] == "2024-01-15T00:00:00+08:00"
    assert result.rows[-1]["start"] == "2024-01-15T23:30:00+08:00"


def test_net_energy_is_sent_out_less_taken_and_reactive_is_not_energy():
    records = [channel("B1"), day(10), channel("E1"), day(3), channel("E2", minutes=15), day(1, 96)]
    result = read(nem12(*records, channel("Q1", unit="kVArh"), day(500)))
    assert (result.mwh, result.problems) == ([Decimal("0.005")] * 48, [])


def test_western_powers_padding_and_short_timestamps_are_read():
    padded = ["100,NEM12,202401161200,WP,WP" + "," * 49, channel() + "," * 44, day(2)[:-3], "900" + "," * 53]
    result = read("\r\n".join(padded))
    assert (result.mwh, result.problems) == ([Decimal("-0.002")] * 48, [])


def test_null_quality_is_missing_not_zero():
    result = read(nem12(channel(minutes=15), day(0, 96, quality="V"), "400,1,3,N,,", "400,4,96,S14,1,"))
    assert (len(result.rows), result.rows[0]["start"]) == (46, "2024-01-15T01:00:00+08:00")
    assert (
        "line 3: incomplete Trading Interval: 8001000001 2024-01-15 E1 has null data in 2"
        in result.problems[0]
    )
    assert result.notes == ["Values used that are substituted: 93"]


def test_day_that_lacks_one_of_its_channels_is_incomplete():
    sent_out, taken = channel("B1", configuration="B1E1"), channel("E1", configuration="B1E1")
    result = read(nem12(sent_out, day(5), taken, day(1), day(1, date="20240116")))
    assert result.mwh == [Decimal("0.004")] * 48
    assert "2024-01-16 has no B1" in result.problems[0]


def test_meter_that_was_reconfigured_is_complete_on_both_days():
    result = read(nem12(channel("E1"), day(1), channel("E2"), day(2, date="20240116")))
    assert (len(result.rows), result.problems) == (96, [])


def test_channel_that_the_file_leaves_out_altogether_is_reported():
    result = read(nem12(channel("E1", configuration="E1B1"), day(1)))
    assert len(result.rows) == 48
    assert "absent channel: 8001000001 has B1" in result.problems[0]


@pytest.mark.parametrize("order", [1, -1])
def test_later_update_replaces_an_earlier_one_wherever_it_stands(order):
    result = read(nem12(channel(), *[day(1), day(2, updated="20240117000000")][::order]))
    assert result.mwh == [Decimal("-0.002")] * 48
    assert "revised duplicate" in result.problems[0]


def test_two_versions_of_the_same_age_conflict():
    assert "line 4: conflicting duplicate" in refusal(nem12(channel(), day(1), day(2)))


def test_repeated_day_counts_once():
    result = read(nem12(channel(), day(1), day("1.0")))
    assert (result.mwh, result.problems) == ([Decimal("-0.001")] * 48, [])


def test_day_with_no_values_and_a_missing_end_are_reported():
    result = read("\n".join([channel(), "300,20240114,V,,,20240116120000,", day(1)]))
    assert len(result.rows) == 48
    assert [problem.split(": ")[1] for problem in result.problems] == ["day with no values", "no 900 record"]


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([channel(minutes=15), day(1)], "line 3: has 48 values, but 15-minute intervals need 96"),
        ([channel(), day(1, 96)], "line 3: has 96 values, but 30-minute intervals need 48"),
        (
            [channel(), day(1, quality="V"), "400,1,24,A,,"],
            "line 3: its quality is V, but 400 records cover 24",
        ),
        ([channel(), day(1, quality="V"), "400,1,49,A,,"], "line 4: the 400 record must cover"),
        (
            [channel(), day(1, quality="V"), "400,1,48,A,,", "400,2,2,N,,"],
            "interval 2 is given two qualities",
        ),
        ([channel(unit="kW"), day(1)], "line 2: channel E1 is in 'kW'"),
        ([channel(minutes=60), day(1, 24)], "line 2: the interval length is '60'"),
        ([channel(), day(-1)], "line 3: has a negative value"),
        ([channel(), day(1)[:40]], "line 3: the 300 record has no quality flag"),
        ([channel(), day(1, date="20240230")], "line 3: '20240230' is not a date"),
        ([channel(unit="MWh"), day(9000)], "line 3: mwh: must be at least -5000"),
        ([day(1)], "line 2: a 300 record has no 200 record above it"),
    ],
)
def test_contradiction_is_refused_with_its_line(records, cause):
    assert cause in refusal(nem12(*records))


def test_nem13_is_refused_by_name():
    assert "'NEM13', and only NEM12 holds interval data" in refusal("100,NEM13,202401161200,A,B\n900\n")

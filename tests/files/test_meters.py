"""Which of a NEM12 file's nulls are missing data, and when its readings were issued."""

import io
from decimal import Decimal

import pytest

from rcm_contracts.registry_views import FacilityRow
from rcm_files.plans import Register
from rcm_files.reading import Reading
from tests.files.samples import HALF_HOURLY, channel, day, nem12, read, zipped


def meter(serial, suffix, mwh, first, last, configuration=None, minutes=30, date="20240115"):
    """One day of a channel, which is null outside the intervals from first to last."""
    count = 1_440 // minutes
    spans = [(1, first - 1, "N"), (first, last, "A"), (last + 1, count, "N")]
    return [
        channel(suffix, unit="MWh", minutes=minutes, configuration=configuration).replace("SERIAL", serial),
        day(mwh, count, date, "V"),
        *(f"400,{start},{end},{flag},," for start, end, flag in spans if start <= end),
    ]


@pytest.mark.parametrize(
    ("records", "taken"),
    [
        (meter("OLD", "E1", 1, 1, 24) + meter("NEW", "E1", 2, 25, 48), [1] * 24 + [2] * 24),
        (meter("M", "E1", 1, 1, 24) + meter("M", "E2", 2, 25, 48), [1] * 24 + [2] * 24),
        (meter("OLD", "E1", 1, 1, 24, "E1E2") + meter("NEW", "E2", 2, 25, 48, "E1E2"), [1] * 24 + [2] * 24),
        (meter("OLD", "E1", 1, 1, 20) + meter("NEW", "E2", 2, 25, 48), [1] * 20 + [2] * 24),
        (
            meter("OLD", "E1", 1, 1, 49, minutes=15) + meter("NEW", "E2", 2, 50, 96, minutes=15),
            [2] * 24 + [3] + [4] * 23,
        ),
        (
            meter("OLD", "E1", 1, 1, 24)
            + meter("OLD", "E1", 9, 1, 0, date="20240116")
            + meter("NEW", "E2", 2, 25, 48)
            + meter("NEW", "E2", 2, 1, 48, date="20240116"),
            [1] * 24 + [2] * 72,
        ),
    ],
    ids=["same suffix", "same serial", "both configured", "two hours between", "mid-interval", "null after"],
)
def test_meter_exchange_is_not_a_gap(records, taken):
    assert read(nem12(*records)).mwh == [-mwh for mwh in taken]


@pytest.mark.parametrize(
    ("records", "intervals"),
    [
        (meter("A", "E1", 1, 1, 24, "E1E2") + meter("B", "E2", 2, 1, 48, "E1E2"), 24),
        (meter("A", "E1", 1, 1, 40, "E1E2") + meter("B", "E2", 2, 9, 48, "E1E2"), 32),
        (meter("A", "E1", 1, 1, 8, "E1E2") + meter("B", "E2", 2, 41, 48, "E1E2"), 0),
        (meter("M", "B1", 1, 1, 24) + meter("M", "E1", 2, 25, 48), 0),
        ([channel("B1"), channel("E1"), day(1)], 0),
        ([channel("B1"), day(""), channel("E1"), day(1)], 0),
    ],
    ids=["one stops", "overlap", "far apart", "one meter", "no 300 record", "blank values"],
)
def test_other_nulls_are_missing(records, intervals):
    result = read(nem12(*records))
    assert len(result.rows) == intervals
    assert "incomplete Trading Interval" in result.problems[0]


def test_revision_that_corrects_the_serial_is_not_a_second_meter():
    revised = [channel().replace("SERIAL", "OTHER"), day(2, updated="20240117000000")]
    assert read(nem12(channel(), day(1), *revised)).mwh == [Decimal("-0.002")] * 48


def issued(content):
    with Reading(io.BytesIO(content.encode()), "data") as reading:
        register, (kind,) = Register(reading.findings), reading.formats
        register.learn([FacilityRow.model_construct(facility="F", meters=("8001000001",), other_meters=())])
        times = [step.command.as_of for step in kind.plan(reading.rows_of(kind), register)]
    return [time and time.isoformat() for time in times]


def test_each_day_is_as_of_its_last_channels_update_in_awst():
    records = [channel("B1"), day(1), day(1, date="20240116", updated="2.02E+13"), channel("E1")]
    records += [day(1, updated="202401170830"), day(1, date="20240116")]
    assert issued(nem12(*records)) == ["2024-01-17T08:30:00+08:00", None]


def test_net_that_lacks_a_channel_is_older_than_any_whole_one_and_keeps_its_order():
    def partial(updated):
        return issued(nem12(channel(configuration="B1E1"), day(1, updated=updated)))

    assert partial("20240116120000") < partial("20240116120001") < ["2001"]


def test_scada_is_as_of_its_extraction_and_the_later_extract_stands():
    assert issued(HALF_HOURLY) == ["2012-04-01T01:00:00+08:00"]
    later = HALF_HOURLY.replace("2012-04-01", "2012-05-01").replace("-0.25", "7")
    for files in ({"a": later, "b": HALF_HOURLY}, {"a": HALF_HOURLY, "b": later}):
        assert read(zipped(files)).mwh == [Decimal("50.125"), 7]

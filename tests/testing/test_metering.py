from datetime import date
from decimal import Decimal

import pytest
from pydantic import ValidationError

from rcm_contracts.readings import RecordReadings
from rcm_testing.rules.metering import Reading, summary
from tests.testing.desk import GENERATOR, Desk

DAY = date(2024, 2, 5)
START = "2024-02-05T08:00"


def first(desk, count=1):
    return [desk.case.days[DAY].reading(slot) for slot in range(count)]


def test_readings_are_split_at_eight_in_the_morning():
    days = Desk(GENERATOR).read("2024-02-06T07:30", [1, 2]).case.days
    assert (days[DAY].energy[47], days[date(2024, 2, 6)].energy[0]) == (1, 2)


def test_null_leaves_a_value_and_its_fuel_as_they_are():
    desk = Desk(GENERATOR).read(START, [1, 2], [30], fuel="gas").read(START, [None, 0], fuel="oil")
    assert first(desk.read(START, temperature=[None, 31]), 2) == [
        Reading(1, 30, "gas"),
        Reading(0, 31, "oil"),
    ]


def test_older_revision_that_arrives_late_loses():
    desk = Desk(GENERATOR).read(START, [5], as_of="2024-02-08T09:00")
    desk.read(START, [4, 4], as_of="2024-02-08T00:59Z")
    assert [reading.mwh for reading in first(desk, 2)] == [5, 4]


def test_energy_is_the_sum_only_once_every_meter_has_a_value():
    desk = Desk(GENERATOR, meters=["A", "B"]).read(START, [1, 2], meter="A").read(START, ["0.5"], meter="B")
    assert [reading.mwh for reading in first(desk, 2)] == [Decimal("1.5"), None]
    assert [reading.mwh for reading in first(desk.register(meters=["A"]), 2)] == [1, 2]
    assert first(desk.register(meters=["A", "B", "C"])) == [Reading()]


def test_meters_prevail_over_a_facilitys_own_figure_whichever_came_first():
    desk = Desk(GENERATOR, meters=["A"]).read(START, [1], meter="A").read(START, [7, 8])
    assert [reading.mwh for reading in first(desk, 2)] == [1, 8]


def test_days_total_is_exact_and_missing_is_not_zero():
    fine = "4999." + "9" * 22
    desk = Desk(GENERATOR).read(START, [fine, None, fine]).read("2024-02-06T08:00", temperature=[20])
    total, empty = (summary("F", "P", day, metered) for day, metered in desk.case.days.items())
    assert (total.intervals, str(total.mwh)) == (2, "9999." + "9" * 21 + "8")
    assert (empty.intervals, empty.mwh, empty.temperatures) == (0, None, 1)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"start": "2024-02-05T08:05", "mwh": [1]}, "start of a Trading Interval"),
        ({"mwh": [5001]}, "mwh.0"),
        ({"mwh": ["NaN"]}, "mwh.0"),
        ({"temperature": [20, 71]}, "temperature.1"),
        ({}, "give mwh, temperature or both"),
    ],
)
def test_impossible_reading_is_refused_with_the_cause(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        RecordReadings(**{"facility": "F", "start": START, **fields})

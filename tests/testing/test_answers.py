"""What a sender of readings is told, and which meters a change gives a facility."""

from datetime import date

from rcm_contracts.facilities import Facility
from rcm_contracts.readings import RecordReadings
from rcm_contracts.standing import Market
from rcm_contracts.timeline import END, DayRange
from rcm_testing.rules import meters
from tests.testing.desk import GENERATOR, when

MAY, JUNE = date(2024, 5, 1), date(2024, 6, 1)
PLANT = Facility(facility="F", participant="P", registered_at="2023-09-01T09:00", meters=["A"], **GENERATOR)


def with_meters(facility, day, *names):
    return facility.with_timeline("meters", facility.timeline("meters").with_value(day, names, day))


def answer(registered, **fields):
    readings = RecordReadings(**{"facility": "F", "start": "2024-05-01T07:30", "mwh": [1, 2], **fields})
    return meters.recorded(readings, Market().updated([registered]), when("2024-05-01T08:30"))


def test_answer_says_where_a_meters_readings_went():
    message = answer(with_meters(PLANT, MAY), facility="OTHER", meter="A", fuel="gas").message
    assert "Those on Trading Day 2024-04-30 go to F" in message
    assert "Those on Trading Day 2024-05-01 will count once A is registered" in message
    assert message.endswith("stay with OTHER.")
    assert answer(PLANT, meter="A").message.endswith("are recorded.")


def test_likely_slips_are_warned_of():
    assert answer(PLANT, fuel="gas").warnings == ()
    assert "its fuels are then gas, not gaz" in answer(PLANT, fuel="gaz").warnings[0]
    assert "have not ended" in answer(PLANT, mwh=[1, 2, 3]).warnings[0]


def test_back_dated_meter_is_gained_only_on_the_days_that_lacked_it():
    from_june = with_meters(PLANT, JUNE, "A", "B")
    assert list(meters.meters_gained(PLANT, from_june)) == [(DayRange(JUNE, END), ["B"])]
    from_may = with_meters(from_june, MAY, "A", "B")
    assert list(meters.meters_gained(from_june, from_may)) == [(DayRange(MAY, JUNE), ["B"])]
    assert list(meters.meters_gained(from_may, PLANT)) == []

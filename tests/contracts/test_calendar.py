from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from rcm_contracts import calendar
from rcm_contracts.calendar import AWST, BusinessDays, Instant, IntervalStart, Period

days = st.dates(date(2005, 1, 1), date(2035, 1, 1))


def awst(text):
    return datetime.fromisoformat(text).replace(tzinfo=AWST)


def test_trading_day_runs_from_eight_to_eight():
    assert calendar.trading_day(awst("2022-04-01T07:59")) == date(2022, 3, 31)
    assert calendar.trading_day(awst("2022-04-01T08:00")) == date(2022, 4, 1)


def test_market_time_has_no_daylight_saving():
    assert TypeAdapter(Instant).validate_python("2008-01-15T08:00") == datetime(2008, 1, 15, tzinfo=UTC)


@given(days)
def test_every_day_lies_in_its_month_season_and_capacity_year(day):
    first, following = calendar.season_days(calendar.season_of(day))
    assert first <= day < following
    assert day in calendar.days_of(calendar.month_of(day))
    assert calendar.month_of(day) in calendar.months_of(calendar.capacity_year(day))


def test_two_business_days_pass_over_easter():
    assert BusinessDays().within(2, awst("2022-04-14T10:00")) == awst("2022-04-21T00:00")


def test_notice_for_a_monday_is_due_at_eight_on_thursday():
    assert BusinessDays().before(2, date(2023, 10, 16)) == awst("2023-10-12T08:00")


def test_operator_adds_and_removes_holidays():
    corrected = BusinessDays({date(2022, 4, 14): True, date(2022, 4, 15): False, date(2022, 4, 16): False})
    assert [date(2022, 4, day) in corrected for day in (13, 14, 15, 16)] == [True, False, True, False]


@given(days, st.integers(1, 20))
def test_business_days_count_the_same_in_both_directions(day, count):
    business = BusinessDays()
    start = business.shift(day, 1)
    assert business.shift(business.shift(start, count), -count) == start


@pytest.mark.parametrize(
    ("kind", "value", "cause"),
    [
        (Instant, 1650000000, "year first"),
        (Instant, "21/04/2022 09:00", "year first"),
        (Instant, "0001-01-01T00:00+14:00", "years 2000 to 2099"),
        (Instant, "2099-12-31T23:00Z", "years 2000 to 2099"),
        (IntervalStart, "2022-04-21T09:15", "start of a Trading Interval"),
        (IntervalStart, "2022-04-21T09:00+05:45", "start of a Trading Interval"),
        (Period, "2022-13", "a month that is in the calendar"),
        (Period, "2023-02-29", "a day that is in the calendar"),
    ],
)
def test_impossible_times_are_refused_with_the_cause(kind, value, cause):
    with pytest.raises(ValidationError, match=cause):
        TypeAdapter(kind).validate_python(value)

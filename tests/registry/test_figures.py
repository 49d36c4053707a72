from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from rcm_contracts.calendar import AWST
from rcm_contracts.curves import Curve
from rcm_contracts.facilities import Assignment, Facility, Limit
from rcm_contracts.registry import AssignCredits, ChangeCredits, PublishDayWindows
from rcm_contracts.standing import Market, ParameterChange, Participant
from rcm_registry.rules import figures, windows

NOW = datetime(2022, 1, 10, 9, tzinfo=AWST)
MARKET = Market().updated([Participant(participant=code, name=code) for code in ("GEN", "OTHER")])


def facility(kind="scheduled_generator", special=0, **fields):
    year = Assignment(original=100, special_price=special)
    return Facility(
        facility="GT1",
        participant="GEN",
        kind=kind,
        registered_at=NOW,
        assignments={2020: year, 2021: year, 2022: year},
        **fields,
    )


def change(plant, effective, credits):
    command = ChangeCredits(facility="GT1", effective=effective, credits=credits)
    return figures.change(MARKET.updated([plant]), command, NOW).records[0]


def limit(effective, credits, fuel="gas"):
    return Limit(
        kind="testing", fuel=fuel, test="T1", capacity_year=2021, effective=effective, credits=credits
    )


def test_credits_terminated_from_the_16th_leave_half_for_april():
    plant = change(facility(), "2022-04-16", 0)
    assert [MARKET.tradeable(plant, month) for month in ("2022-03", "2022-04", "2022-05", "2022-10")] == [
        100,
        50,
        0,
        100,
    ]


def test_months_mean_is_rounded_down():
    assert MARKET.tradeable(change(facility(), "2022-04-21", 0), "2022-04") == Decimal("66.666")


def test_special_price_credits_are_not_tradeable_and_never_make_it_negative():
    plant = change(facility(special=30), "2022-04-16", 10)
    assert [MARKET.tradeable(plant, day) for day in ("2022-04-15", "2022-04-16", "2022-04")] == [70, 0, 35]


def test_programmes_credits_are_tradeable_only_from_october_2021():
    programme = facility("demand_side_programme")
    assert [MARKET.tradeable(programme, month) for month in ("2021-09", "2021-10")] == [0, 100]


def test_change_runs_to_the_years_end_over_any_dated_later():
    plant = change(change(facility(), "2022-06-01", 0), "2022-04-01", 80)
    assert plant.held(date(2022, 7, 1)) == 80


def test_assigning_again_does_not_undo_a_termination():
    again = AssignCredits(facility="GT1", capacity_year=2021, credits=100)
    terminated = change(facility(special=5), "2022-04-01", 0)
    assert figures.assign(MARKET.updated([terminated]), again, NOW).records == [terminated]


def test_held_is_the_least_of_each_fuels_latest_limit_until_the_year_ends():
    plant = facility(
        limits=(limit("2022-02-01", 60), limit("2022-02-10", 80, "oil"), limit("2022-03-01", 90))
    )
    days = [date(2022, 1, 31), date(2022, 2, 15), date(2022, 3, 1), date(2022, 10, 1)]
    assert [plant.held(day) for day in days] == [100, 60, 80, 100]


@given(st.integers(0, 100), st.integers(0, 200), st.dates(date(2021, 10, 1), date(2022, 9, 30)))
def test_result_never_undoes_a_termination(level, result, day):
    plant = change(facility(limits=(limit(day, result),)), day, level)
    assert plant.held(day) == min(level, result)


def test_level_above_the_original_and_a_change_that_replaces_later_ones_are_warned_of():
    market = MARKET.updated([change(facility(), "2022-06-01", 0)])
    command = ChangeCredits(facility="GT1", effective="2022-04-01", credits=800)
    assert figures.change(market, command, NOW).warnings == [
        "The level of 800.000 from 2022-04-01 is above the original 100.000 credits.",
        "This replaces the change to 0.000 credits from 2022-06-01.",
    ]


def test_days_window_closes_at_five_on_its_scheduling_day_which_is_a_dated_parameter():
    market = MARKET.updated([ParameterChange(effective="2024-01-16", values={"scheduling_days_before": 2})])
    command = PublishDayWindows(first_day="2024-01-15", last_day="2024-01-16", opens_days_before=3)
    assert [
        (f"{w.opens:%d %H:%M}", f"{w.closes:%d %H:%M}")
        for w in windows.publish_days(market, command, NOW).records
    ] == [
        ("12 08:00", "14 17:00"),
        ("13 08:00", "14 17:00"),
    ]


def test_curve_is_interpolated_exactly_and_only_when_asked():
    points = [(0, 120), (41, 100), (45, 96)]
    assert Curve(points=points, interpolate=True).mw(Decimal("0.1")) == 120 - Fraction(2, 41)
    with pytest.raises(ValidationError, match="3 of 451 points"):
        Curve(points=points)


@pytest.mark.parametrize(
    "points",
    [[(1, 9), (45, 9)], [(0, 9), (45, 0)], [(0, 9), (0, 8), (45, 9)], [(0, 9), ("0.05", 9), (45, 9)]],
)
def test_curve_must_be_positive_and_cover_the_range_in_tenths(points):
    with pytest.raises(ValidationError):
        Curve(points=points, interpolate=True)

"""The re-test when a review or the register changes what it was asked for."""

from datetime import date

import pytest

from rcm_contracts.testing_commands import AgreeRetestDate
from rcm_testing.rules import retests
from tests.testing.desk import GENERATOR, Desk, refusal, when

CHANGE_OF_FUEL = date(2024, 2, 22)


def requested(**changes):
    """Failures of 80 and 70 MW limit it to 80 from 21 February. The re-test is due at 20:00 on the 26th."""
    desk = Desk(GENERATOR, **changes)
    first, second = desk.run("2024-02-05", [40, 40], fuel="gas"), desk.run("2024-02-19", [35, 35], fuel="gas")
    desk.request_retest()
    return desk, first, second


def statuses(desk, *duties):
    return [[status for _, status in desk.owed(duty)] for duty in duties]


@pytest.mark.parametrize(("day", "mwh", "held"), [("02-23", 30, 80), ("02-23", 50, 100), ("03-15", 30, 80)])
def test_held_retest_takes_the_place_of_an_invalid_second_test(day, mwh, held):
    desk, first, second = requested()
    retest = desk.run(f"2024-{day}", [mwh, mwh])
    desk.at("2024-03-20T09:00").review(second, "invalid")
    assert (desk[retest].kind, desk[retest].follows, desk.held("2024-03-22")) == ("second", first, held)
    assert statuses(desk, "repeat_invalid_test", "first_test_again") == [["met"], []]
    assert desk[retest].explanation[0].clause == "Testing 5.2.7"


def test_pass_against_the_reduced_credits_is_flagged_once_it_is_the_second_test():
    desk, _, second = requested()
    retest = desk.run("2024-02-23", [45, 45])
    desk.at("2024-03-20T09:00").review(second, "invalid")
    assert (desk[retest].status, desk[retest].flags) == ("passed", ("revised_data",))
    desk.review(retest, "redetermine")
    assert (desk[retest].status, desk.held("2024-03-22")) == ("failed", 90)


def test_retest_that_became_the_second_test_leaves_the_years_retest_unused():
    desk = Desk(GENERATOR)
    two_pairs = ("01-02", 40), ("01-16", 40), ("02-05", 35), ("02-19", 35)
    *_, second = (desk.run(f"2024-{day}", [mwh, mwh]) for day, mwh in two_pairs)
    desk.request_retest()
    desk.run("2024-02-23", [30, 30])
    desk.at("2024-03-20T09:00").review(second, "invalid")
    assert statuses(desk, "retest", "agree_retest_date") == [[], []]
    desk.request_retest()
    assert (desk[desk.run("2024-03-25", [49, 49])].kind, desk.held("2024-03-27")) == ("retest", 98)


def test_only_a_retest_that_has_been_held_takes_its_place():
    desk, _, second = requested()
    retest = desk.schedule("2024-02-23T14:00")
    desk.review(second, "invalid")
    assert desk[retest].status == "cancelled"


def test_retest_that_awaits_its_data_takes_its_place_until_a_review_restores_the_second():
    desk, _, second = requested()
    retest = desk.schedule("2024-02-23T14:00")
    desk.at("2024-02-24T09:00").review(second, "invalid")
    desk.read("2024-02-23T14:00", [30, 30], [41, 41])
    assert (desk[retest].kind, desk.held("2024-02-26")) == ("second", 80)
    desk.review(second, "redetermine")
    assert (desk[retest].kind, desk.held("2024-02-26")) == ("retest", 60)


@pytest.mark.parametrize("order", [1, -1])
def test_retest_is_the_first_test_when_both_before_it_are_invalid(order):
    desk, *failures = requested()
    retest = desk.run("2024-02-23", [30, 30])
    for test in failures[::order]:
        desk.review(test, "invalid")
    assert (desk[retest].kind, desk[retest].disregarded, desk.case.book.limits) == ("first", False, ())


def test_retest_is_not_needed_in_its_place_once_the_first_test_has_passed():
    desk, first, second = requested()
    retest = desk.run("2024-02-23", [30, 30])
    desk.review(second, "invalid")
    desk.read("2024-02-05T14:00", [50, 50]).review(first, "redetermine")
    assert (desk[retest].disregarded, desk.case.book.limits) == (True, ())


def test_retest_held_on_time_still_meets_its_duties_once_it_is_invalid():
    desk, _, _ = requested()
    retest = desk.run("2024-02-23", [45, 45])
    desk.at("2024-03-20T09:00").review(retest, "invalid")
    duties = "retest", "agree_retest_date", "repeat_invalid_test"
    assert statuses(desk, *duties) == [["met"], [], ["open"]]
    assert desk[desk.run("2024-03-25", [45, 45])].kind == "retest"
    assert statuses(desk, *duties) == [["met"], [], ["met"]]


def test_date_agreed_after_an_invalid_retest_is_that_of_its_repeat():
    desk, _, _ = requested()
    desk.run("2024-02-23", [10, 10], [41, 46])
    desk.do(retests.agree_date, AgreeRetestDate(facility="F", day="2024-03-07"))
    assert desk.owed("retest") == [(when("2024-03-08T08:00"), "open")]


@pytest.mark.parametrize("change", [{"fuels": ("oil",)}, {"storage_intervals": 2}])
@pytest.mark.parametrize(("mwh", "held"), [(55, 100), (45, 90), (30, 60)])
def test_retest_on_what_it_now_runs_on_sets_the_limit_of_the_fuel_that_failed(change, mwh, held):
    desk, _, _ = requested()
    assert statuses(desk.from_day(CHANGE_OF_FUEL, **change).at("2024-02-22T09:00"), "retest") == [["open"]]
    retest = desk[desk.run("2024-02-23", [mwh, mwh])]
    assert (retest.kind, retest.limit.fuel, desk.held("2024-02-25")) == ("retest", "gas", held)
    assert statuses(desk, "retest") == [["met"]]
    assert refusal(desk.request_retest) == "no_tests_left"


def test_another_fuel_stands_in_only_while_the_one_that_failed_has_gone():
    desk, _, _ = requested(fuels=["gas", "oil"])
    assert desk[desk.run("2024-02-21", [55, 55], fuel="oil")].kind == "first"
    retest = desk.from_day(CHANGE_OF_FUEL, fuels=("oil",)).schedule("2024-02-23T14:00")
    assert desk[retest].kind == "retest"
    assert desk.from_day(CHANGE_OF_FUEL, fuels=("gas", "oil"))[retest].status == "cancelled"


@pytest.mark.parametrize(("first_day", "limit"), [("02-20", 80), ("02-21", 80), ("02-19", 75)])
def test_limit_is_capped_by_the_credits_of_the_second_tests_own_day(first_day, limit):
    desk, _, _ = requested()
    dip = [{"effective": f"2024-{first_day}", "credits": 75}, {"effective": "2024-02-26", "credits": 100}]
    assert desk.register(assignments={2023: {"original": 100, "changes": dip}}).held("2024-02-26") == limit

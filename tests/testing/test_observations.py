from decimal import Decimal

import pytest

from rcm_contracts import testing, testing_commands
from rcm_testing.rules import scheduling
from tests.testing.desk import GENERATOR, PROGRAMME, Desk, refusal, when

NOON = "2024-01-10T12:00"


@pytest.mark.parametrize(
    ("mwh", "celsius", "passes"),
    [
        ("55", "20.5", True),
        ("54.9999999999999999999999", "20.5", False),
        ("55", "20.45", True),
        ("55", "20.449", False),
        ("48", "47", True),
        ("47.999", "47", False),
        ("60", "-0.04", True),
        ("99", "-0.05", False),
        ("-60", "41", False),
    ],
)
def test_generator_passes_at_or_above_its_required_level(mwh, celsius, passes):
    assert Desk(GENERATOR).read(NOON, [mwh], [celsius]).observed() == {"gas": when(NOON) if passes else None}


def test_earliest_pass_is_the_evidence_and_the_best_is_on_the_board():
    desk = Desk(GENERATOR).read("2024-01-11T12:00", [60], [41]).read(NOON, [10, 50, 51], [41, 41, 41])
    assert desk.observed() == {"gas": when("2024-01-10T12:30")}
    assert desk.board()[0].best_percent == 120


def test_generator_with_no_credits_that_day_does_not_pass():
    ended = {2023: {"original": 100, "changes": [{"effective": "2024-01-01", "credits": 0}]}}
    assert Desk(GENERATOR, assignments=ended).read(NOON, [60], [41]).observed() == {"gas": None}


def test_each_fuel_and_season_is_verified_by_itself():
    desk = Desk(GENERATOR, fuels=["gas", "oil"]).read(NOON, [60], [41], fuel="oil")
    desk.read("2024-01-11T12:00", [60], [41]).read("2024-01-12T12:00", [60], [41], fuel="coal")
    assert desk.observed() == {"gas": None, "oil": when(NOON)}
    assert desk.observed("winter-2024") == {"gas": None, "oil": None}


def test_intermittent_generator_is_exempt():
    desk = Desk(GENERATOR, kind="intermittent_generator").read(NOON, [60], [41])
    assert (desk.observed(), desk.board(), desk.owed("verify_facility")) == ({}, [], [])


def test_intervals_of_a_test_do_not_count_unless_it_is_cancelled():
    desk = Desk(GENERATOR)
    test = desk.schedule(NOON)
    assert desk.read(NOON, [60], [41]).observed() == {"gas": None}
    desk.do(scheduling.cancel, testing_commands.CancelTest(test=test, reason="No gas"))
    assert desk.observed() == {"gas": when(NOON)}


def test_observation_closes_at_the_seasons_first_result_on_that_fuel():
    desk = Desk(GENERATOR, fuels=["gas", "oil"])
    desk.run("2024-01-08", [10, 10], fuel="gas")
    desk.run("2024-01-09", [10, 10], [41, 46], fuel="oil")
    desk.read(NOON, [60], [41], fuel="gas").read("2024-01-11T12:00", [60], [41], fuel="oil")
    assert desk.observed() == {"gas": None, "oil": when("2024-01-11T12:00")}
    assert desk.read("2024-01-08T13:30", [60], [41], fuel="gas").observed()["gas"] == when("2024-01-08T13:30")


def test_programme_passes_only_in_notified_intervals():
    desk = Desk(PROGRAMME)
    desk.notify("observation", NOON, 2)
    assert desk.read("2024-01-10T11:30", [0, "-15.001"]).observed() == {None: None}
    assert desk.read("2024-01-10T12:30", [15]).observed() == {None: when("2024-01-10T12:30")}


def test_notice_is_due_at_eight_two_business_days_before():
    # Friday 26 January is a public holiday.
    desk = Desk(PROGRAMME).at("2024-01-24T08:00")
    assert desk.notify("observation", "2024-01-30T07:30")
    assert refusal(desk.at("2024-01-24T08:01").notify, "observation", "2024-01-30T07:30") == "late_notice"


def test_interruptible_load_has_no_observation_or_verification():
    desk = Desk(PROGRAMME, kind="interruptible_load")
    assert refusal(desk.notify, "verification", NOON) == "exempt"
    assert (desk.observed(), desk.owed("verification_test")) == ({}, [])
    assert [row.status for row in desk.board()] == ["unverified"]
    assert desk.board("winter-2024") == []


def test_board_says_how_close_it_came_and_what_is_missing():
    desk = Desk(GENERATOR, fuels=["gas", "oil"]).read("2023-10-01T09:00", ["49.999", 40], [41], fuel="gas")
    gas, oil = desk.read("2023-10-01T10:00", [0, 30], [41, 41]).board()
    assert (gas.verified, gas.best_percent, oil.best_percent) == (False, Decimal("99.99"), None)
    assert [(f"{gap.start:%H:%M}", gap.intervals, gap.lacks) for gap in gas.missing] == [
        ("08:00", 2, "energy"),
        ("09:30", 1, "temperature"),
        ("10:30", 1, "fuel"),
    ]
    assert (gas.missing_intervals, gas.last_reading) == (4, when("2023-10-01T10:30"))
    assert desk.register(curve=None).board()[0].lacks == ("curve",)


def test_programme_misses_only_the_readings_of_past_activations():
    desk = Desk(PROGRAMME)
    desk.notify("observation", NOON, 3)
    assert desk.board()[0].missing == ()
    desk.at("2024-01-11T09:00").read(NOON, [20])
    assert desk.board()[0].missing == (testing.Gap(start="2024-01-10T12:30", intervals=2, lacks="energy"),)


def test_notices_are_limited_but_never_at_the_cost_of_a_verification():
    desk = Desk(PROGRAMME)
    for _ in range(200):
        desk.notify("observation", NOON)
    assert refusal(desk.notify, "observation", NOON) == "too_many"
    assert desk.notify("verification", NOON)

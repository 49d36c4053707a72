import re
from datetime import date
from decimal import Decimal

import pytest

from rcm_contracts import testing, testing_commands
from rcm_contracts.curves import Curve
from rcm_contracts.facilities import FacilityKind
from rcm_testing.rules import scheduling, seasons
from rcm_testing.rules.observation import Observer
from tests.testing.desk import GENERATOR, PROGRAMME, Desk, refusal, when

NOON, LATER = "2024-01-10T12:00", "2024-03-01T08:00"
MONDAY = date(2024, 1, 15)


def plant(**changes):
    """A generator, at a time when January's intervals have all ended."""
    return Desk(GENERATOR, **changes).at(LATER)


def from_monday(desk, **facts):
    facility = desk.case.registered
    for fact, value in facts.items():
        facility = facility.with_timeline(fact, facility.timeline(fact).with_value(MONDAY, value, MONDAY))
    return desk.register(**dict(facility))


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
    assert plant().read(NOON, [mwh], [celsius]).observed() == {"gas": when(NOON) if passes else None}


def test_earliest_pass_is_the_evidence_and_the_best_is_on_the_board():
    desk = plant().read("2024-01-11T12:00", [60], [41]).read(NOON, [10, 50, 51], [41, 41, 41])
    assert desk.observed() == {"gas": when("2024-01-10T12:30")}
    assert desk.board()[0].best_percent == 120


def test_generator_with_no_credits_that_day_does_not_pass():
    ended = {2023: {"original": 100, "changes": [{"effective": "2024-01-01", "credits": 0}]}}
    assert plant(assignments=ended).read(NOON, [60], [41]).observed() == {"gas": None}


def test_each_fuel_and_season_is_verified_by_itself():
    desk = plant(fuels=["gas", "oil"]).read(NOON, [60], [41], fuel="oil")
    desk.read("2024-01-11T12:00", [60], [41]).read("2024-01-12T12:00", [60], [41], fuel="coal")
    assert desk.observed() == {"gas": None, "oil": when(NOON)}
    assert desk.observed("winter-2024") == {"gas": None, "oil": None}


def test_intermittent_generator_is_exempt():
    desk = plant(kind="intermittent_generator").read(NOON, [60], [41])
    assert (desk.observed(), desk.board(), desk.owed("verify_facility")) == ({}, [], [])


def test_intervals_of_a_test_do_not_count_unless_it_is_cancelled():
    desk = Desk(GENERATOR)
    test = desk.schedule(NOON)
    assert desk.at(LATER).read(NOON, [60], [41]).observed() == {"gas": None}
    desk.do(scheduling.cancel, testing_commands.CancelTest(test=test, reason="No gas"))
    assert desk.observed() == {"gas": when(NOON)}


def test_observation_closes_at_the_seasons_first_result_on_that_fuel():
    desk = Desk(GENERATOR, fuels=["gas", "oil"])
    desk.run("2024-01-08", [10, 10], fuel="gas")
    desk.run("2024-01-09", [10, 10], [41, 46], fuel="oil")
    desk.at(LATER).read(NOON, [60], [41], fuel="gas").read("2024-01-11T12:00", [60], [41], fuel="oil")
    assert desk.observed() == {"gas": None, "oil": when("2024-01-11T12:00")}
    assert desk.read("2024-01-08T13:30", [60], [41], fuel="gas").observed()["gas"] == when("2024-01-08T13:30")


def test_programme_passes_only_in_notified_intervals():
    desk = Desk(PROGRAMME)
    desk.notify("observation", NOON, 2)
    assert desk.at(LATER).read("2024-01-10T11:30", [0, "-15.001"]).observed() == {None: None}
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
    desk = plant(fuels=["gas", "oil"]).read("2023-10-01T09:00", ["49.999", 40], [41], fuel="gas")
    gas, oil = desk.at("2023-10-01T11:29").read("2023-10-01T10:00", [0, 30], [41, 41]).board()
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


def test_interval_counts_only_once_it_has_ended():
    desk = Desk(GENERATOR).at("2024-01-10T12:59").read(NOON, [40, 30, 45, 60], [41] * 4)
    assert (desk.observed(), desk.board()[0].best_percent) == ({"gas": None}, 80)
    # The second interval is worse than the first, so nothing waits for it.
    assert seasons.next_look(desk.case, "summer-2023", desk.tally()) == when("2024-01-10T13:30")
    assert desk.at("2024-01-10T13:59").observed() == {"gas": None}
    assert desk.at("2024-01-10T14:00").observed() == {"gas": when("2024-01-10T13:30")}
    assert seasons.next_look(desk.case, "summer-2023", desk.tally()) is None


def test_plant_with_no_readings_has_all_its_ended_intervals_missing():
    desk = Desk(GENERATOR)
    (before,) = desk.board()
    (row,) = desk.at("2023-10-03T08:45").board()
    assert (before.missing_intervals, row.missing_intervals) == (0, 97)
    assert row.missing == (testing.Gap(start="2023-10-01T08:00", intervals=97, lacks="energy"),)
    assert desk.at("2025-01-01T08:00").board()[0].missing_intervals == 183 * 48


@pytest.mark.parametrize(
    "now", ["2023-10-01T08:40", "2023-10-01T10:00", "2023-10-02T12:00", "2024-06-01T08:00"]
)
def test_row_that_is_read_later_is_the_row_that_would_then_be_shown(now):
    desk = Desk(GENERATOR).at("2023-10-01T08:30").read("2023-10-01T09:00", [0, None] * 30, [-5, -5])
    (early,), (late,) = desk.board(), desk.at(now).board()
    assert early.as_of(when(now)) == late.as_of(when(now))


def test_nothing_is_missing_on_days_without_credits():
    changes = [{"effective": "2023-10-03", "credits": 0}, {"effective": "2024-02-29", "credits": 50}]
    (row,) = plant(assignments={2023: {"original": 100, "changes": changes}}).board()
    assert [(str(gap.day), gap.intervals) for gap in row.missing] == [("2023-10-01", 96), ("2024-02-29", 48)]


def test_season_lacks_only_what_keeps_every_day_from_being_judged():
    assert Desk(PROGRAMME, relevant_demands=[{"effective": "2024-03-31", "mw": 50}]).board()[0].lacks == ()
    late = Desk(PROGRAMME, relevant_demands=[{"effective": "2024-04-01", "mw": 50}])
    assert late.board()[0].lacks == ("relevant_demand",)


def test_each_day_is_judged_on_its_own_fuels():
    desk = plant().read(NOON, [60], [41]).read("2024-01-16T12:00", [70], [41])
    desk.read("2024-01-11T12:00", [60], [41], fuel="oil")
    assert from_monday(desk, fuels=("gas", "oil")).observed() == {"gas": when(NOON), "oil": None}
    assert [row.best_percent for row in desk.board()] == [120, None]


def test_each_day_is_judged_on_its_own_curve_and_kind():
    flat = Curve(points=[[0, 100], [45, 100]], interpolate=True)
    desk = plant().read(NOON, [50], [0]).read("2024-01-16T12:00", [50], [0])
    assert from_monday(desk, curve=flat).observed() == {"gas": when("2024-01-16T12:00")}
    assert from_monday(desk, kind=FacilityKind.OTHER).observed() == {"gas": None}
    assert desk.board("winter-2024") == []


def test_each_owner_sees_only_the_evidence_of_its_own_days():
    desk = from_monday(plant().read(NOON, [60], [41]), participant="BUYER")
    (observation,) = seasons.observations(desk.case, "summer-2023", desk.tally())
    (row,) = desk.board()
    assert (observation.audience(), row.audience()) == (("P",), ("BUYER",))
    assert (row.verified, row.best, row.last_reading, row.missing[0].day) == (True, None, None, MONDAY)

    (row,) = desk.at("2024-01-12T08:00").board()
    assert (row.audience(), row.best_percent) == (("P",), 120)
    assert seasons.next_look(desk.case, "summer-2023", desk.tally()) == when("2024-01-15T08:00")


def test_season_is_read_again_only_for_what_bears_on_it():
    desk = plant(assignments={2022: {"original": 100}, 2023: {"original": 100}})

    def terms():
        return [Observer(desk.case, season).terms() for season in ("winter-2023", "summer-2023")]

    winter, summer = terms()
    from_monday(desk, participant="BUYER", meters=("A",), certified_hours=Decimal(10))
    assert terms() == [winter, summer]
    from_monday(desk, curve=Curve(points=[[0, 100], [45, 100]], interpolate=True))
    assert terms()[0] == winter
    assert terms()[1] != summer


@pytest.mark.parametrize("celsius", ["0", "13.37", "41", "47"])
def test_arithmetic_of_an_observation_reaches_its_required_level(celsius):
    desk = plant(assignments={2023: {"original": "87.654"}}).read(NOON, [45], [celsius])
    (row,) = seasons.observations(desk.case, "summer-2023", desk.tally())
    credits, there, at_41, level = map(Decimal, re.findall(r"[\d.]+", row.explanation[-1].arithmetic))
    assert abs(credits * there / at_41 - level) < Decimal("0.00001")
    assert abs(row.evidence.required_level - level) <= Decimal("0.000001")

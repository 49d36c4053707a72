from dataclasses import replace
from decimal import Decimal

import pytest

from rcm_contracts import testing, testing_commands
from rcm_testing.rules import retests
from tests.testing.desk import GENERATOR, PROGRAMME, Desk, refusal, when


@pytest.mark.parametrize(
    ("mwh", "celsius", "status", "capability"),
    [
        ([50, 10, 55], [41, 41, "20.5"], "passed", "100"),
        ([60, "49.999"], [41, 41], "failed", "120"),
        ([49, 45], ["20.5", "20.5"], "failed", "89.090"),
        ([48, 0], ["45.1", -3], "passed", "100"),
        ([48, 0], ["45.04", 41], "failed", "100"),
        ([50, 50, 40], [41, 41, "45.1"], "invalid", "100"),
        ([50, 50, 99], [41, 41, "-0.1"], "invalid", "100"),
        ([-1, -1], [41, 41], "failed", "0"),
    ],
)
def test_generator_needs_two_intervals_or_one_above_45_degrees(mwh, celsius, status, capability):
    desk = Desk(GENERATOR)
    test = desk[desk.run("2024-02-05", mwh, celsius)]
    assert (test.status, test.capability) == (status, Decimal(capability))


@pytest.mark.parametrize("kind", ["demand_side_programme", "interruptible_load"])
@pytest.mark.parametrize(
    ("mwh", "status", "capability"),
    [([-25, -15], "passed", "20"), (["15.0001"], "failed", "19.999"), ([-30], "failed", "0")],
)
def test_load_needs_one_interval(kind, mwh, status, capability):
    desk = Desk(PROGRAMME, kind=kind)
    test = desk[desk.run("2024-02-05", mwh, [50] * len(mwh))]
    assert (test.status, test.capability) == (status, Decimal(capability))


def test_result_keeps_its_evidence():
    desk = Desk(GENERATOR)
    test = desk[desk.run("2024-02-05", [55, 40], ["20.46", 30])]
    assert [
        (x.mw, str(x.temperature), x.credits, str(x.required_level), x.verdict) for x in test.evidence
    ] == [
        (110, "20.5", 100, "110.000000", "met"),
        (80, "30.0", 100, "105.365854", "not_met"),
    ]
    assert test.curve == desk.case.registered.curve
    assert test.explanation[2].arithmetic == "100 x 110 / 100 = 110 MW"


def test_result_waits_for_the_end_and_for_every_input():
    desk = Desk(GENERATOR, curve=None, assignments={})
    test = desk.schedule("2024-02-05T14:00")
    desk.read("2024-02-05T14:00", [50, 50], [41], fuel="oil")
    assert desk[test].evidence[1].lacks == ("temperature", "fuel", "curve", "credits")
    desk.register(**GENERATOR).read("2024-02-05T14:00", temperature=[41, 41], fuel="gas")
    assert desk.at("2024-02-05T14:59")[test].status == "scheduled"
    assert desk.at("2024-02-05T15:00")[test].status == "passed"


def test_refusals_come_in_order():
    desk = Desk(GENERATOR, kind="intermittent_generator")
    desk.case = replace(
        desk.case, outages=[("commissioning", testing.Span(start="2024-02-08T14:30", intervals=1))]
    )
    assert refusal(desk.schedule, "2024-02-08T14:30", 1) == "exempt"
    desk.register(kind="scheduled_generator").schedule("2024-02-05T14:00")
    assert refusal(desk.schedule, "2024-02-08T14:30", 1) == "too_short"
    assert refusal(desk.schedule, "2024-02-08T14:00") == "on_outage"
    assert refusal(desk.schedule, "2024-02-08T13:30") == "test_pending"
    desk.at("2024-02-06T09:00").read("2024-02-05T14:00", [1, 1], [41, 41])
    assert refusal(desk.schedule, "2024-02-08T13:30") == "too_early"


def test_fuel_must_be_named_when_there_is_a_choice():
    desk = Desk(GENERATOR, fuels=["gas", "oil"])
    assert refusal(desk.schedule, "2024-02-05T14:00") == refusal(desk.schedule, "2024-02-05T14:00", 2, "x")
    assert refusal(desk.schedule, "2024-02-05T14:00") == "invalid"


@pytest.mark.parametrize(
    ("hours", "start", "allowed"),
    [
        (("12:00", "20:00"), "19:00", True),
        (("12:00", "20:00"), "19:30", False),
        (("12:00", "20:00"), "11:30", False),
        (("22:00", "02:00"), "23:30", True),
        (("22:00", "02:00"), "01:30", False),
    ],
)
def test_programme_is_tested_only_in_its_certified_hours(hours, start, allowed):
    desk, start = Desk(PROGRAMME, availability={"starts": hours[0], "ends": hours[1]}), f"2024-02-05T{start}"
    if allowed:
        assert desk.schedule(start) != desk.notify("verification", start.replace("-05T", "-06T"), 2)
    else:
        assert refusal(desk.schedule, start) == "outside_availability"
        assert refusal(desk.notify, "verification", start, 2) == "outside_availability"


def test_later_outage_cancels_only_an_undetermined_test():
    desk = Desk(GENERATOR)
    done, pending = desk.run("2024-02-05", [50, 50]), desk.schedule("2024-02-06T14:00")
    desk.outage("2024-02-05T08:00", 96)
    assert (desk[done].status, desk[done].flags, desk[pending].status) == ("passed", ("outage",), "cancelled")
    assert desk[desk.schedule("2024-02-09T14:00")].delays == ()


@pytest.mark.parametrize(
    ("start", "kind"),
    [("2024-02-19T08:00", "second"), ("2024-03-05T07:30", "second"), ("2024-03-05T08:00", "first")],
)
def test_second_test_is_14_to_28_trading_days_after_the_first(start, kind):
    desk = Desk(GENERATOR)
    desk.run("2024-02-05", [40, 40])
    desk.run("2024-02-20", [40, 40], [41, 50])
    assert desk[desk.schedule(start)].kind == kind


def reduced(first=(40, 45), second=(42, 42), **standing):
    desk = Desk(GENERATOR, **standing)
    return desk, desk.run("2024-02-05", first), desk.run("2024-02-19", second)


def test_second_failure_limits_credits_to_the_better_result_from_two_days_on():
    desk, _, second = reduced()
    assert [desk.held(day) for day in ("2024-02-20", "2024-02-21", "2024-09-30")] == [100, 90, 90]
    assert [(e.subject, str(e.effective), e.held) for e in desk.told("credits_changed")] == [
        (second, "2024-02-21", 90)
    ]


def test_two_days_on_is_counted_from_the_calendar_date():
    desk = Desk(GENERATOR)
    desk.run("2024-02-05", [40, 40])
    test = desk.schedule("2024-02-19T14:00")
    desk.at("2024-02-20T00:30").read("2024-02-19T14:00", [40, 40], [41, 41])
    assert str(desk[test].limit.effective) == "2024-02-22"


def test_reduction_never_raises_credits():
    desk, _, second = reduced(first=(60, 10))
    assert desk[second].limit.credits == 100


def test_limit_ends_with_its_capacity_year():
    desk = Desk(GENERATOR, assignments={2023: {"original": 100}, 2024: {"original": 100}})
    desk.run("2024-09-10", [40, 40])
    desk.run("2024-09-29", [40, 40])
    assert (desk.held("2024-10-01"), desk.told("credits_changed")) == (100, [])


@pytest.mark.parametrize(("mwh", "held"), [([60, 60], 100), ([47, 47], 94), ([30, 30], 60)])
def test_retest_sets_the_limit_up_or_down_to_at_most_the_original(mwh, held):
    desk, _, _ = reduced()
    desk.request_retest()
    assert desk[desk.run("2024-02-23", mwh)].kind == "retest"
    assert (desk.held("2024-02-24"), desk.held("2024-02-25")) == (90, held)
    assert [status for _, status in desk.owed("set_retest_credits") + desk.owed("retest")] == ["met", "met"]
    assert refusal(desk.request_retest) == "no_tests_left"


def test_retest_never_undoes_a_termination():
    desk, _, _ = reduced(
        assignments={2023: {"original": 100, "changes": [{"effective": "2024-03-01", "credits": 0}]}}
    )
    desk.request_retest()
    desk.run("2024-02-23", [60, 60])
    assert (desk.held("2024-02-29"), desk.held("2024-03-01")) == (100, 0)


def test_invalid_retest_does_not_use_up_the_request():
    desk, _, _ = reduced()
    desk.request_retest()
    desk.run("2024-02-22", [10, 10], [41, 46])
    assert desk[desk.schedule("2024-02-23T14:00")].kind == "retest"


def test_retest_that_misses_its_seven_days_needs_an_agreed_date():
    desk, _, _ = reduced()
    desk.request_retest()
    assert (desk.owed("retest"), desk.owed("agree_retest_date")) == ([(when("2024-02-26T20:00"), "open")], [])
    assert desk.at("2024-02-26T20:00").owed("agree_retest_date")[0][1] == "open"
    desk.do(retests.agree_date, testing_commands.AgreeRetestDate(facility="F", day="2024-03-07"))
    assert desk.owed("agree_retest_date")[0][1] == "met"
    desk.run("2024-03-07", [50, 50])
    assert desk.owed("retest") == [(when("2024-03-08T08:00"), "met")]


def test_first_test_that_missed_its_season_is_owed_early_in_the_next():
    desk = Desk(GENERATOR).at("2024-04-01T07:59")
    assert (desk.owed("verify_facility"), desk.owed("carried_over_test")) == (
        [(when("2024-04-01T08:00"), "open")],
        [],
    )
    assert desk.at("2024-04-01T08:00").owed("carried_over_test") == [(when("2024-04-16T00:00"), "open")]
    desk.run("2024-04-03", [50, 50])
    assert [desk.owed(duty)[0][1] for duty in ("verify_facility", "carried_over_test")] == ["met_late", "met"]


def test_invalid_test_is_owed_again():
    desk = Desk(GENERATOR)
    desk.run("2024-02-05", [10, 10], [41, 46])
    assert desk.owed("repeat_invalid_test") == [(when("2024-02-20T00:00"), "open")]
    assert desk[desk.run("2024-02-06", [50, 50])].kind == "first"
    assert desk.owed("repeat_invalid_test")[0][1] == "met"


def test_reduction_from_before_its_fuels_were_registered_can_still_be_retested():
    desk, _, _ = reduced(fuels=[])
    desk.register(fuels=["gas"]).request_retest()
    assert len(desk.told("credits_changed")) == 1
    desk.run("2024-02-23", [60, 60])
    assert desk.held("2024-02-25") == 100


def test_tests_of_one_facility_cannot_overlap():
    desk = Desk(PROGRAMME)
    desk.notify("verification", "2024-02-05T14:30")
    assert refusal(desk.schedule, "2024-02-05T14:00") == "overlaps_test"


def test_test_in_the_past_or_without_credits_brings_a_warning():
    desk = Desk(GENERATOR).at("2024-02-01T09:00")
    desk.schedule("2023-02-05T14:00")
    past, no_credits = desk.answer.warnings
    assert ("in the past" in past, "holds no credits" in no_credits) == (True, True)


def test_test_comes_back_when_the_outage_that_cancelled_it_goes_in_time():
    desk = Desk(GENERATOR)
    test = desk.schedule("2024-02-05T14:00")
    desk.outage("2024-02-05T14:00").outage("2024-02-05T14:00", withdrawn=True)
    assert (desk[test].status, desk.told("test_scheduled")[-1].reinstated) == ("scheduled", True)
    desk.outage("2024-02-05T14:00").at("2024-02-05T14:00").outage("2024-02-05T14:00", withdrawn=True)
    assert desk[test].status == "cancelled"


def test_new_test_replaces_one_that_was_reinstated():
    desk = Desk(GENERATOR)
    test = desk.schedule("2024-02-05T14:00")
    desk.outage("2024-02-05T14:00").outage("2024-02-05T14:00", withdrawn=True).schedule("2024-02-05T14:00")
    assert desk[test].status == "cancelled"


def test_test_that_is_already_set_answers_a_request_for_a_retest():
    desk, _, _ = reduced()
    test = desk.schedule("2024-02-23T14:00")
    desk.request_retest()
    assert desk[test].kind == "retest"


def test_duty_to_retest_lapses_with_the_capacity_year():
    desk, _, _ = reduced(assignments={2023: {"original": 100}, 2024: {"original": 100}})
    desk.request_retest()
    assert desk.at("2024-10-01T07:59").duty("retest").status == "open"
    assert desk.at("2024-10-01T08:00").duty("retest").status == "cancelled"

"""Batteries, and generators that need several intervals in a row. 100 credits are 50 MWh an interval."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rcm_contracts.calendar import INTERVAL, interval_starts, season_of, trading_day
from rcm_contracts.curves import Curve
from rcm_contracts.facilities import FacilityKind
from rcm_contracts.standing import ParameterChange
from rcm_notifications.rules import testing as notices
from rcm_testing.rules import seasons
from rcm_testing.rules.observation import Observer
from tests.testing.desk import CURVE, GENERATOR, Desk, refusal, when

BATTERY = {"kind": "scheduled_generator", "storage_intervals": 4, "assignments": {2023: {"original": 100}}}
NOON, LATER = "2024-01-10T12:00", "2024-05-01T08:00"
# Monday's Trading Day starts an hour after DAWN.
DAWN, MONDAY = "2024-01-15T07:00", date(2024, 1, 15)


def in_a_row(desk, count, day=date(2023, 10, 1)):
    change = ParameterChange(effective=day, values={"observation_intervals": count})
    return desk.settle(replace(desk.case, market=desk.case.market.updated([change])))


def observation(desk):
    (row,) = seasons.observations(desk.case, "summer-2023", desk.tally())
    return row


@pytest.mark.parametrize(
    ("mwh", "passes"),
    [
        ([80, 80, 40, 0], True),
        ([80, 80, "39.9999999999999999999999", 0], False),
        ([200, 200, 200], False),
        ([200, None, 200, 200, 200], False),
    ],
)
def test_battery_is_observed_on_its_mean_over_a_whole_run(mwh, passes):
    assert Desk(BATTERY).at(LATER).read(DAWN, mwh).observed() == {None: when(DAWN) if passes else None}


def test_battery_has_no_fuel_and_without_a_curve_needs_no_temperature():
    desk = Desk(BATTERY, fuels=["gas", "oil"]).at("2023-10-01T10:00")
    (row,) = desk.read("2023-10-01T08:00", [50] * 4, [-5], fuel="coal").board()
    assert (row.fuel, row.verified, row.lacks, row.missing) == (None, True, (), ())
    assert desk.register(curve=CURVE).board()[0].missing[0].lacks == "temperature"
    assert desk.observed() == {None: None}


def test_run_lies_within_one_season_and_one_sort_of_facility():
    desk = Desk(BATTERY).at(LATER).read("2024-04-01T07:00", [50] * 4)
    assert desk.observed() == desk.observed("winter-2024") == {None: None}
    assert desk.read(DAWN, [50] * 4).observed() == {None: when(DAWN)}
    assert desk.from_day(MONDAY, kind=FacilityKind.INTERMITTENT_GENERATOR).observed() == {None: None}


def test_run_across_a_sale_counts_and_shows_the_seller_only_its_own_intervals():
    desk = Desk(BATTERY).at(LATER).read(DAWN, [50, 50, 61, 63]).transfer("BUYER", "2024-01-15")
    row = observation(desk)
    assert (row.passed, row.audience(), len(row.run), row.mean.mw) == (True, ("P",), 2, 112)
    assert "122" not in row.model_dump_json()


def test_run_counts_when_its_last_interval_has_ended():
    desk = Desk(BATTERY).at("2024-01-15T08:59").read(DAWN, [200, 0, 0, 0])
    assert desk.observed() == {None: None}
    assert seasons.next_look(desk.case, "summer-2023", desk.tally()) == when("2024-01-15T09:00")
    assert desk.at("2024-01-15T09:00").observed() == {None: when(DAWN)}


def test_generator_needs_each_interval_of_its_run_on_one_fuel():
    desk = in_a_row(Desk(GENERATOR, fuels=["gas", "oil"]).at(LATER), 2)
    desk.read(NOON, [90, 49, 50], [41] * 3, fuel="gas").read("2024-01-10T13:30", [50], [41], fuel="oil")
    assert (desk.observed(), desk.board()[0].best_percent) == ({"gas": None, "oil": None}, 98)
    assert desk.read("2024-01-10T13:30", [50], fuel="gas").observed()["gas"] == when("2024-01-10T13:00")


def test_season_shows_the_mean_that_a_batterys_percentage_comes_from():
    (row,) = Desk(BATTERY).at(LATER).read(NOON, [40, 55, 55, "51.5"]).board()
    assert (row.best_percent, row.best_run.start, row.best_run.intervals) == (
        Decimal("100.75"),
        when(NOON),
        4,
    )
    assert (row.best.mw, row.best.required_level, row.best.verdict) == (Decimal("100.75"), 100, "met")


def test_season_shows_the_weakest_interval_of_a_generators_run_to_its_owner_alone():
    desk = in_a_row(Desk(GENERATOR).at(LATER), 2).read("2024-01-15T07:30", [60, 49], [41, 41])
    (row,) = desk.board()
    assert (row.best_percent, row.best.mw, row.best.verdict) == (98, 98, "not_met")
    (row,) = desk.transfer("BUYER", "2024-01-15").transfer("P", "2024-01-16").board()
    assert row.best is None


# Twelve intervals, half on each side of Monday's start.
STARTS = list(interval_starts(when("2024-01-15T05:00"), 12))
FLAT = Curve(points=[[0, 93], ["17.3", 91], [45, 90]], interpolate=True)
TERMS = st.fixed_dictionaries(
    {
        "storage_intervals": st.sampled_from([3, None, 5, None, 2, 1]),
        "curve": st.sampled_from([Curve(**CURVE), None, FLAT]),
        "credits": st.sampled_from([100, 100, 100, 90, 0]),
        "in_a_row": st.sampled_from([2, 3, 1]),
    }
)
READING = st.tuples(st.sampled_from([45, 50, 48, 55, 60, -5]), st.sampled_from([41, 41, 41, 20, 20, 47, -1]))
# Three intervals at a time, in any order, so that a run across 08:00 is completed from either side.
BLOCKS = st.tuples(*(st.tuples(st.just(n), st.tuples(READING, READING, READING)) for n in (3, 6, 9)))
REVISIONS = st.lists(st.tuples(st.integers(0, 11), st.lists(READING, min_size=1, max_size=4)), max_size=3)
WRITES = st.tuples(BLOCKS, REVISIONS).flatmap(lambda both: st.permutations([*both[0], *both[1]]))


def under(sunday, monday):
    changes = [{"effective": MONDAY, "credits": monday["credits"]}]
    facts = ("storage_intervals", "curve")
    assignments = {2023: {"original": sunday["credits"], "changes": changes}}
    desk = Desk(BATTERY, assignments=assignments, **{fact: sunday[fact] for fact in facts})
    desk.from_day(MONDAY, **{fact: monday[fact] for fact in facts})
    return in_a_row(in_a_row(desk, sunday["in_a_row"]), monday["in_a_row"], MONDAY)


def by_brute_force(sunday, monday, readings, now, tested):
    """Each run's share of what was required, by its start."""

    def terms(start):
        return monday if trading_day(start) == MONDAY else sunday

    def required(start, is_battery):
        then = terms(start)
        counts = start in readings and start + INTERVAL <= now and start not in tested and then["credits"]
        if not counts or bool(then["storage_intervals"]) != is_battery:
            return None
        if then["curve"] is None:
            return Fraction(then["credits"]) if is_battery else None
        celsius, curve = Decimal(min(readings[start][1], 45)), then["curve"]
        return then["credits"] * curve.mw(celsius) / curve.mw(Decimal(41)) if celsius >= 0 else None

    shares = {}
    for first in sorted(readings):
        duration = terms(first)["storage_intervals"]
        run = list(interval_starts(first, duration or terms(first)["in_a_row"]))
        levels = [required(start, bool(duration)) for start in run]
        if None not in levels:
            outputs = [2 * readings[start][0] for start in run]
            each = [mw / level for mw, level in zip(outputs, levels, strict=True)]
            shares[first] = sum(outputs) / sum(levels) if duration else min(each)
    return shares


@settings(max_examples=100, deadline=None)
@given(TERMS, st.none() | TERMS, WRITES, st.integers(0, 16), st.none() | st.sampled_from(STARTS[8:]))
def test_running_tally_agrees_with_brute_force_in_any_order(sunday, monday, writes, unended, test):
    monday = monday or sunday
    desk, now = under(sunday, monday), STARTS[0] + (20 - unended) * INTERVAL
    tested = list(interval_starts(test, 30)) if test else []
    if test:
        desk.schedule(test, 30)
    observer = Observer(desk.at(now.isoformat()).case, season_of(MONDAY))
    running, readings = desk.tally(), {}
    for first, values in writes:
        starts = list(interval_starts(STARTS[first], len(values)))
        readings |= dict(zip(starts, values, strict=True))
        days = desk.read(starts[0], *zip(*values, strict=True)).case.days
        changed = {day: days[day] for day in map(trading_day, starts)}
        neighbours = {day: days[day] for day in observer.neighbours(changed) if day in days}
        running = observer.update(running, changed, neighbours) or desk.tally()

    def result(moment):
        shares = by_brute_force(sunday, monday, readings, moment, tested)
        best = max(shares, key=shares.get, default=None)
        return next((start for start in shares if shares[start] >= 1), None), best, shares.get(best)

    found = running.findings.get("")
    assert running.findings == desk.tally().findings
    if found is None:
        assert result(now) == (None, None, None)
    else:
        assert result(now) == (found.earliest and found.earliest.start, found.best.start, found.share)
        if found.best_run and found.best_run.mean:
            assert (found.best_run.mean.verdict == "met") == (found.share >= 1)
    # No timer is late: nothing changes before the awaited interval ends.
    assert result(running.awaited or when(LATER)) == result(now)


@pytest.mark.parametrize(
    ("mwh", "celsius", "status", "capability"),
    [
        ([0, 60, 60, 40, 40, 0], None, "passed", "100"),
        ([99, 99, 0, 0, 0, 99], None, "failed", "99"),
        ([-9, -9, -9, 1], None, "failed", "0"),
        # The mean of 120, 120, 100 and 100 MW is the Required Level, and 109.5 / 1.1 = 99.5454.
        ([55, 55, 55, 55], [0, 0, 41, 41], "passed", "100"),
        ([55, 55, 55, 54], [0, 0, 41, 41], "failed", "99.545"),
        ([50, 50, 50, 48], [41, 41, 41, 46], "passed", "100"),
        ([0, 0, 0, 60], [41, 41, 41, 46], "invalid", None),
        ([60, 60, 60, 60, 60], [41, 41, 41, 41, -1], "invalid", None),
    ],
)
def test_battery_is_tested_on_its_best_run(mwh, celsius, status, capability):
    desk = Desk(BATTERY, curve=CURVE if celsius else None)
    test = desk[desk.run("2024-01-10", mwh, celsius or [50] * len(mwh))]
    stated = [working.finding for working in test.explanation if "capability" in working.finding]
    assert test.status == status
    if capability:
        assert test.capability == Decimal(capability)
        assert f"{test.capability} MW" in stated[0]
    else:
        assert stated == []


def test_invalid_test_of_a_generator_states_no_capability():
    desk = Desk(GENERATOR)
    test = desk[desk.run("2024-01-10", [60, 10], [41, 46])]
    assert test.status == "invalid"
    assert not any("capability" in working.finding for working in test.explanation)


def test_longer_duration_cancels_a_test_that_is_then_too_short_until_it_is_taken_back():
    desk = Desk(BATTERY)
    assert refusal(desk.schedule, NOON, 3) == "too_short"
    test = desk.schedule(NOON, 4)
    assert desk.register(storage_intervals=8)[test].status == "cancelled"
    assert desk.register(storage_intervals=4)[test].status == "scheduled"


def test_new_duration_only_flags_a_result_and_a_review_applies_it():
    desk = Desk(BATTERY)
    test = desk.run("2024-01-10", [50, 50, 40, 0])
    assert not desk.read("2024-01-10T14:00", temperature=[12])[test].flagged
    assert desk.register(storage_intervals=2)[test].flags == ("revised_data",)
    (notice,) = notices.flagged(desk.told("test_flagged")[-1])
    assert "Its best run now gives 100.000 MW, where its capability was 70.000 MW." in notice.text
    desk.review(test, "redetermine")
    assert (desk[test].status, desk[test].flagged) == ("passed", False)
    assert "standing_data" in desk.register(storage_intervals=8)[test].flags
    assert refusal(desk.review, test, "redetermine") == "too_short"


def test_battery_is_limited_and_retested_and_owes_nothing_about_temperature_without_a_curve():
    desk = Desk(BATTERY)
    desk.run("2024-01-10", [60, 60, 40, 0])
    desk.run("2024-01-24", [60, 60, 0, 0])
    desk.request_retest()
    desk.run("2024-01-29", [60, 60, 60, 0])
    assert (desk.held("2024-01-26"), desk.held("2024-01-31")) == (80, 90)
    duties = ("name_temperature_source", "consult_on_curve")
    assert [len(desk.owed(duty)) for duty in duties] == [0, 0]
    assert [len(desk.register(curve=CURVE).owed(duty)) for duty in duties] == [1, 2]

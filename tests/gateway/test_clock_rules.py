"""Which clock is believed. Each clock is given as its error: how far ahead of the true time it is."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_gateway.clocks.rules import PROBATION, TOLERANCE, Reading, judge
from rcm_gateway.stamping import next_deadline
from rcm_runtime.clocks import compared

START = datetime(2026, 5, 20, 9, tzinfo=UTC)
RIGHT, SECOND, HOUR, LEAP = timedelta(0), timedelta(seconds=1), timedelta(hours=1), timedelta(days=40)


class World:
    def __init__(self, market=START):
        self.true = START
        self.market = market
        self.verdict = None

    def read(self, database=RIGHT, witnesses=(RIGHT,), monotonic=RIGHT, after=SECOND, round_trip=RIGHT):
        """The error in the verdict."""
        self.true += after
        reading = Reading(
            database=self.true + database - round_trip,
            round_trip=round_trip,
            monotonic=(self.true + monotonic - START).total_seconds(),
            witnesses={f"replica {n}": error - database for n, error in enumerate(witnesses)},
            market=self.market,
        )
        self.verdict = judge(self.verdict, reading)
        return self.verdict.time - self.true


@pytest.fixture
def running():
    world = World()
    assert world.read() == RIGHT
    assert not world.verdict.disputed
    return world


@pytest.mark.parametrize("error", [LEAP, -LEAP])
@pytest.mark.parametrize("monotonic_too", [False, True])
def test_a_gateways_own_clocks_decide_nothing(running, error, monotonic_too):
    for world in (World(), running):
        assert world.read(witnesses=[error], monotonic=error if monotonic_too else RIGHT) == RIGHT
        assert world.verdict.disputed == {"replica 0": error}


@pytest.mark.parametrize("error", [LEAP, HOUR, -HOUR, -LEAP])
def test_a_failover_to_a_wrong_clock_is_never_followed(running, error):
    for after in (60 * SECOND, SECOND, 2 * PROBATION):
        assert running.read(database=error, after=after) == RIGHT
        assert running.verdict.disputed == {"database": error}
    assert running.read() == RIGHT
    assert not running.verdict.disputed


@pytest.mark.parametrize("market", [START, None])
def test_a_gateway_that_starts_on_a_fast_database_goes_by_most_witnesses(market):
    assert World(market).read(database=LEAP) == RIGHT
    assert World(market).read(database=LEAP, witnesses=[LEAP, RIGHT, RIGHT]) == RIGHT


def test_downtime_is_followed_at_once(running):
    assert World().read(after=LEAP) == RIGHT
    assert running.read(after=LEAP) == RIGHT


def test_a_slow_gateway_holds_the_time_back_only_until_others_are_heard():
    world = World()
    assert world.read(witnesses=[-HOUR], after=LEAP) == -HOUR
    assert world.read(witnesses=[-HOUR, RIGHT]) == RIGHT


def test_a_leap_of_every_wall_clock_is_followed_only_if_it_lasts(running):
    together = {"database": LEAP, "witnesses": [LEAP, LEAP]}
    assert running.read(**together) == RIGHT
    assert running.read(**together, after=PROBATION - SECOND) == RIGHT
    assert running.read() == RIGHT
    assert running.read(**together) == RIGHT
    assert running.read(**together, after=PROBATION) == LEAP
    assert not running.verdict.disputed


def test_a_gateway_that_was_paused_catches_up_with_the_market(running):
    running.market += HOUR
    assert running.read(monotonic=-HOUR, after=HOUR) == RIGHT


def test_a_slow_database_that_is_put_right_is_followed_at_once():
    world = World()
    assert world.read(database=-HOUR) == -HOUR
    assert world.read() == RIGHT


def test_a_market_that_is_frozen_in_the_future_is_reported_and_moves_nothing():
    world = World(market=START + SECOND + LEAP)
    assert world.read() == RIGHT
    assert world.verdict.disputed == {"market": LEAP}
    assert world.read(database=2 * LEAP) == RIGHT


def test_a_slow_answer_neither_sets_the_time_back_nor_disputes_it(running):
    assert running.read(round_trip=2 * SECOND) == RIGHT
    assert compared(START, START - HOUR, START + HOUR).seconds_ahead == 0
    assert compared(START, START + HOUR, START + 2 * HOUR).seconds_ahead == 3600
    assert compared(START, START - 2 * HOUR, START - HOUR).seconds_ahead == -3600


errors = st.one_of(st.just(RIGHT), st.integers(-(10**7), 10**7).map(lambda seconds: seconds * SECOND))
pauses = st.integers(1, 10**7).map(lambda seconds: seconds * SECOND)


@given(st.lists(st.tuples(st.lists(errors, min_size=1, max_size=5), pauses), max_size=8))
def test_no_witnesses_however_many_take_the_time_past_a_true_database(steps):
    world = World()
    for witnesses, after in steps:
        assert world.read(witnesses=witnesses, after=after) <= RIGHT


@given(st.lists(st.tuples(errors, errors.map(abs), pauses), max_size=8))
def test_the_time_is_true_whatever_one_gateways_wall_and_monotonic_clocks_do(steps):
    world, monotonic = World(), RIGHT
    for wall, gained, after in steps:
        monotonic += gained
        assert world.read(witnesses=[wall, RIGHT, RIGHT], monotonic=monotonic, after=after) == RIGHT


@given(st.booleans(), st.lists(st.tuples(errors, errors, pauses), max_size=8))
def test_the_time_does_not_leap_while_most_witnesses_are_true(was_running, steps):
    world = World()
    if was_running:
        world.read()
    for database, other, after in steps:
        error = world.read(database=database, witnesses=[RIGHT, RIGHT, other], after=after)
        assert error <= 2 * TOLERANCE
        assert world.verdict.disputed or abs(database) <= 2 * TOLERANCE


def test_a_deadline_is_a_windows_time_or_an_intervals_end():
    closes = START + 40 * 60 * SECOND
    assert next_deadline(START - SECOND, [closes]) == START
    assert next_deadline(START, [closes]) == START + HOUR / 2
    assert next_deadline(closes - SECOND, [closes]) == closes
    assert next_deadline(closes, [closes]) == START + HOUR

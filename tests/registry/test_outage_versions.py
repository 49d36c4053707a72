from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.calendar import AWST, INTERVAL, interval_starts, trading_day
from rcm_contracts.registry import RecordOutageVersion
from rcm_registry.rules.outage_versions import Entered, as_outages
from rcm_registry.rules.outages import During
from tests.registry.books import Register

# An hour before the credits fall from 100 to 70.
START = datetime(2022, 2, 1, 7, tzinfo=AWST)
MINUTE = timedelta(minutes=1)


def plant():
    register = Register()
    register.facility()
    register.do("assign_credits", facility="GT1", capacity_year=2021, credits=100)
    register.do("change_credits", facility="GT1", effective="2022-02-01", credits=70)
    return register.market.facility("GT1")


PLANT = plant()


def version(first, minutes, remaining, number="1", issue=1, kind="forced", **more):
    return RecordOutageVersion(
        facility="GT1",
        outage_number=number,
        outage_version=issue,
        kind=kind,
        start=START + first * MINUTE,
        end=START + (first + minutes) * MINUTE,
        remaining_mw=remaining,
        **more,
    )


def lost(*versions, kind="forced", intervals=12):
    """The MW in each Trading Interval that has an outage, by its number from the start."""
    entered = [Entered(*each) for each in enumerate(versions)]
    return {
        (start - START) // INTERVAL: part.mw
        for _, part in as_outages(PLANT, kind, entered, During(START, START + intervals * INTERVAL))
        for start in interval_starts(part.start, part.intervals)
    }


def test_loss_is_each_days_credits_less_what_remains_and_never_below_zero():
    assert lost(version(0, 120, 40)) == {0: 60, 1: 60, 2: 30, 3: 30}
    assert lost(version(30, 60, 80)) == {1: 20, 2: 0}


def test_part_of_a_trading_interval_loses_its_share():
    assert lost(version(20, 15, 0)) == {0: Decimal("33.333333"), 1: Decimal("16.666667")}


def test_overlapping_outages_do_not_add_up_and_planned_capacity_is_not_forced_out():
    outages = version(0, 30, 50), version(0, 30, 10, "2"), version(0, 30, 60, "3", kind="planned")
    assert (lost(*outages), lost(*outages, kind="planned")) == ({0: 50}, {0: 40})


def test_of_equal_versions_the_one_modified_last_stands():
    new, old = version(0, 30, 1, as_of="2022-02-03T09:00"), version(0, 30, 2, as_of="2022-02-02T09:00")
    assert lost(new, old) == lost(old, new) == {0: 99}


@pytest.mark.parametrize(("first", "minutes"), [(1, 29), (0, 0), (0, 1_831 * 1_440)])
def test_impossible_times_are_refused(first, minutes):
    with pytest.raises(ValueError, match="end must be"):
        version(first, minutes, 0)


versions = st.builds(
    lambda first, length, remaining, key, withdrawn: version(
        5 * first, 5 * length, remaining, *key, withdrawn=withdrawn
    ),
    st.integers(0, 30),
    st.integers(1, 40),
    st.integers(0, 110),
    st.tuples(st.sampled_from("12"), st.integers(1, 4)),
    st.booleans(),
)


@given(st.lists(versions, max_size=6, unique_by=lambda each: (each.outage_number, each.outage_version)))
def test_in_any_order_each_five_minutes_loses_what_the_highest_versions_say(entered):
    highest = {each.outage_number: each for each in sorted(entered, key=lambda each: each.outage_version)}
    sums = {}
    for n in range(72):
        at = START + 5 * n * MINUTE
        if left := [v.remaining_mw for v in highest.values() if v.start <= at < v.end and not v.withdrawn]:
            sums[n // 6] = sums.get(n // 6, 0) + max(0, PLANT.held(trading_day(at)) - min(left))
    assert lost(*entered) == {n: round(Decimal(total) / 6, 6) for n, total in sums.items()}

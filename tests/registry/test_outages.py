from datetime import datetime

from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.calendar import AWST, INTERVAL, interval_starts, trading_day
from rcm_contracts.registry import RecordOutage
from rcm_registry.rules.outages import During, in_force, state_during
from tests.registry.books import Register

# Four intervals before the plant changes hands.
START = datetime(2022, 2, 1, 6, tzinfo=AWST)

outages = st.builds(
    lambda first, intervals, mw: RecordOutage(
        facility="GT1", kind="forced", start=START + first * INTERVAL, intervals=intervals, mw=mw
    ),
    st.integers(0, 10),
    st.integers(1, 6),
    st.integers(0, 9),
)


@given(st.lists(outages, max_size=6), st.integers(0, 5), st.integers(6, 20))
def test_each_interval_has_its_last_outage_once_and_under_that_days_owner(recorded, first, end):
    register = Register()
    register.facility()
    register.do("transfer_facility", facility="GT1", participant="OTHER", effective="2022-02-01")
    plant, during = register.market.facility("GT1"), During(START + first * INTERVAL, START + end * INTERVAL)
    last = {start: each.mw for each in recorded for start in interval_starts(each.start, each.intervals)}
    assert [
        (start, part.mw, part.participant)
        for part in in_force(plant, recorded, during)
        for start in interval_starts(part.start, part.intervals)
    ] == [
        (start, mw, plant.owner(trading_day(start)))
        for start, mw in sorted(last.items())
        if during.start <= start < during.end
    ]


@given(st.lists(outages, max_size=6), st.integers(0, 5), st.sampled_from([6, 20, 40_000]))
def test_state_that_is_sent_covers_every_interval_once_in_parts_of_a_year_at_most(recorded, first, end):
    register = Register()
    register.facility()
    plant, during = register.market.facility("GT1"), During(START + first * INTERVAL, START + end * INTERVAL)
    parts = state_during(plant, "forced", recorded, during)
    starts, ends = zip(*map(During.of, parts), strict=True)
    assert [*starts, during.end] == [during.start, *ends]
    assert [part for part in parts if not part.withdrawn] == in_force(plant, recorded, during)
    assert max(part.intervals for part in parts) <= 366 * 48

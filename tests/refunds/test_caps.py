from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from rcm_contracts.calendar import months_of
from rcm_refunds.rules.caps import maximum_participant_refund
from tests.refunds.markets import amounts, dispatch, generator, load, market_of, outage, refunds, stem

JANUARY, FEBRUARY = "2010-01-18T15:00", "2010-02-05T12:00"
# Certified for an hour, a MW short costs $48,384, and a reading of -50 is 70 MW short: far over the cap.
COSTLY = load(certified_hours=1)


def test_loads_cap_is_twelve_months_of_the_most_credits_held_in_the_month():
    cut = load(certified_hours=1, changes=[("2010-01-02", 4)])
    assert amounts(market_of(cut), dispatch(JANUARY, [-50])) == [12 * 8064 * 10]
    assert amounts(market_of(cut), dispatch(FEBRUARY, [-50])) == [12 * 8064 * 4]


def test_refund_is_never_negative():
    cut = load(certified_hours=1, changes=[("2010-02-01", 4)])
    assert amounts(market_of(cut), dispatch(JANUARY, [-50]) + dispatch(FEBRUARY, [-50])) == [967_680, 0]


def test_refunds_of_one_month_do_not_use_up_each_others_caps():
    market = market_of(COSTLY, load("CL2", certified_hours=1))
    both = dispatch(JANUARY, [-50]) + dispatch(JANUARY, [-50], facility="CL2")
    assert amounts(market, both) == [967_680, 967_680]


def test_earlier_generation_refunds_use_up_a_loads_cap():
    market = market_of(COSTLY, generator())
    first, second = refunds(market, outage(FEBRUARY, 50) + dispatch("2010-03-05T12:00", [-50]))
    assert (first.amount, second.earlier_refunds, second.amount) == (1800, 1800, 967_680 - 1800)


def test_earlier_load_refunds_use_up_the_maximum_participant_refund():
    market = market_of(load(), generator(credits=1))
    assert amounts(market, dispatch(JANUARY, [-17]) + stem(FEBRUARY, 10_000)) == [8064, 11 * 8064]


def test_load_refund_is_assumed_only_when_an_assumed_refund_lowers_it():
    market, earlier = market_of(COSTLY, generator()), outage(FEBRUARY, 50)
    capped = refunds(market, earlier + dispatch("2010-03-05T12:00", [-50]))[1]
    within = refunds(market, earlier + dispatch("2010-03-05T12:00", [-17]))[1]
    assert (capped.assumed, within.assumed, within.earlier_refunds_assumed) == (True, False, True)


def test_maximum_participant_refund_takes_mean_credits_of_both_kinds_of_generator():
    market = market_of(
        generator(changes=[("2010-04-16", 0)]),
        generator("WF1", 10, kind="intermittent_generator", prices={2009: 100}),
        generator("THEIRS", participant="OTHER"),
        load(),
    )
    assert maximum_participant_refund(market, "FLEX", 2009).amount == 8064 * 650 + 100 * 120


def test_maximum_participant_refund_needs_a_price_only_for_generators_with_credits():
    priced = generator(prices={2009: 1344})
    assert amounts(market_of(priced, generator("GT2", 0), price=None), outage(FEBRUARY, 1)) == [6]
    (refund,) = refunds(market_of(priced, generator("GT2", 1), price=None), outage(FEBRUARY, 1))
    assert (refund.amount, refund.before_cap) == (None, 6)
    assert "GT2" in refund.gaps[0].description


def test_gap_holds_up_later_months_unless_nothing_was_short():
    market = market_of(load(), load("CL2", certified_hours=None))
    recorded = [
        *dispatch(JANUARY, [-17]),
        *dispatch(JANUARY, [-17], facility="CL2"),
        *dispatch(FEBRUARY, [-17]),
        *dispatch("2010-03-05T12:00", [-10]),
    ]
    found = refunds(market, recorded)
    assert [refund.amount for refund in found] == [8064, None, None, 0]
    assert (found[2].before_cap, found[2].cap_left) == (8064, None)
    (gap,) = found[2].gaps
    assert gap.missing == "earlier_refund"
    assert "2010-01" in gap.description


STARTS = st.builds("{}-{:02}T12:00".format, st.sampled_from(months_of(2009)), st.integers(1, 28))
CREDITS = st.decimals(0, 20, places=3)
CHANGES = st.lists(st.tuples(STARTS.map(lambda start: start[:10]), CREDITS), max_size=2)
MARKETS = st.builds(
    market_of,
    st.builds(load, credits=CREDITS, changes=CHANGES, certified_hours=st.integers(1, 48)),
    st.builds(load, st.just("CL2"), CREDITS, stipulated_default_load=st.integers(0, 40)),
    st.builds(generator, credits=CREDITS, changes=CHANGES),
)
RECORDED = st.lists(
    st.builds(
        dispatch, STARTS, st.tuples(st.decimals(-60, 0, places=3)), facility=st.sampled_from(["CL1", "CL2"])
    )
    | st.builds(outage, STARTS, st.integers(0, 30))
    | st.builds(stem, STARTS, st.integers(0, 50_000)),
    min_size=3,
    max_size=15,
    unique_by=lambda part: (part[0].cause, part[0].facility, part[0].start),
).map(lambda parts: [part[0] for part in parts])


@settings(max_examples=60)
@given(MARKETS, RECORDED)
def test_no_months_refund_passes_what_is_left_of_its_cap(market, recorded):
    found = refunds(market, recorded)
    for refund in found:
        earlier = sum(other.amount for other in found if other.month < refund.month)
        left = max(Decimal(0), refund.cap - earlier)
        assert 0 <= refund.amount <= left
        assert refund.amount == min(refund.before_cap, left)


@settings(max_examples=30)
@given(MARKETS, RECORDED, st.data())
def test_refunds_do_not_depend_on_the_order_of_intervals(market, recorded, data):
    assert refunds(market, data.draw(st.permutations(recorded))) == refunds(market, recorded)

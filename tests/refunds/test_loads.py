from decimal import Decimal

import pytest

from tests.refunds.markets import amounts, dispatch, facility, lines, load, market_of, refunds

JANUARY = "2010-01-18T15:00"


def test_shortfall_is_the_instructed_decrease_less_the_reduction():
    found = lines(market_of(load()), dispatch(JANUARY, [-17, -14, -21]))
    assert [line.shortfall_mw for line in found] == [4, 0, 12]
    assert [line.amount for line in found] == [8064, 0, 24192]
    assert found[0].arithmetic == "max(0, 10 instructed - (40 Relevant Demand - 34 consumed)) = 4 MW"


def test_consumption_is_the_readings_absolute_value():
    assert [line.shortfall_mw for line in lines(market_of(load()), dispatch(JANUARY, [17, -17]))] == [4, 4]


@pytest.mark.parametrize(("default", "shortfalls"), [(30, [4, 0]), (0, [34, 20])])
def test_shortfall_against_a_stipulated_default_load_needs_no_relevant_demand(default, shortfalls):
    market = market_of(load(stipulated_default_load=default, relevant_demands=[]))
    assert [line.shortfall_mw for line in lines(market, dispatch(JANUARY, [-17, -10]))] == shortfalls
    assert amounts(market, dispatch(JANUARY, [-17, -10])) == [2016 * sum(shortfalls)]


def test_relevant_demand_changes_with_the_trading_day_not_at_midnight():
    demands = [{"effective": "2009-10-01", "mw": 40}, {"effective": "2010-01-19", "mw": 43}]
    found = lines(market_of(load(relevant_demands=demands)), dispatch("2010-01-19T07:30", [-17, -17]))
    assert [line.shortfall_mw for line in found] == [4, 1]


def test_interval_with_no_reading_adds_nothing_and_is_listed():
    market, dispatched = market_of(load()), dispatch(JANUARY, [-17, None])
    (refund,) = refunds(market, dispatched)
    assert (refund.amount, refund.missing_readings, refund.gaps) == (8064, 1, ())
    missing = lines(market, dispatched)[1]
    assert (missing.missing, missing.shortfall_mw, missing.amount) == ("reading", None, None)


def test_reading_of_zero_is_not_missing():
    (refund,) = refunds(market_of(load()), dispatch(JANUARY, [0]))
    assert (refund.amount, refund.missing_readings) == (0, 0)


def test_instruction_to_decrease_by_nothing_is_no_dispatch():
    assert refunds(market_of(load()), dispatch(JANUARY, [-30], decrease=0)) == []


def test_interruptible_load_is_not_a_curtailable_load():
    assert refunds(market_of(facility("CL1", "interruptible_load", 10)), dispatch(JANUARY, [-30])) == []


def test_facilitys_own_price_prevails():
    assert amounts(market_of(load(prices={2009: 4032})), dispatch(JANUARY, [-17])) == [4032]


def test_month_is_rounded_once_half_up():
    # Each interval is $0.001, which alone would round to nothing.
    market = market_of(load(prices={2009: "0.004"}))
    assert amounts(market, dispatch(JANUARY, ["-15.5"] * 5)) == [Decimal("0.01")]
    assert amounts(market, dispatch(JANUARY, ["-15.5"] * 4)) == [0]


@pytest.mark.parametrize(
    ("market", "missing"),
    [
        (market_of(load(), price=None), "price"),
        (market_of(load(certified_hours=None)), "certified_hours"),
        (market_of(load(relevant_demands=[])), "relevant_demand"),
        (market_of(load(relevant_demands=[{"effective": "2010-01-19", "mw": 40}])), "relevant_demand"),
    ],
)
@pytest.mark.parametrize("mwh", [-17, -10])
def test_missing_input_is_a_named_gap_never_a_zero(market, missing, mwh):
    dispatched = dispatch(JANUARY, [mwh]) + dispatch("2010-01-20T15:00", [mwh])
    (refund,) = refunds(market, dispatched)
    assert refund.amount is None
    assert [gap.missing for gap in refund.gaps] == [missing]
    assert "CL1" in refund.gaps[0].description
    first = lines(market, dispatched)[0]
    assert (first.missing, first.amount) == (missing, None)

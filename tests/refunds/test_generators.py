from datetime import date
from decimal import Decimal

import pytest

from rcm_contracts.parameters import Parameters
from rcm_contracts.standing import Holiday, ParameterChange
from rcm_refunds.rules.generators import refund_factor
from tests.refunds.markets import amounts, generator, lines, market_of, outage, refunds, stem, when

FRIDAY_NOON = "2010-02-05T12:00"


@pytest.mark.parametrize(
    ("start", "factor"),
    [
        ("2010-02-05T08:00", "6"),
        ("2010-02-05T21:30", "6"),
        ("2010-02-05T22:00", "0.75"),
        ("2010-02-05T07:30", "0.75"),
        ("2010-02-06T12:00", "2"),
        ("2010-03-01T12:00", "2"),  # Labour Day
        ("2010-02-01T07:30", "0.5"),  # still January's last Trading Day
        ("2009-12-01T12:00", "4"),
        ("2010-01-26T12:00", "1.5"),
        ("2010-04-01T12:00", "1.5"),
        ("2009-11-29T12:00", "0.75"),
        ("2009-12-01T07:30", "0.25"),
    ],
)
def test_factor_follows_the_trading_days_season_and_the_hour(start, factor):
    assert refund_factor(market_of(), when(start))[0] == Decimal(factor)


def test_operators_holiday_is_not_a_business_day():
    market = market_of(Holiday(day=date(2010, 2, 5), holiday=True))
    assert refund_factor(market, when(FRIDAY_NOON))[0] == 2


def test_peak_hours_may_run_past_midnight():
    hours = ParameterChange(effective=date(2010, 1, 1), values={"peak_starts": "16:00", "peak_ends": "01:00"})
    starts = ["2010-02-05T15:30", "2010-02-05T16:00", "2010-02-06T00:30", "2010-02-06T01:00"]
    assert [refund_factor(market_of(hours), when(start))[0] for start in starts] == [0.75, 6, 6, 0.75]


def test_refund_is_forced_outage_refund_plus_net_stem_refund():
    recorded = outage("2010-02-05T21:30", 50, intervals=2) + stem("2010-02-06T12:00", 15)
    (refund,) = refunds(market_of(generator()), recorded)
    assert (refund.kind, refund.facility, refund.amount) == ("generation", None, 50 * 36 + 225 + 15 * 12)
    assert refund.explanation[0].arithmetic == "(50 MW x 6 x 8064 + 50 MW x 0.75 x 8064) / 1344 = 2025"


def test_rate_is_spread_over_the_months_own_intervals():
    (line,) = lines(market_of(generator()), outage("2010-04-01T12:00", 1))
    assert line.rate == Decimal("8.4")  # 1.5 x 8,064 / 1,440


def test_outage_counts_up_to_the_credits_held_that_day():
    market = market_of(generator(changes=[("2010-02-05", 30)]))
    assert [line.shortfall_mw for line in lines(market, outage("2010-02-05T07:30", 120, 2))] == [100, 30]


def test_outage_uses_the_facilitys_price_and_stem_shortfall_the_general_one():
    found = lines(market_of(generator(prices={2009: 1344})), outage(FRIDAY_NOON, 1) + stem(FRIDAY_NOON, 1))
    assert [line.rate for line in found] == [6, 36]


def test_intermittent_generators_outage_is_not_refunded():
    assert refunds(market_of(generator(kind="intermittent_generator")), outage(FRIDAY_NOON, 50)) == []


def test_stem_shortfall_waits_for_the_general_price():
    market = market_of(generator(prices={2009: 1344}), price=None)
    assert amounts(market, outage(FRIDAY_NOON, 1)) == [6]
    (refund,) = refunds(market, outage(FRIDAY_NOON, 1) + stem(FRIDAY_NOON, 1))
    assert (refund.amount, [gap.missing for gap in refund.gaps]) == (None, ["price"])


def test_figures_are_assumed_on_the_days_before_the_table_is_confirmed():
    table = Parameters().refund_table.model_dump(mode="json")
    market = market_of(
        generator(), ParameterChange(effective=date(2010, 2, 5), values={"refund_table": table})
    )
    straddling = outage("2010-02-05T07:30", 1, intervals=2)
    assert [line.assumed for line in lines(market, straddling)] == [True, False]
    assert refunds(market, straddling)[0].assumed
    assert not refunds(market, straddling[1:])[0].assumed

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.prudential import CheckMargin
from rcm_contracts.standing import GeneralPrice, ParameterChange
from rcm_prudential.rules import margins
from rcm_prudential.rules.margins import Account, Booking
from tests.allocations.builders import MONTH, NOW, allocation, market, request, when


def priced(price=12_000, *records):
    """At $12,000 a credit costs $440 for each of April's days, GST included."""
    return market(GeneralPrice(capacity_year=2021, monthly_price=price), *records)


def account(limit, outstanding=0, *since, through=date(2022, 4, 20)):
    return Account("GENCO", Decimal(limit), Decimal(outstanding), through, NOW, since)


def check(credits, action="submit", recipient="RETAIL", moment=NOW, price=12_000):
    return CheckMargin(
        request=request(moment),
        action=action,
        allocation=allocation(credits, recipient=recipient),
        monthly_price=price,
    )


@pytest.mark.parametrize(
    ("moment", "days"),
    [
        ("2022-03-15T09:00", 0),
        ("2022-04-02T07:59", 0),
        ("2022-04-02T08:00", 1),
        ("2022-05-01T07:59", 29),
        ("2022-05-01T08:00", 30),
        ("2022-07-01T08:00", 30),
    ],
)
def test_days_exposed_are_the_months_complete_trading_days(moment, days):
    verdict = margins.assess(priced(), check(2, moment=when(moment)), account(10**6))
    assert (verdict.days_exposed, verdict.delta_oa) == (days, days * 2 * 440)


def test_zero_margin_passes():
    assert margins.assess(priced(), check(1), account(8_800)).reason is None


def test_margin_is_compared_exactly_and_not_as_shown():
    verdict = margins.assess(priced(), check(1), account("8799.999"))
    assert (verdict.reason, verdict.trading_margin) == ("negative_margin", 0)
    assert "negative by less than a cent" in verdict.explanation[-1].finding


def test_allocating_to_oneself_costs_nothing_but_a_negative_margin_still_fails():
    own = check(50, "accept", recipient="GENCO")
    passed = margins.assess(priced(), own, account(0))
    assert (passed.reason, passed.delta_oa, margins.booked_by(own, passed)) == (None, 0, [])
    assert margins.assess(priced(), own, account(0, 1)).reason == "negative_margin"


def test_missing_price_is_named_before_missing_position():
    assert margins.assess(market(), check(1, price=None), None).reason == "no_price"
    assert margins.assess(priced(), check(1), None).reason == "no_position"


def test_outstanding_amount_is_updated_only_for_the_days_that_the_run_covered():
    given_in_april = Booking("GENCO", "GT1", MONTH, Decimal(-10))
    received_in_march = Booking("GENCO", "GT1", "2022-03", Decimal(1))
    given_in_may = Booking("GENCO", "GT1", "2022-05", Decimal(-99))
    run = account(100_000, 1_000, given_in_april, received_in_march, given_in_may, through=date(2022, 4, 5))
    row = margins.margin(priced(), run)
    assert row.outstanding_amount == 1_000 + 10 * 5 * 440 - 13_200
    assert row.trading_margin == 100_000 - row.outstanding_amount


def test_amount_is_not_known_while_a_change_that_counts_has_no_price():
    run = account(100_000, 1_000, Booking("GENCO", "GT1", MONTH, Decimal(-10)))
    row = margins.margin(market(), run)
    assert (row.last_calculated, row.outstanding_amount, row.trading_margin) == (1_000, None, None)
    assert "Capacity Year 2021" in row.explanation[0].finding
    verdict = margins.assess(market(), check(1), run)
    assert (verdict.reason, verdict.delta_oa, verdict.trading_margin) == ("no_price", 8_800, None)


def test_change_that_nets_to_nothing_or_lies_beyond_the_run_needs_no_price():
    since = Booking("GENCO", "GT1", MONTH, Decimal(0)), Booking("GENCO", "GT1", "2022-05", Decimal(-9))
    assert margins.margin(market(), account(100_000, 1_000, *since)).outstanding_amount == 1_000


def test_change_for_a_facility_that_has_gone_takes_the_general_price():
    run = account(100_000, 0, Booking("GENCO", "GONE", MONTH, Decimal(-1)))
    assert margins.margin(priced(), run).outstanding_amount == 8_800


def test_change_of_gst_applies_from_its_trading_day():
    raised = priced(12_000, ParameterChange(effective="2022-04-16", values={"gst_factor": "1.15"}))
    verdict = margins.assess(raised, check(1), account(10**6))
    assert verdict.delta_oa == 15 * 440 + 5 * 460
    assert (
        verdict.explanation[1].arithmetic == "1 credits x (15 days x 1.1 + 5 days x 1.15) x 12000 / 30 = 8900"
    )


def test_only_an_acceptance_or_reversal_that_passes_is_booked():
    def booked(action, limit):
        asked = check(5, action)
        verdict = margins.assess(priced(), asked, account(limit))
        return [(booking.participant, booking.credits) for booking in margins.booked_by(asked, verdict)]

    assert booked("submit", 10**6) == booked("accept", 0) == booked("reverse", 0) == []
    assert booked("accept", 10**6) == [("GENCO", -5), ("RETAIL", 5)]
    assert booked("reverse", 10**6) == [("GENCO", 5), ("RETAIL", -5)]


@given(st.decimals(0, 10**6, places=2), st.decimals(1_000, 20_000, places=2))
def test_most_affordable_passes_and_a_thousandth_more_does_not(limit, price):
    most = margins.assess(priced(price), check(1), account(limit)).affordable
    assert margins.assess(priced(price), check(most), account(limit)).reason is None
    assert margins.assess(priced(price), check(most + Decimal("0.001")), account(limit)).reason

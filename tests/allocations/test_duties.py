import pytest

from rcm_allocations.rules import duties
from tests.allocations.builders import DAY, MONTH, allocation, market, request, when, window


@pytest.mark.parametrize("action", ["submit", "withdraw", "accept", "reverse"])
def test_months_request_is_due_within_one_business_day(action):
    # Friday, before the ANZAC Day holiday on Monday.
    duty = duties.on_request(market(), action, allocation(5, period=MONTH), request(when("2022-04-22T16:00")))
    assert duty.due == when("2022-04-27T00:00")


@pytest.mark.parametrize(
    ("received", "due"), [("2024-01-13T07:59", "2024-01-14T08:00"), ("2024-01-13T08:00", "2024-01-15T08:00")]
)
def test_days_withdrawal_is_notified_by_the_end_of_the_next_trading_day(received, due):
    duty = duties.on_request(market(), "withdraw", allocation(5, period=DAY), request(when(received)))
    assert (duty.step, duty.due) == ("Daily 6.1.2", when(due))


def test_financial_years_windows_are_due_a_calendar_month_before_it_starts():
    days = duties.daily_periods(market(), 2023)
    assert (days[0], days[-1]) == ("2023-10-01", "2024-06-30")
    windows = [window(day, "2023-09-01T08:00", "2023-09-30T17:00") for day in days]

    incomplete = duties.publication(market(*windows[:-1]), 2023, when("2023-05-01T09:00"))
    assert (incomplete.status, incomplete.due) == ("open", when("2023-06-01T00:00"))
    assert "1 of 274 are missing, the first for 2024-06-30" in incomplete.description
    assert duties.publication(market(*windows), 2023, when("2023-05-31T09:00")).status == "met"
    assert duties.publication(market(*windows), 2023, when("2023-06-01T09:00")).status == "met_late"


def test_wholly_monthly_financial_year_owes_no_daily_windows():
    assert duties.publication(market(), 2022, when("2022-05-01T09:00")) is None

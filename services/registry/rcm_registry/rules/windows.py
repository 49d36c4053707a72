"""Allocation windows."""

from datetime import date, datetime, time

from rcm_contracts.calendar import DAY, at, day_start, in_words
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import PublishDayWindows, PublishMonthWindow
from rcm_contracts.standing import Market, Window

DAY_WINDOW_CLOSES = time(17)


def month_window(market: Market, command: PublishMonthWindow, now: datetime) -> Window:
    """Monthly 2.2.2."""
    return _publish(
        market, Window(period=command.month, opens=command.opens, closes=command.closes, published_at=now)
    )


def day_windows(market: Market, command: PublishDayWindows, now: datetime) -> list[Window]:
    """Daily 1.2.2 and 2.1.3."""
    days = (command.first_day + n * DAY for n in range((command.last_day - command.first_day).days + 1))
    return [_publish(market, _day_window(market, day, command.opens_days_before, now)) for day in days]


def _day_window(market: Market, day: date, opens_days_before: int, now: datetime) -> Window:
    opens = day_start(day - opens_days_before * DAY)
    closes = at(day - market.parameters(day).scheduling_days_before * DAY, DAY_WINDOW_CLOSES)
    if closes <= opens:
        raise Refused(
            "invalid", f"opens_days_before: the window for {day} closes earlier, at {in_words(closes)}"
        )
    return Window(period=day.isoformat(), opens=opens, closes=closes, published_at=now)


def _publish(market: Market, window: Window) -> Window:
    """Publishing the same times again changes nothing."""
    before = market.windows.get(window.period)
    return before if before and (before.opens, before.closes) == (window.opens, window.closes) else window

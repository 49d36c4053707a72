"""Allocation windows."""

from collections.abc import Sequence
from datetime import datetime

from rcm_contracts.calendar import DAY, FIRST_YEAR, day_start, first_day, in_words, is_month
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import PublishDayWindows, PublishMonthWindow
from rcm_contracts.standing import Market, Window
from rcm_registry.rules.change import Change, changed


def publish_month(market: Market, command: PublishMonthWindow, now: datetime) -> Change:
    """Monthly 2.2.2."""
    window = Window(period=command.month, opens=command.opens, closes=command.closes, published_at=now)
    summary = (
        f"The window for {window.period} runs from {in_words(window.opens)} to {in_words(window.closes)}."
    )
    return _publish(market, [window], summary)


def publish_days(market: Market, command: PublishDayWindows, now: datetime) -> Change:
    """Daily 1.2.2 and 2.1.3."""
    windows = []
    for period, closes in command.closings(market).items():
        opens = day_start(first_day(period) - command.opens_days_before * DAY)
        if opens.year < FIRST_YEAR:
            raise Refused("invalid", f"first_day: the window for {period} would open before {FIRST_YEAR}")
        if closes <= opens:
            raise Refused(
                "invalid", f"opens_days_before: the window for {period} closes earlier, at {in_words(closes)}"
            )
        windows.append(Window(period=period, opens=opens, closes=closes, published_at=now))
    summary = f"Windows are published for the Trading Days {command.first_day} to {command.last_day}."
    return _publish(market, windows, summary)


def _publish(market: Market, windows: Sequence[Window], summary: str) -> Change:
    stray = [window.period for window in windows if not market.in_regime(window.period)]
    return Change(
        records=[_replacing(market.windows.get(window.period), window) for window in windows],
        summary=summary,
        effective=first_day(windows[0].period),
        warnings=[_wrong_regime(stray)] if stray else [],
    )


def _replacing(before: Window | None, window: Window) -> Window:
    """Publishing the same times again changes nothing."""
    if before is None:
        return window
    if (before.opens, before.closes) == (window.opens, window.closes):
        return before
    return changed(window, opened_before=before.has_opened(window.published_at))


def _wrong_regime(periods: Sequence[str]) -> str:
    which = periods[0] if len(periods) == 1 else f"{periods[0]} to {periods[-1]}"
    regime = "day" if is_month(periods[0]) else "month"
    return f"No submission can be made for {which}, as credits are then allocated by the {regime}."

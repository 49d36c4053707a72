"""What happens as a day's window opens and a month's closes."""

from collections.abc import Sequence
from datetime import datetime

from rcm_allocations import store
from rcm_allocations.handlers import books, standing_lists
from rcm_allocations.handlers.publication import MARKET
from rcm_allocations.rules import decisions, duties
from rcm_allocations.rules.standing_lists import opening
from rcm_contracts.base import Message
from rcm_contracts.calendar import is_month
from rcm_runtime.work import Work


class DayWindowOpens(Message):
    day: str
    # The window was already open, and the day may have come back to a provider whose templates it skipped.
    only_passed_over: bool = False


class MonthWindowCloses(Message):
    month: str


async def follow_windows(work: Work, periods: Sequence[str]) -> None:
    """Set each window's timer, in place of the one from any earlier publication."""
    opened = await store.opened(work.db, work.lane, periods)
    for period in periods:
        window = work.market.windows.get(period)
        if not is_month(period):
            await _await_opening(work, period, has_opened=period in opened)
        elif window:
            await work.schedule(
                f"close/{period}",
                window.closes,
                MonthWindowCloses(month=period),
                caused_by=_prompted_by(work, window.closes),
            )
        else:
            await work.cancel(f"close/{period}")


async def follow_owners(work: Work) -> None:
    """Ruling: a template that was passed over is converted if its day comes back while the window is open."""
    open_periods = [period for period, window in work.market.windows.items() if window.is_open(work.at)]
    for day in await store.days_passed_over(work.db, books.own_providers(work), open_periods):
        timer = DayWindowOpens(day=day, only_passed_over=True)
        await work.schedule(f"passed-over/{day}", work.at, timer, caused_by=work.cause.caused_by)


async def day_window_opens(work: Work, timer: DayWindowOpens) -> None:
    day, daily = timer.day, work.market.in_regime(timer.day)
    if daily:
        await standing_lists.convert(work, day, only_passed_over=timer.only_passed_over)
    if timer.only_passed_over:
        return
    await store.mark_opened(work.db, work.lane, day)
    if work.owns(MARKET):
        duty = duties.conversion(work.market, day, work.at)
        work.show(duty.met(work.at) if daily else duty.cancelled())


async def month_window_closes(work: Work, closing: MonthWindowCloses) -> None:
    affected = await books.load_all(
        work, await store.books_undecided(work.db, books.own_providers(work), closing.month)
    )
    live = [allocation for book in affected for allocation in book.live]
    ended = [decisions.lapse(a, work.at) for a in live if a.status == "submitted"]
    ended += [decisions.end_reversal_request(a, work.at) for a in live if a.reversal_requested]
    await books.record(work, affected, ended)


async def _await_opening(work: Work, day: str, *, has_opened: bool) -> None:
    before, window = work.market_before.windows.get(day), work.market.windows.get(day)
    opens = window and opening(window, work.at)
    stays_open = has_opened and before and before.is_open(work.at) and opens == work.at
    if stays_open:
        return
    if opens:
        await work.schedule(
            f"open/{day}", opens, DayWindowOpens(day=day), caused_by=_prompted_by(work, opens)
        )
        if work.owns(MARKET):
            work.show(duties.conversion(work.market, day, opens))
    elif before and before.opens > work.at:
        await work.cancel(f"open/{day}")
        if work.owns(MARKET):
            work.show(duties.conversion(work.market, day, before.opens).cancelled())


def _prompted_by(work: Work, due: datetime) -> int | None:
    """What a publication sets off at once is its doing. What comes later is the clock's."""
    return work.cause.caused_by if due <= work.at else None

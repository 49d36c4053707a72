"""What happens as a day's window opens and a month's closes."""

from collections.abc import Sequence
from datetime import datetime

from rcm_allocations import store
from rcm_allocations.handlers import books, standing_lists
from rcm_allocations.handlers.publication import MARKET
from rcm_allocations.rules import admission, decisions, duties
from rcm_allocations.rules.standing_lists import opening
from rcm_contracts.base import Message
from rcm_contracts.calendar import is_month
from rcm_runtime.work import Work

LAPSES_A_SLICE = 250


class DayWindowOpens(Message):
    day: str
    # The window was already open, and the day may have come back to a provider whose templates it skipped.
    only_passed_over: bool = False
    # The last provider whose list an earlier transaction has dealt with.
    after: str = ""

    @property
    def key(self) -> str:
        return f"passed-over/{self.day}" if self.only_passed_over else f"open/{self.day}"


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
    open_periods = admission.open_periods(work.market, work.at)
    for day in await store.days_passed_over(work.db, books.own_providers(work), open_periods):
        timer = DayWindowOpens(day=day, only_passed_over=True)
        await work.schedule(timer.key, work.at, timer, caused_by=work.cause.caused_by)


async def day_window_opens(work: Work, timer: DayWindowOpens) -> None:
    day, daily = timer.day, work.market.in_regime(timer.day)
    await store.mark_opened(work.db, work.lane, day)
    last = None
    if daily:
        last = await standing_lists.convert(
            work, day, after=timer.after, only_passed_over=timer.only_passed_over
        )
    if last:
        rest = timer.model_copy(update={"after": last})
        await work.schedule(timer.key, work.at, rest, caused_by=work.cause.caused_by)
    elif work.owns(MARKET) and not timer.only_passed_over:
        duty = duties.conversion(work.market, day, work.at)
        work.show(duty.met(work.at) if daily else duty.cancelled())


async def month_window_closes(work: Work, timer: MonthWindowCloses) -> None:
    waiting = await store.undecided(work.db, books.own_providers(work), timer.month, LAPSES_A_SLICE)
    affected = await books.load_for(work, waiting)
    ended = [decisions.lapse(a, work.at) for a in waiting if a.status == "submitted"]
    ended += [decisions.end_reversal_request(a, work.at) for a in waiting if a.reversal_requested]
    await books.record(work, affected, ended)
    if len(waiting) == LAPSES_A_SLICE:
        await work.schedule(f"close/{timer.month}", work.at, timer, caused_by=work.cause.caused_by)


async def _await_opening(work: Work, day: str, *, has_opened: bool) -> None:
    before, window = work.market_before.windows.get(day), work.market.windows.get(day)
    opens = window and opening(window, work.at)
    stays_open = has_opened and before and before.is_open(work.at) and opens == work.at
    if stays_open:
        return
    timer = DayWindowOpens(day=day)
    if opens:
        await work.schedule(timer.key, opens, timer, caused_by=_prompted_by(work, opens))
        if work.owns(MARKET):
            work.show(duties.conversion(work.market, day, opens))
    elif before and before.opens > work.at:
        await work.cancel(timer.key)
        if work.owns(MARKET):
            work.show(duties.conversion(work.market, day, before.opens).cancelled())


def _prompted_by(work: Work, due: datetime) -> int | None:
    """What a publication sets off at once is its doing. What comes later is the clock's."""
    return work.cause.caused_by if due <= work.at else None

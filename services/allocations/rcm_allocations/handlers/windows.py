"""Standing lists, and what happens as a day's window opens and a month's closes."""

from collections.abc import Sequence
from datetime import datetime

from rcm_allocations import store
from rcm_allocations.handlers import books
from rcm_allocations.handlers.publication import MARKET
from rcm_allocations.rules import decisions, duties, standing_lists
from rcm_contracts.allocations import SetStandingList, StandingListRow
from rcm_contracts.base import Message
from rcm_contracts.calendar import DAY, capacity_year, first_day, is_month, trading_day, year_start
from rcm_contracts.outcomes import Outcome, done
from rcm_runtime.work import Work


class DayWindowOpens(Message):
    day: str


class MonthWindowCloses(Message):
    month: str


async def set_standing_list(work: Work, command: SetStandingList) -> Outcome:
    standing_lists.admit(work.market, work.sender, command)
    year = command.capacity_year
    standing = StandingListRow(
        participant=work.sender,
        capacity_year=year,
        templates=command.templates,
        request=work.request.number,
        set_at=work.at,
    )
    await store.save_standing_list(work.db, standing)
    if not command.templates:
        work.hide(StandingListRow, standing.key())
        return done(f"The standing list for Capacity Year {year} is cleared.")
    work.show(standing)
    if not work.market.in_regime(str(year_start(year + 1) - DAY)):
        return done(
            f"The standing list is held, but Capacity Year {year} is monthly, so it will not be used."
        )
    held = done(f"The standing list for Capacity Year {year} applies to each window that is still to open.")
    return held.warning(*standing_lists.warnings(work.market, work.sender, command, trading_day(work.at)))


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


async def day_window_opens(work: Work, opening: DayWindowOpens) -> None:
    day = opening.day
    first_time = await store.mark_opened(work.db, work.lane, day)
    duty = duties.conversion(work.market, day, work.at)
    daily = work.market.in_regime(day)
    if work.owns(MARKET):
        work.show(duty.met(work.at) if daily else duty.cancelled())
    if not daily:
        return
    converted = set() if first_time else await store.providers_converted(work.db, work.market.facilities, day)
    providers = [provider for provider in books.own_providers(work) if provider not in converted]
    lists = await store.standing_lists(work.db, providers, capacity_year(first_day(day)))
    keys = [key for standing in lists for key in standing_lists.books_for(work.market, standing, day)]
    if not keys:
        return
    by_key = {book.key: book for book in await books.load_all(work, keys)}
    submitted = [d for standing in lists for d in standing_lists.convert(standing, day, by_key, work.at)]
    await books.record(work, by_key.values(), submitted)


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
    opens = window and standing_lists.opening(window, work.at)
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

"""Standing lists, and what happens as a day's window opens and a month's closes."""

from collections.abc import Sequence

from rcm_allocations import store
from rcm_allocations.handlers import books
from rcm_allocations.handlers.publication import MARKET
from rcm_allocations.rules import admission, decisions, duties, standing_lists
from rcm_contracts.allocations import SetStandingList, StandingListRow
from rcm_contracts.base import Message
from rcm_contracts.calendar import DAY, capacity_year, first_day, is_month, year_start
from rcm_contracts.outcomes import Outcome, done
from rcm_contracts.standing import Window
from rcm_runtime.work import Work


class DayWindowOpens(Message):
    day: str


class MonthWindowCloses(Message):
    month: str


async def set_standing_list(work: Work, command: SetStandingList) -> Outcome:
    standing_lists.admit_templates(work.market, work.sender, command.templates)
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
    if not admission.in_regime(work.market, str(year_start(year + 1) - DAY)):
        return done(
            f"The standing list is held, but Capacity Year {year} is monthly, so it will not be used."
        )
    return done(f"The standing list for Capacity Year {year} applies to each window that is still to open.")


async def follow_windows(work: Work, windows: Sequence[Window]) -> None:
    """Set each window's timer, in place of the one from any earlier publication."""
    opened = await store.opened(work.db, work.lane, [window.period for window in windows])
    for window in windows:
        period = window.period
        if is_month(period):
            await work.schedule(f"close/{period}", window.closes, MonthWindowCloses(month=period))
        elif period not in opened:
            await _await_opening(work, window)


async def day_window_opens(work: Work, opening: DayWindowOpens) -> None:
    day = opening.day
    await store.mark_opened(work.db, work.lane, day)
    duty = duties.conversion(work.market, day, work.at)
    daily = admission.in_regime(work.market, day)
    if work.owns(MARKET):
        work.show(duty.met(work.at) if daily else duty.cancelled())
    if not daily:
        return
    lists = await store.standing_lists(work.db, books.own_providers(work), capacity_year(first_day(day)))
    facilities = dict.fromkeys(template.facility for standing in lists for template in standing.templates)
    if not facilities:
        return
    by_facility = {book.facility: book for book in await books.load_all(work, facilities, [day])}
    converted = [d for standing in lists for d in standing_lists.convert(standing, day, by_facility, work.at)]
    await books.record_all(work, by_facility.values(), converted)


async def month_window_closes(work: Work, closing: MonthWindowCloses) -> None:
    facilities = await store.facilities_submitted(work.db, books.own_providers(work), closing.month)
    affected = await books.load_all(work, facilities, [closing.month])
    lapsed = [decisions.lapse(a, work.at) for book in affected for a in book.live if a.status == "submitted"]
    await books.record_all(work, affected, lapsed)


async def _await_opening(work: Work, window: Window) -> None:
    day, opens = window.period, standing_lists.opening(window)
    if opens:
        await work.schedule(f"open/{day}", opens, DayWindowOpens(day=day))
        if work.owns(MARKET):
            work.show(duties.conversion(work.market, day, opens))
    elif (earlier := work.market_before.windows.get(day)) and (opens := standing_lists.opening(earlier)):
        await work.cancel(f"open/{day}")
        if work.owns(MARKET):
            work.show(duties.conversion(work.market, day, opens).cancelled())

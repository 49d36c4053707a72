"""What follows from a change in standing data."""

from collections.abc import Iterator
from typing import NamedTuple

from rcm_allocations import store
from rcm_allocations.handlers import books, excesses, publication, windows
from rcm_allocations.rules import reach
from rcm_allocations.rules.book import BookKey
from rcm_contracts.base import Message
from rcm_contracts.facilities import Facility, days_changed
from rcm_contracts.standing import Holiday, ParameterChange, StandingChanged, Window
from rcm_contracts.timeline import DayRange
from rcm_runtime.work import Work

BOOKS_A_SLICE = 100
_BEFORE_ANY_BOOK = BookKey("", "", "")


class Moved(NamedTuple):
    facility: str
    days: DayRange


class CreditsMoved(Message):
    """The books that a change has yet to reach. The lane is held meanwhile, so no command sees half of it."""

    essential = True

    moved: tuple[Moved, ...]
    # The last book of the first of them that is done.
    after: BookKey | None = None
    # If set, the deadlines of the open excesses after this book have yet to be checked. They come first.
    deadlines_after: BookKey | None = None


async def standing_changed(work: Work, change: StandingChanged) -> None:
    periods = [window.period for window in change.about(Window)]
    # A parameter can change what any facility may trade, and which days need a window.
    new_parameters = bool(change.about(ParameterChange))
    codes = work.market.facilities if new_parameters else [each.facility for each in change.about(Facility)]

    if periods:
        await windows.follow_windows(work, periods)
    if any(_changed_owner(work, each.facility) for each in change.about(Facility)):
        await windows.follow_owners(work)
    if work.owns(publication.MARKET):
        await publication.review(work, windows_changed=bool(periods) or new_parameters)
    moved = tuple(each for code in sorted(codes) for each in _moved(work, code))
    deadlines_after = _BEFORE_ANY_BOOK if periods or change.about(Holiday) else None
    if moved or deadlines_after:
        await follow_credits(work, CreditsMoved(moved=moved, deadlines_after=deadlines_after))


async def follow_credits(work: Work, job: CreditsMoved) -> None:
    if rest := await _take_slice(work, job):
        work.hold()
        work.continue_with(rest)
    else:
        work.release()


async def _take_slice(work: Work, job: CreditsMoved) -> CreditsMoved | None:
    """Returns what is left to do."""
    if job.deadlines_after and (last := await excesses.follow_deadlines(work, job.deadlines_after)):
        return CreditsMoved(moved=job.moved, deadlines_after=last)
    providers, room, after = books.own_providers(work), BOOKS_A_SLICE, job.after
    for place, (facility, days) in enumerate(job.moved):
        keys = await store.books_in(work.db, providers, facility, days, after=after, limit=room)
        had_excess = await store.books_that_had_excess(work.db, keys)
        for book in await books.load_all(work, keys):
            work.show(book.position())
            # Most have none and never had one, and so cost no round trip of their own.
            if book.excess or book.key in had_excess:
                await excesses.review(work, book)
            room -= 1
            if not room or work.is_full:
                return CreditsMoved(moved=job.moved[place:], after=book.key)
        after = None
    return None


def _changed_owner(work: Work, code: str) -> bool:
    return bool(days_changed(work.facility_before(code), work.market.facilities.get(code), "participant"))


def _moved(work: Work, code: str) -> Iterator[Moved]:
    before, after = work.facility_before(code), work.market.facilities.get(code)
    for days in reach.days_moved(work.market_before, before, work.market, after):
        yield Moved(code, days)

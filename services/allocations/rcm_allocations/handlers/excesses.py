"""Amending allocations that no longer fit, and restoring them when they do."""

from collections.abc import Sequence

from rcm_allocations import store
from rcm_allocations.handlers import books
from rcm_allocations.rules import admission, duties, excesses, pro_rata
from rcm_allocations.rules.book import Book, BookKey
from rcm_contracts.allocations import (
    AllocationChanged,
    AmendAllocations,
    Excess,
    ExcessFound,
    ExcessRow,
    ExcessStatus,
)
from rcm_contracts.base import Message
from rcm_contracts.calendar import is_month
from rcm_contracts.outcomes import Outcome, Refused, done
from rcm_contracts.prudential import BookAmendment
from rcm_contracts.timeline import DayRange
from rcm_runtime.work import Work

EXCESSES_A_SLICE = 200


class AmendmentDue(Message):
    """A timer for every excess of a facility and period that is in this lane and has reached its deadline."""

    facility: str
    period: str


async def review(work: Work, book: Book) -> None:
    """Open, update or close a book's excess, and give back what an amendment need no longer take."""
    last, amended_to = await store.last_excess(work.db, book.key)
    if last and last.status == "open":
        await _save(work, excesses.remeasured(last, book, work.at, work.cause.caused_by))
    elif book.excess:
        await _open(work, book)
    if amended_to is not None and book.tradeable > amended_to and not book.excess:
        whole = await books.load_whole(work, book.key)
        await _record(work, whole, pro_rata.restore(whole, await store.as_provider_set(work.db, book.key)))


async def record_and_review(work: Work, held: Sequence[Book], decisions: Sequence[AllocationChanged]) -> None:
    """Carry out decisions that can move an excess, as a withdrawal can."""
    for before, after in zip(held, await books.record(work, held, decisions), strict=True):
        if after.excess != before.excess:
            await review(work, after)


async def follow_deadlines(work: Work, after: BookKey) -> BookKey | None:
    """A holiday, or a window's new close, can move the deadline of an open excess.

    This takes one page of them. If there may be more, it returns the book of the last.
    """
    page = await store.open_excesses_after(work.db, books.own_providers(work), after, EXCESSES_A_SLICE)
    for excess in page:
        if (moved := excesses.rescheduled(work.market, excess, work.at)) != excess:
            await _save(work, moved)
    return _book_of(page[-1]) if len(page) == EXCESSES_A_SLICE else None


async def amend(work: Work, command: AmendAllocations) -> Outcome:
    key = BookKey(work.sender, command.facility, command.period)
    excess, _ = await store.last_excess(work.db, key)
    # One who has parted with the facility may still have an excess to amend.
    if excess is None or excess.status != "open":
        work.market.facility(command.facility, owner=work.sender, days=DayRange.of(command.period))
        admission.require_month(command.period)
        admission.require_regime(work.market, command.period)
        raise Refused("no_excess", f"{command.facility} has no excess open for {command.period}.")
    admission.require_month(command.period)
    book = await books.load_whole(work, key)
    amendments = excesses.amend_by_provider(book, command.amendments)
    await _amend(work, excess, book, "amended_by_provider", amendments)
    await store.set_by_provider(work.db, [named.allocation for named in command.amendments])
    return done(
        f"The excess of {command.facility} for {command.period} is now zero.",
        *amendments[0].grounds,
        *(amendment.finding for amendment in amendments),
    )


async def amendment_due(work: Work, due: AmendmentDue) -> None:
    for excess in await store.open_excesses(work.db, books.own_providers(work), due.facility, due.period):
        if excess.deadline <= work.at:
            with work.caused_by(excess.caused_by):
                await _amend_pro_rata(work, excess)


def _book_of(excess: Excess) -> BookKey:
    return BookKey(excess.participant, excess.facility, excess.period)


async def _open(work: Work, book: Book) -> None:
    number = await store.next_excess_number(work.db, book.key)
    excess = excesses.found(work.market, book, number, work.at, work.cause.caused_by)
    work.send(ExcessFound(subject=book.facility, excess=excess))
    work.show(duties.excess_notice(work.market, excess))
    if excess.deadline <= work.at:
        await _amend_pro_rata(work, excess)
    else:
        await _save(work, excess)


async def _amend_pro_rata(work: Work, excess: Excess) -> None:
    book = await books.load_whole(work, _book_of(excess))
    await _amend(work, excess, book, "amended_pro_rata", pro_rata.amend(book))


async def _amend(
    work: Work, excess: Excess, book: Book, ending: ExcessStatus, amendments: Sequence[AllocationChanged]
) -> None:
    await _save(work, excess.model_copy(update={"status": ending, "closed_at": work.at}))
    await store.keep_providers_figures(work.db, [amendment.allocation.id for amendment in amendments])
    await _record(work, book, amendments)


async def _record(work: Work, book: Book, amendments: Sequence[AllocationChanged]) -> None:
    await books.record(work, [book], amendments)
    await store.set_amended_to(work.db, book.key, book.tradeable)
    before = {allocation.id: allocation.credits for allocation in book.settled}
    for amendment in amendments:
        allocation = amendment.allocation
        work.note_effect("allocation_amended", allocation.id, allocation.provider, amendment.finding.finding)
        if is_month(book.period):
            lowered_by = before[allocation.id] - allocation.credits
            work.send(BookAmendment(allocation=allocation, lowered_by=lowered_by, request=work.cause.request))


async def _save(work: Work, excess: Excess) -> None:
    await store.save_excess(work.db, excess)
    work.show(ExcessRow(**dict(excess)), *duties.excess_amendments(excess))
    timer = f"amend/{excess.period}/{excess.facility}/{excess.participant}"
    if excess.status == "open":
        await work.schedule(
            timer, excess.deadline, AmendmentDue(facility=excess.facility, period=excess.period)
        )
    else:
        await work.cancel(timer)

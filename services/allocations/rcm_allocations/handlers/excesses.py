"""Following credits as they change, and amending allocations that no longer fit."""

from rcm_allocations import store
from rcm_allocations.handlers import books
from rcm_allocations.rules import admission, duties, excesses
from rcm_allocations.rules.book import Book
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
from rcm_runtime.work import Work


class AmendmentDue(Message):
    facility: str
    period: str


async def follow_credits(work: Work, code: str) -> None:
    """Review each period that a facility has allocations for, if its tradeable credits have moved."""
    now, before = work.market.facilities[code], work.market_before.facilities.get(code)
    if before is None or not work.owns(now.participant):
        return
    # A change that is sent again as a dead letter is already in the market, so there is nothing to compare.
    resent = work.market_before is work.market
    moved = [
        period
        for period in await store.periods_allocated(work.db, code)
        if resent or work.market.tradeable(now, period) != work.market_before.tradeable(before, period)
    ]
    for book in await books.load_all(work, [code], moved) if moved else ():
        work.show(book.position())
        await review(work, book)


async def review(work: Work, book: Book) -> None:
    """Open, update or close a book's excess."""
    last = await store.last_excess(work.db, book.facility, book.period)
    if last and last.status == "open":
        await _save(work, excesses.remeasured(last, book, work.at))
    elif book.excess:
        excess = excesses.found(work.market, book, last.number + 1 if last else 1, work.at)
        work.send(ExcessFound(subject=book.facility, excess=excess))
        work.show(duties.excess_notice(work.market, excess))
        if excess.deadline <= work.at:
            await _amend(work, excess, book, "amended_pro_rata", excesses.amend_pro_rata(book))
        else:
            await _save(work, excess)
            due = AmendmentDue(facility=book.facility, period=book.period)
            await work.schedule(_timer(excess), excess.deadline, due)


async def amend(work: Work, command: AmendAllocations) -> Outcome:
    work.market.facility(command.facility, owner=work.sender)
    admission.require_month(command.period)
    excess = await store.last_excess(work.db, command.facility, command.period)
    if excess is None or excess.status != "open":
        admission.require_regime(work.market, command.period)
        raise Refused("no_excess", f"{command.facility} has no excess open for {command.period}.")
    book = await books.load(work, command.facility, command.period)
    amendments = excesses.amend_by_provider(book, command.amendments)
    await _amend(work, excess, book, "amended_by_provider", amendments)
    return done(
        f"The excess of {command.facility} for {command.period} is now zero.",
        *amendments[0].grounds,
        *(amendment.finding for amendment in amendments),
    )


async def amendment_due(work: Work, due: AmendmentDue) -> None:
    excess = await store.last_excess(work.db, due.facility, due.period)
    if excess and excess.status == "open":
        book = await books.load(work, due.facility, due.period)
        await _amend(work, excess, book, "amended_pro_rata", excesses.amend_pro_rata(book))


async def _amend(
    work: Work, excess: Excess, book: Book, ending: ExcessStatus, amendments: list[AllocationChanged]
) -> None:
    await books.record(work, book, amendments)
    await _save(work, excess.model_copy(update={"status": ending, "closed_at": work.at}))
    if is_month(book.period):
        before = {allocation.id: allocation.credits for allocation in book.settled}
        for allocation in (amendment.allocation for amendment in amendments):
            lowered_by = before[allocation.id] - allocation.credits
            work.send(BookAmendment(allocation=allocation, lowered_by=lowered_by, request=work.cause.request))


async def _save(work: Work, excess: Excess) -> None:
    await store.save_excess(work.db, excess)
    work.show(ExcessRow(**dict(excess)), *duties.excess_amendments(excess))
    if excess.status != "open":
        await work.cancel(_timer(excess))


def _timer(excess: Excess) -> str:
    return f"amend/{excess.period}/{excess.facility}"

"""Loading books, and recording decisions: the store, the views and the notices, always together."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from rcm_allocations import store
from rcm_allocations.rules.book import Book
from rcm_contracts.allocations import Allocation, AllocationChanged, AllocationHistoryRow, AllocationRow
from rcm_runtime.work import Work


async def load_all(work: Work, facilities: Collection[str], periods: Collection[str]) -> list[Book]:
    live: dict[tuple[str, str], list[Allocation]] = defaultdict(list)
    for allocation in await store.live(work.db, facilities, periods):
        live[allocation.facility, allocation.period].append(allocation)
    return [
        Book(
            provider=facility.participant,
            facility=facility.facility,
            period=period,
            tradeable=work.market.tradeable(facility, period),
            live=tuple(live[facility.facility, period]),
        )
        for facility in map(work.market.facility, facilities)
        for period in periods
    ]


async def load(work: Work, facility: str, period: str) -> Book:
    (book,) = await load_all(work, [facility], [period])
    return book


async def record_all(work: Work, books: Iterable[Book], decisions: Sequence[AllocationChanged]) -> list[Book]:
    """Carry out decisions, in order, and return their books as they then stand."""
    await store.save(work.db, [decision.allocation for decision in decisions])
    changed: dict[tuple[str, str], list[Allocation]] = defaultdict(list)
    for decision in decisions:
        allocation = decision.allocation
        changed[allocation.facility, allocation.period].append(allocation)
        work.show(AllocationRow(**dict(allocation)), *_history(work, decision))
        work.send(decision)
    after = [book.after(*changed[book.facility, book.period]) for book in books]
    work.show(*(book.position() for book in after))
    return after


async def record(work: Work, book: Book, decisions: Sequence[AllocationChanged]) -> Book:
    (after,) = await record_all(work, [book], decisions)
    return after


def own_providers(work: Work) -> list[str]:
    return [participant for participant in work.market.participants if work.owns(participant)]


def _history(work: Work, decision: AllocationChanged) -> list[AllocationHistoryRow]:
    allocation, request = decision.allocation, work.cause.request
    return [
        AllocationHistoryRow(
            participant=participant,
            allocation=allocation.id,
            at=work.at,
            request=request.number if request else None,
            change=decision.change,
            status=allocation.status,
            credits=allocation.credits,
            reason=decision.reason_for(participant),
            explanation=decision.explanation_for(participant),
        )
        for participant in decision.witnesses
    ]

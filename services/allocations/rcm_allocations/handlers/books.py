"""Loading books, and recording decisions: the store, the views and the notices, always together."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from rcm_allocations import store
from rcm_allocations.rules.book import LIVE, Book, BookKey
from rcm_contracts.allocations import Allocation, AllocationChanged, AllocationHistoryRow, AllocationRow
from rcm_contracts.quantities import ZERO
from rcm_runtime.work import Work


async def load_all(work: Work, keys: Collection[BookKey], listing: Sequence[Allocation] = ()) -> list[Book]:
    """Books that list the given stored allocations, and have the others only as totals."""
    listed = _by_book(allocation for allocation in listing if allocation.status in LIVE)
    unlisted = await store.live_totals(work.db, keys, but_for=[allocation.id for allocation in listing])
    return [Book(*key, _tradeable(work, key), tuple(listed[key]), unlisted[key]) for key in keys]


async def load(work: Work, key: BookKey, listing: Allocation | None = None) -> Book:
    (book,) = await load_all(work, [key], [listing] if listing else [])
    return book


async def load_for(work: Work, allocations: Sequence[Allocation]) -> list[Book]:
    return await load_all(work, dict.fromkeys(map(BookKey.of, allocations)), allocations)


async def load_whole(work: Work, key: BookKey) -> Book:
    return Book(*key, _tradeable(work, key), tuple(await store.live(work.db, key)))


async def record(work: Work, books: Iterable[Book], decisions: Sequence[AllocationChanged]) -> list[Book]:
    """Carry out decisions, in order, and return their books as they then stand."""
    await store.save(work.db, [decision.allocation for decision in decisions])
    for decision in decisions:
        work.show(AllocationRow(**dict(decision.allocation)), *_history(work, decision))
        work.send(decision)
    changed = _by_book(decision.allocation for decision in decisions)
    after = [book.after(*changed[book.key]) for book in books]
    work.show(*(book.position() for book in after))
    return after


def own_providers(work: Work) -> list[str]:
    return [participant for participant in work.market.participants if work.owns(participant)]


def _tradeable(work: Work, key: BookKey) -> Decimal:
    facility = work.market.facilities.get(key.facility)
    return work.market.tradeable(facility, key.period, key.provider) if facility else ZERO


def _by_book(allocations: Iterable[Allocation]) -> dict[BookKey, list[Allocation]]:
    books: dict[BookKey, list[Allocation]] = defaultdict(list)
    for allocation in allocations:
        books[BookKey.of(allocation)].append(allocation)
    return books


def _history(work: Work, decision: AllocationChanged) -> list[AllocationHistoryRow]:
    allocation, request = decision.allocation, work.cause.request
    return [
        AllocationHistoryRow(
            participant=participant,
            allocation=allocation.id,
            at=work.at,
            request=request.number if request else None,
            caused_by=None if request else work.cause.caused_by,
            change=decision.change,
            status=allocation.status,
            credits=allocation.credits,
            reason=decision.reason_for(participant),
            explanation=decision.explanation_for(participant),
        )
        for participant in decision.witnesses
    ]

"""Loading books, and recording decisions: the store, the views and the notices, always together."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from rcm_allocations import store
from rcm_allocations.rules.book import Book, BookKey
from rcm_contracts.allocations import Allocation, AllocationChanged, AllocationHistoryRow, AllocationRow
from rcm_contracts.quantities import ZERO
from rcm_runtime.work import Work


async def load_all(work: Work, keys: Collection[BookKey]) -> list[Book]:
    live = _by_book(await store.live(work.db, keys))
    return [Book(*key, tradeable=_tradeable(work, key), live=tuple(live[key])) for key in keys]


async def load(work: Work, key: BookKey) -> Book:
    (book,) = await load_all(work, [key])
    return book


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

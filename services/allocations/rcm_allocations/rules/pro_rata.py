"""The operator's pro-rata amendment (Monthly 7.1.6, Daily 7.1.6), and working it out again."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rcm_allocations.rules.book import Book
from rcm_allocations.rules.decisions import amended
from rcm_contracts.allocations import AllocationChanged
from rcm_contracts.calendar import is_month
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import ZERO, figure, round_down

THOUSANDTH = Decimal("0.001")


class Share(NamedTuple):
    credits: Decimal
    working: Working


def amend(book: Book) -> list[AllocationChanged]:
    """Scale each allocation to its share of what is tradeable."""
    shares = _shares(book, {a.id: a.credits for a in book.settled}, book.tradeable, "the tradeable credits")
    return [
        amended(
            a,
            shares[a.id].credits,
            "amended_pro_rata",
            clause=_clause(book),
            grounds=(book.measure(), shares[a.id].working),
        )
        for a in book.settled
        if shares[a.id].credits != a.credits
    ]


def restore(book: Book, as_provider_set: Mapping[str, Decimal]) -> list[AllocationChanged]:
    """Ruling: when credits return, the amendment is worked out again from the provider's own figures.

    None is lowered. So one that already has more than its share keeps that, as does one that is only
    submitted, and the others share the rest.
    """
    if not book.free:
        return []
    present = {a.id: a.credits for a in book.settled}
    wanted = {id: as_provider_set.get(id, credits) for id, credits in present.items()}
    room = book.tradeable - book.total("submitted")
    while keeping := [id for id, exact in _exact(wanted, room).items() if exact < present[id]]:
        room -= sum(present[id] for id in keeping)
        wanted = {id: credits for id, credits in wanted.items() if id not in keeping}
    if sum(wanted.values()) <= room:
        shares = {id: Share(credits, _in_full(book, wanted, room)) for id, credits in wanted.items()}
    else:
        left = "" if room == book.tradeable else " left by allocations that keep their figures"
        shares = _shares(book, wanted, room, f"the tradeable credits{left}")
    return [
        amended(
            a,
            shares[a.id].credits,
            "restored_pro_rata",
            clause=_clause(book),
            grounds=(shares[a.id].working,),
        )
        for a in book.settled
        if a.id in shares and shares[a.id].credits > a.credits
    ]


def _exact(wanted: Mapping[str, Decimal], room: Decimal) -> dict[str, Fraction]:
    total = sum(wanted.values(), ZERO)
    scale = Fraction(room) / Fraction(total) if total > max(room, ZERO) else Fraction(1)
    return {id: Fraction(credits) * scale for id, credits in wanted.items()}


def _shares(book: Book, wanted: Mapping[str, Decimal], room: Decimal, of_what: str) -> dict[str, Share]:
    """Each is rounded down, so a day may fall short (Daily 7.1.5).

    A month must sum exactly (Monthly 7.1.3), so the leftover thousandths go to the largest remainders, the
    earlier submission first.
    """
    exact, total = _exact(wanted, room), sum(wanted.values(), ZERO)
    floors = {id: round_down(share) for id, share in exact.items()}
    leftover = int((room - sum(floors.values())) / THOUSANDTH) if is_month(book.period) else 0
    topped_up = set(sorted(exact, key=lambda each: Fraction(floors[each]) - exact[each])[:leftover])
    shares = {}
    for id, before in wanted.items():
        credits = floors[id] + (THOUSANDTH if id in topped_up else 0)
        rounding = "rounded down, with a leftover thousandth added" if id in topped_up else "rounded down"
        shares[id] = Share(
            credits,
            Working(
                clause=_clause(book),
                finding=f"Its share of {of_what}, {rounding}, is {figure(credits)}.",
                inputs={"before": figure(before), "allocated": figure(total), "tradeable": figure(room)},
                arithmetic=f"{figure(before)} / {figure(total)} x {figure(room)} = {figure(exact[id])}",
            ),
        )
    return shares


def _in_full(book: Book, wanted: Mapping[str, Decimal], room: Decimal) -> Working:
    total = sum(wanted.values(), ZERO)
    return Working(
        clause=_clause(book),
        finding=f"The allocations, as {book.provider} last set them, now fit the tradeable credits.",
        inputs={"allocated": figure(total), "tradeable": figure(room)},
        arithmetic=f"{figure(total)} ≤ {figure(room)}",
    )


def _clause(book: Book) -> str:
    return "Monthly 7.1.6" if is_month(book.period) else "Daily 7.1.6"

"""Too many allocated: finding an excess, and the amendments that end it (Monthly 7, Daily 7)."""

from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction

from rcm_allocations.rules.book import Book
from rcm_allocations.rules.decisions import changed
from rcm_contracts.allocations import SETTLED, Allocation, AllocationChanged, Amendment, Change, Excess
from rcm_contracts.calendar import DAY, at, first_day, is_month
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.quantities import ZERO, figure, round_down
from rcm_contracts.standing import Market

THOUSANDTH = Decimal("0.001")
FIVE_PM = time(17)


def found(market: Market, book: Book, number: int, moment: datetime) -> Excess:
    """A new excess and its deadlines, which stay as they are however the credits move afterwards."""
    if is_month(book.period):
        # Monthly 7.1.4: two Business Days for the provider, and a third for the operator.
        deadline, operator_due = (
            market.business_days.within(2, moment),
            market.business_days.within(3, moment),
        )
    else:
        # Daily 7.1.4. A fall that is recorded after these times is amended at once.
        day = first_day(book.period)
        deadline = max(moment, at(_scheduling_day(market, day), FIVE_PM))
        operator_due = max(moment, at(day, FIVE_PM))
    return Excess(
        participant=book.provider,
        facility=book.facility,
        period=book.period,
        number=number,
        tradeable=book.tradeable,
        allocated=book.total(*SETTLED),
        excess=book.excess,
        notified_at=moment,
        deadline=deadline,
        operator_due=operator_due,
        explanation=(_measure(book),),
    )


def remeasured(excess: Excess, book: Book, moment: datetime) -> Excess:
    """An open excess after credits or allocations have moved. If it has gone, the matter is closed."""
    if not book.excess:
        explanation = (*excess.explanation, _measure(book))
        return excess.model_copy(
            update={"status": "cleared", "closed_at": moment, "explanation": explanation}
        )
    return excess.model_copy(
        update={
            "tradeable": book.tradeable,
            "allocated": book.total(*SETTLED),
            "excess": book.excess,
            "explanation": (_measure(book),),
        }
    )


def amend_by_provider(book: Book, amendments: Sequence[Amendment]) -> list[AllocationChanged]:
    """Monthly 7.1.3: accepted allocations are lowered, never raised, until the excess is exactly zero."""
    measure = _measure(book)
    now = {allocation.id: allocation.credits for allocation in book.settled}
    for amendment in amendments:
        if amendment.allocation not in now:
            fault = f"is not an accepted allocation of {book.facility} for {book.period}"
        elif amendment.credits > now[amendment.allocation]:
            fault = f"may be lowered from {figure(now[amendment.allocation])} credits, but not raised"
        else:
            continue
        raise Refused("excess_not_zero", f"{amendment.allocation} {fault}.", measure)

    wanted = now | {amendment.allocation: amendment.credits for amendment in amendments}
    total = sum(wanted.values(), ZERO)
    miss = total - book.tradeable
    result = Working(
        clause="Monthly 7.1.3",
        finding=(
            f"Amended, the accepted allocations come to {figure(total)} credits, "
            + (f"{figure(abs(miss))} {'more' if miss > 0 else 'fewer'} than" if miss else "exactly")
            + f" the {figure(book.tradeable)} that are tradeable."
        ),
        inputs={"amended": figure(total), "tradeable": figure(book.tradeable)},
        arithmetic=f"{figure(total)} - {figure(book.tradeable)} = {figure(miss)}",
    )
    if miss:
        raise Refused(
            "excess_not_zero", f"{result.finding} The excess must be exactly zero.", measure, result
        )
    return [
        _lowered(
            allocation, wanted[allocation.id], "amended_by_provider", "Monthly 7.1.4(a)", measure, result
        )
        for allocation in book.settled
        if wanted[allocation.id] != allocation.credits
    ]


def amend_pro_rata(book: Book) -> list[AllocationChanged]:
    """Monthly 7.1.6 and Daily 7.1.6: scale each to its share of what is tradeable, and round down.

    A month must sum exactly (7.1.3), so the leftover thousandths go to the largest remainders, the earlier
    submission first. A day may fall short (7.1.5).
    """
    allocations, total = book.settled, book.total(*SETTLED)
    monthly = is_month(book.period)
    exact = {a.id: Fraction(a.credits) * Fraction(book.tradeable) / Fraction(total) for a in allocations}
    floors = {id: round_down(share) for id, share in exact.items()}
    leftover = int((book.tradeable - sum(floors.values())) / THOUSANDTH) if monthly else 0
    topped_up = set(sorted(exact, key=lambda each: Fraction(floors[each]) - exact[each])[:leftover])

    clause, measure = "Monthly 7.1.6" if monthly else "Daily 7.1.6", _measure(book)
    amendments = []
    for a in allocations:
        credits = floors[a.id] + (THOUSANDTH if a.id in topped_up else 0)
        rounding = "rounded down, with a leftover thousandth added" if a.id in topped_up else "rounded down"
        share = Working(
            clause=clause,
            finding=f"Its share of the tradeable credits, {rounding}, is {figure(credits)}.",
            inputs={
                "before": figure(a.credits),
                "allocated": figure(total),
                "tradeable": figure(book.tradeable),
            },
            arithmetic=(
                f"{figure(a.credits)} / {figure(total)} x {figure(book.tradeable)} = {figure(exact[a.id])}"
            ),
        )
        if credits != a.credits:
            amendments.append(_lowered(a, credits, "amended_pro_rata", clause, measure, share))
    return amendments


def _scheduling_day(market: Market, day: date) -> date:
    return day - market.parameters(day).scheduling_days_before * DAY


def _measure(book: Book) -> Working:
    allocated = book.total(*SETTLED)
    return Working(
        clause="Monthly 7.1.2" if is_month(book.period) else "Daily 7.1.2",
        finding=(
            f"{book.facility} has {figure(allocated)} credits allocated for {book.period} and "
            f"{figure(book.tradeable)} tradeable: {figure(book.excess) if book.excess else 'none'} too many."
        ),
        inputs={"allocated": figure(allocated), "tradeable": figure(book.tradeable)},
        arithmetic=f"{figure(allocated)} - {figure(book.tradeable)} = {figure(allocated - book.tradeable)}",
    )


def _lowered(
    a: Allocation, credits: Decimal, change: Change, clause: str, *grounds: Working
) -> AllocationChanged:
    how = f"by {a.provider}" if change == "amended_by_provider" else "pro rata"
    finding = (
        f"The allocation of {a.facility} from {a.provider} to {a.recipient} for {a.period} is lowered {how} "
        f"from {figure(a.credits)} to {figure(credits)} credits, because its tradeable credits fell."
    )
    return changed(a.model_copy(update={"credits": credits}), change, clause, finding, grounds)

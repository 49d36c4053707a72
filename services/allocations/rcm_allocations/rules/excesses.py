"""Too many allocated: finding an excess, and the provider's amendment that ends it (Monthly 7, Daily 7)."""

from collections.abc import Sequence
from datetime import datetime, time

from rcm_allocations.rules.book import Book
from rcm_allocations.rules.decisions import amended
from rcm_contracts.allocations import SETTLED, AllocationChanged, Amendment, Excess
from rcm_contracts.calendar import at, first_day, is_month
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.quantities import ZERO, figure
from rcm_contracts.standing import Market

FIVE_PM = time(17)


def _deadlines(market: Market, period: str, notified: datetime) -> tuple[datetime, datetime]:
    """When the allocations are scaled pro rata, and when that would be late."""
    if is_month(period):
        # Monthly 7.1.4: two Business Days for the provider, and a third for the operator.
        return market.business_days.within(2, notified), market.business_days.within(3, notified)
    # Daily 7.1.4. A fall that is recorded after these times is amended at once.
    day, window = first_day(period), market.windows.get(period)
    closes = window.closes if window else market.scheduling_deadline(day)
    return max(notified, closes), max(notified, at(day, FIVE_PM))


def found(market: Market, book: Book, number: int, moment: datetime, caused_by: int | None = None) -> Excess:
    """A new excess and its deadlines, which stay as they are however the credits move afterwards."""
    deadline, operator_due = _deadlines(market, book.period, moment)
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
        caused_by=caused_by,
        explanation=(book.measure(),),
    )


def rescheduled(market: Market, excess: Excess, now: datetime) -> Excess:
    """A new holiday puts back a month's deadline, and nothing brings one forward. A day's is its window's."""
    deadline, operator_due = _deadlines(market, excess.period, excess.notified_at)
    earliest = excess.deadline if is_month(excess.period) else now
    return excess.model_copy(
        update={"deadline": max(deadline, earliest), "operator_due": max(operator_due, excess.operator_due)}
    )


def remeasured(excess: Excess, book: Book, moment: datetime, caused_by: int | None = None) -> Excess:
    """An open excess after credits or allocations have moved. If it has gone, the matter is closed."""
    if not book.excess:
        explanation = (*excess.explanation, book.measure())
        return excess.model_copy(
            update={"status": "cleared", "closed_at": moment, "explanation": explanation}
        )
    return excess.model_copy(
        update={
            "tradeable": book.tradeable,
            "allocated": book.total(*SETTLED),
            "excess": book.excess,
            "caused_by": caused_by if book.excess > excess.excess else excess.caused_by,
            "explanation": (book.measure(),),
        }
    )


def amend_by_provider(book: Book, amendments: Sequence[Amendment]) -> list[AllocationChanged]:
    """Monthly 7.1.3: accepted allocations are lowered, never raised, until the excess is exactly zero."""
    measure = book.measure()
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
    direction = "more" if miss > 0 else "fewer"
    comparison = f"{figure(abs(miss))} {direction} than" if miss else "exactly"
    result = Working(
        clause="Monthly 7.1.3",
        finding=(
            f"Amended, the accepted allocations come to {figure(total)} credits, "
            f"{comparison} the {figure(book.tradeable)} that are tradeable."
        ),
        inputs={"amended": figure(total), "tradeable": figure(book.tradeable)},
        arithmetic=f"{figure(total)} - {figure(book.tradeable)} = {figure(miss)}",
    )
    if miss:
        raise Refused(
            "excess_not_zero", f"{result.finding} The excess must be exactly zero.", measure, result
        )
    return [
        amended(a, wanted[a.id], "amended_by_provider", clause="Monthly 7.1.4(a)", grounds=(measure, result))
        for a in book.settled
        if wanted[a.id] != a.credits
    ]

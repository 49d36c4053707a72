"""The updated Outstanding Amount, and the check that an action leaves a Trading Margin."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Self

from rcm_contracts.allocations import Allocation
from rcm_contracts.calendar import capacity_year, first_day, in_words
from rcm_contracts.outcomes import Working
from rcm_contracts.prudential import CheckMargin, MarginReason, MarginRow, MarginVerdict
from rcm_contracts.quantities import ZERO, cents, dollars, figure, round_down
from rcm_contracts.standing import Market
from rcm_prudential.rules.exposure import days_through, exposure
from rcm_prudential.rules.positions import Position, last_complete_day


@dataclass(frozen=True)
class Booking:
    """A change in a participant's credits for a month: positive for more received, or fewer given."""

    participant: str
    facility: str
    month: str
    credits: Decimal


@dataclass(frozen=True)
class Account:
    """A prudential run, and what has been booked since."""

    participant: str
    trading_limit: Decimal
    last_calculated: Decimal
    through: date
    recorded_at: datetime
    since: tuple[Booking, ...] = ()
    # When the Trading Limit was changed alone, if it is not the run's.
    limit_set_at: datetime | None = None

    @classmethod
    def of(cls, participant: str, position: Position, since: tuple[Booking, ...]) -> Self:
        run, new_limit = position.run, position.new_limit
        return cls(
            participant=participant,
            trading_limit=(new_limit or run).trading_limit,
            last_calculated=run.outstanding_amount,
            through=run.through,
            recorded_at=run.at,
            since=since,
            limit_set_at=new_limit.at if new_limit else None,
        )


def bookings(allocation: Allocation, change: Decimal) -> list[Booking]:
    """Both sides of a change in what is accepted. Allocating to oneself moves nothing (Monthly 8.1.2)."""
    if allocation.provider == allocation.recipient:
        return []
    return [
        Booking(allocation.provider, allocation.facility, allocation.period, -change),
        Booking(allocation.recipient, allocation.facility, allocation.period, change),
    ]


def booked_by(check: CheckMargin, verdict: MarginVerdict) -> list[Booking]:
    """An acceptance or a reversal that passed. A submission books nothing."""
    if verdict.reason or check.action == "submit":
        return []
    credits = check.allocation.credits
    return bookings(check.allocation, credits if check.action == "accept" else -credits)


def updated_amount(market: Market, account: Account) -> tuple[Fraction | None, Working]:
    """Monthly 8.1.3. It is not known while a change that counts has no price, which an undo can take away."""
    amount = Fraction(account.last_calculated)
    terms = [figure(amount, 9)]
    inputs = {"last_calculated": dollars(account.last_calculated), "through": account.through.isoformat()}
    unpriced: set[int] = set()
    for booking in account.since:
        if not (booking.credits and days_through(booking.month, account.through)):
            continue
        year = capacity_year(first_day(booking.month))
        price = market.price(year, market.facilities.get(booking.facility))
        if price is None:
            unpriced.add(year)
            continue
        worth = exposure(market, price, booking.month, account.through)
        if change := Fraction(booking.credits) * worth.per_credit:
            amount -= change
            terms.append(f"({figure(booking.credits)} credits x {worth})")
    if unpriced:
        finding = (
            f"{account.participant}'s Outstanding Amount cannot be worked out: allocations that have changed "
            "since the last prudential run have no Reserve Capacity Price for Capacity Year "
            f"{' or '.join(map(str, sorted(unpriced)))}."
        )
        return None, Working(clause="Monthly 8.1.3", finding=finding, inputs=inputs)
    changed = len(terms) > 1
    return amount, Working(
        clause="Monthly 8.1.3",
        finding=(
            f"{account.participant}'s Outstanding Amount, what it owes the market operator, is "
            f"{dollars(amount)}: the last prudential run's figure"
            f"{', updated for allocations that have changed since' if changed else ''}."
        ),
        inputs=inputs,
        arithmetic=f"{' - '.join(terms)} = {figure(amount)}" if changed else None,
    )


def margin(market: Market, account: Account) -> MarginRow:
    amount, updated = updated_amount(market, account)
    left, explanation = None, [updated]
    if amount is not None:
        left = Fraction(account.trading_limit) - amount
        remaining = Working(
            clause="Monthly 8.1.1",
            finding=f"The Trading Margin, the Trading Limit less that amount, is {dollars(left)}.",
            inputs=_limit(account),
            arithmetic=f"{figure(account.trading_limit, 9)} - {_term(amount)} = {figure(left)}",
        )
        explanation.append(remaining)
    return MarginRow(
        participant=account.participant,
        trading_limit=cents(account.trading_limit),
        last_calculated=cents(account.last_calculated),
        outstanding_amount=None if amount is None else cents(amount),
        trading_margin=None if left is None else cents(left),
        through=account.through,
        recorded_at=account.recorded_at,
        explanation=tuple(explanation),
    )


def in_brief(row: MarginRow) -> str:
    if row.trading_margin is None:
        return f"{row.participant}'s Trading Margin cannot be worked out until a missing price is set."
    return f"{row.participant} has a Trading Margin of {dollars(row.trading_margin)}."


def assess(market: Market, check: CheckMargin, account: Account | None) -> MarginVerdict:
    """Monthly 8.1.4: the check fails if the margin would be below zero after the action's own effect."""
    allocation = check.allocation
    last_complete = last_complete_day(check.request.received_at)
    days = len(days_through(allocation.period, last_complete))

    def unknown(reason: MarginReason, gap: str, delta: Decimal | None, *known: Working) -> MarginVerdict:
        why = Working(clause="Monthly 8.1.3", finding=f"The Trading Margin cannot be assessed: {gap}.")
        return MarginVerdict(
            reason=reason, days_exposed=days, delta_oa=delta, affordable=ZERO, explanation=(*known, why)
        )

    if check.monthly_price is None:
        return unknown("no_price", f"no Reserve Capacity Price is set for {allocation.period}", None)
    worth = exposure(market, check.monthly_price, allocation.period, last_complete)

    if allocation.provider == allocation.recipient:
        cost = delta = Fraction(0)
        effect = Working(
            clause="Monthly 8.1.2", finding="An allocation to oneself changes nothing that is owed."
        )
    else:
        cost = worth.per_credit
        delta = Fraction(allocation.credits) * cost
        effect = Working(
            clause="Monthly 8.1.4",
            finding=(
                f"With {days} of the month's Trading Days complete, parting with "
                f"{figure(allocation.credits)} credits adds {dollars(delta)} (ΔOA) to what "
                f"{check.participant} owes, GST included."
            ),
            inputs={"days_exposed": str(days), "monthly_price": dollars(worth.monthly_price)},
            arithmetic=f"{figure(allocation.credits)} credits x {worth} = {figure(delta)}",
        )
    if account is None:
        return unknown(
            "no_position", f"{check.participant} has no prudential run on file", cents(delta), effect
        )

    amount, updated = updated_amount(market, account)
    if amount is None:
        return unknown("no_price", "the Outstanding Amount is not known", cents(delta), updated, effect)
    before = Fraction(account.trading_limit) - amount
    after = before - delta
    verdict = Working(
        clause="Monthly 8.1.1",
        finding=(
            f"{check.participant} keeps a Trading Margin of {dollars(after)}, which is not negative."
            if after >= 0
            else f"{check.participant}'s Trading Margin would be negative by {_shortfall(after)}."
        ),
        inputs=_limit(account),
        arithmetic=(
            f"{figure(account.trading_limit, 9)} - ({figure(amount)} + {figure(delta)}) = {figure(after)}"
        ),
    )
    return MarginVerdict(
        reason="negative_margin" if after < 0 else None,
        days_exposed=days,
        delta_oa=cents(delta),
        trading_margin=cents(after),
        affordable=_affordable(before, cost),
        explanation=(updated, effect, verdict),
    )


def _affordable(margin: Fraction, cost: Fraction) -> Decimal | None:
    """The most credits that would pass at this cost each, or None if any number would."""
    if margin < 0:
        return ZERO
    return round_down(margin / cost) if cost else None


def _limit(account: Account) -> dict[str, str]:
    since = {"limit_set_at": in_words(account.limit_set_at)} if account.limit_set_at else {}
    return {"trading_limit": dollars(account.trading_limit), **since}


def _term(value: Fraction) -> str:
    return f"({figure(value)})" if value < 0 else figure(value)


def _shortfall(after: Fraction) -> str:
    return dollars(-after) if cents(after) else "less than a cent"

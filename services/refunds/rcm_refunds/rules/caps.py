"""The most that can be refunded in a Capacity Year (4.26.3(a) and 4.26.3A(a))."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rcm_contracts.calendar import capacity_year, days_of, first_day, months_of
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import ZERO, dollars, figure
from rcm_contracts.refunds import Gap
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange
from rcm_refunds.rules.charges import no_price


@dataclass(frozen=True)
class Cap:
    """An amount and how it was found, or the gaps that prevent it."""

    amount: Fraction | None
    workings: tuple[Working, ...] = ()
    gaps: tuple[Gap, ...] = ()


def load_cap(market: Market, participant: str, load: Facility, month: str) -> Cap:
    """4.26.3A(a): twelve times the price, times the most credits held on any of its days of the month."""
    year = capacity_year(first_day(month))
    credits = max(_load_credits(load, participant, day) for day in days_of(month))
    if not credits:
        finding = f"The year's cap is {dollars(0)}: {participant} held no credits for the load in the month."
        return Cap(Fraction(), (Working(clause="Refunds 4.26.3A(a)", finding=finding),))
    price = market.price(year, load)
    if price is None:
        return Cap(None, gaps=(no_price(year, load.facility),))
    amount = 12 * Fraction(price) * Fraction(credits)
    working = Working(
        clause="Refunds 4.26.3A(a)",
        finding=f"The year's cap is {dollars(amount)}: twelve months' payment for the load's credits.",
        inputs={"monthly price": figure(price, 12), "most credits held in the month": figure(credits)},
        arithmetic=f"12 x {figure(price, 12)} x {figure(credits)} = {figure(amount)}",
    )
    return Cap(amount, (working,))


def maximum_participant_refund(market: Market, participant: str, year: int) -> Cap:
    """4.26.3(a): the year's sum of price times each month's mean credits, over all its generators."""
    amount, terms, gaps = Fraction(), {}, []
    for code, facility in sorted(market.facilities.items()):
        if not (credit_months := _credit_months(facility, participant, year)):
            continue
        if (price := market.price(year, facility)) is None:
            gaps.append(no_price(year, code))
            continue
        amount += Fraction(price) * credit_months
        terms[code] = f"{figure(price, 12)} x {figure(credit_months)}"
    if gaps:
        return Cap(None, gaps=tuple(gaps))
    working = Working(
        clause="Refunds 4.26.3(a)",
        finding=f"The Maximum Participant Refund is {dollars(amount)}: for each generator, "
        f"its monthly price times the sum of each month's mean credits.{_only_own_days(market, terms, year)}",
        inputs=terms,
        arithmetic=f"{' + '.join(terms.values())} = {figure(amount)}" if terms else None,
    )
    return Cap(amount, (working,))


def _only_own_days(market: Market, generators: Iterable[str], year: int) -> str:
    days = DayRange.of_year(year)
    changed = [
        code
        for code in generators
        if len({(then.participant, then.is_generator) for _, then in market.facilities[code].spans(days)}) > 1
    ]
    return (
        f" For {', '.join(changed)}, only the days as this participant's generator count." if changed else ""
    )


def _credit_months(facility: Facility, participant: str, year: int) -> Fraction:
    if year not in facility.assignments or participant not in facility.owners(DayRange.of_year(year)):
        return Fraction()
    total = Fraction()
    for days in map(days_of, months_of(year)):
        total += Fraction(sum(_generator_credits(facility, participant, day) for day in days)) / len(days)
    return total


def _generator_credits(facility: Facility, participant: str, day: date) -> Decimal:
    then = facility.on(day)
    return facility.held(day) if then.participant == participant and then.is_generator else ZERO


def _load_credits(facility: Facility, participant: str, day: date) -> Decimal:
    then = facility.on(day)
    is_programme = then.kind is FacilityKind.DEMAND_SIDE_PROGRAMME
    return facility.held(day) if then.participant == participant and is_programme else ZERO

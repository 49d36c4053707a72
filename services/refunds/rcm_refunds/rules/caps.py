"""The most that can be refunded in a Capacity Year (4.26.3(a) and 4.26.3A(a))."""

from dataclasses import dataclass
from fractions import Fraction

from rcm_contracts.calendar import capacity_year, days_of, first_day, months_of
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import dollars, figure
from rcm_contracts.refunds import Gap
from rcm_contracts.standing import Market
from rcm_refunds.rules.charges import no_price


@dataclass(frozen=True)
class Cap:
    """An amount and how it was found, or the gaps that prevent it."""

    amount: Fraction | None
    workings: tuple[Working, ...] = ()
    gaps: tuple[Gap, ...] = ()


def load_cap(market: Market, load: Facility, month: str) -> Cap:
    """4.26.3A(a): twelve times the price, times the most credits held on any day of the month."""
    year = capacity_year(first_day(month))
    price = market.price(year, load)
    if price is None:
        return Cap(None, gaps=(no_price(year, load.facility),))
    credits = max(load.held(day) for day in days_of(month))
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
        if facility.participant != participant or not facility.is_generator:
            continue
        if not (credit_months := _credit_months(facility, year)):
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
        "its monthly price times the sum of each month's mean credits.",
        inputs=terms,
        arithmetic=f"{' + '.join(terms.values())} = {figure(amount)}" if terms else None,
    )
    return Cap(amount, (working,))


def _credit_months(facility: Facility, year: int) -> Fraction:
    if year not in facility.assignments:
        return Fraction()
    months = map(days_of, months_of(year))
    return sum((Fraction(sum(map(facility.held, days))) / len(days) for days in months), Fraction())

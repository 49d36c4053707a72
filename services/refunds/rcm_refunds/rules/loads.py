"""A Curtailable Load's Capacity Shortfall (4.26.2D), and what it costs before the cap (4.26.3A(b))."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rcm_contracts.calendar import capacity_year
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import dollars, figure
from rcm_contracts.refunds import Gap
from rcm_contracts.standing import Market
from rcm_refunds.rules.charges import (
    Charge,
    Priced,
    Recorded,
    charge_of,
    in_full,
    no_price,
    price_interval,
    total_of,
)


def capacity_shortfall(
    load: Facility, day: date, decrease: Decimal, consumption: Fraction
) -> tuple[Fraction, str] | None:
    """4.26.2D: the shortfall in MW and its arithmetic, or None for want of a Relevant Demand."""
    if (default := load.stipulated_default_load) is not None:
        short = consumption - Fraction(default)
        formula = f"{figure(consumption)} consumed - {figure(default)} Stipulated Default Load"
    elif (demand := load.relevant_demand(day)) is not None:
        short = Fraction(decrease) - (Fraction(demand) - consumption)
        reduction = f"{figure(demand)} Relevant Demand - {figure(consumption)} consumed"
        formula = f"{figure(decrease)} instructed - ({reduction})"
    else:
        return None
    shortfall = max(Fraction(), short)
    return shortfall, f"max(0, {formula}) = {figure(shortfall)} MW"


def charge_load(
    market: Market, load: Facility, dispatched: Sequence[Recorded]
) -> tuple[Charge, list[Priced]]:
    """One load's month, from its dispatched intervals in order."""
    price, hours = market.price(capacity_year(dispatched[0].day), load), load.certified_hours
    gaps = list(_gaps(load, price, [interval.day for interval in dispatched]))
    if price is None or hours is None:
        priced = [_price(load, interval, None, gaps) for interval in dispatched]
        return charge_of(priced, gaps), priced

    rate = 12 * Fraction(price) / (2 * Fraction(hours))
    priced = [_price(load, interval, rate, gaps) for interval in dispatched]
    short = sum((Fraction(p.line.shortfall_mw or 0) for p in priced), Fraction())
    by_default_load = load.stipulated_default_load is not None
    target = (
        "its Stipulated Default Load" if by_default_load else "the decrease that it was instructed to make"
    )
    shortfalls = Working(
        clause=f"Refunds 4.26.2D({'b' if by_default_load else 'a'})",
        finding=f"{load.facility} missed {target} in {sum(bool(p.line.shortfall_mw) for p in priced)} of "
        f"{len(priced)} dispatched Trading Intervals. Its shortfalls add up to {figure(short)} MW.",
    )
    cost = Working(
        clause="Refunds 4.26.3A(b)",
        finding=f"Each MW short in an interval costs {dollars(rate)}, "
        f"which comes to {dollars(total_of(priced))} before the cap.",
        inputs={"monthly price": figure(price, 12), "certified hours": figure(hours)},
        arithmetic=f"12 x {figure(price, 12)} x {figure(short)} / (2 x {figure(hours)}) "
        f"= {figure(total_of(priced))}",
    )
    return charge_of(priced, gaps, shortfalls, cost), priced


def _price(load: Facility, interval: Recorded, rate: Fraction | None, gaps: Sequence[Gap]) -> Priced:
    if interval.mwh is None:
        why = "There is no reading, so this interval adds nothing."
        return price_interval(load.participant, interval, None, rate, missing="reading", arithmetic=why)

    consumption = 2 * abs(Fraction(interval.mwh))
    found = capacity_shortfall(load, interval.day, interval.mw, consumption)
    shortfall, arithmetic = found or (None, "There is no Relevant Demand to measure the reduction from.")
    return price_interval(
        load.participant,
        interval,
        shortfall,
        rate,
        consumption_mw=in_full(consumption),
        missing="relevant_demand" if not found else gaps[0].missing if rate is None else None,
        arithmetic=arithmetic,
    )


def _gaps(load: Facility, price: Decimal | None, days: Sequence[date]) -> Iterator[Gap]:
    if price is None:
        yield no_price(capacity_year(days[0]), load.facility)
    if load.certified_hours is None:
        yield Gap(missing="certified_hours", description=f"{load.facility} has no certified hours.")
    if load.stipulated_default_load is None and load.relevant_demand(days[0]) is None:
        # A Relevant Demand lasts until the next, so only the first day can be the first without one.
        yield Gap(
            missing="relevant_demand",
            description=f"{load.facility} has no Relevant Demand for Trading Day {days[0]}.",
        )

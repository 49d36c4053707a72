"""A Curtailable Load's Capacity Shortfall (4.26.2D), and what it costs before the cap (4.26.3A(b))."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rcm_contracts.calendar import capacity_year
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import count_in_words, dollars, figure, round_half_up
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
    if (default := load.on(day).stipulated_default_load) is not None:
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
    """One owner's month of a load, from its dispatched intervals in order."""
    price = market.price(capacity_year(dispatched[0].day), load)
    on = {day: load.on(day) for day in dict.fromkeys(interval.day for interval in dispatched)}
    obliged = {day: then for day, then in on.items() if load.held(day)}
    priced = [
        _price(on[each.day], each, price) if each.day in obliged else _without_credits(on[each.day], each)
        for each in dispatched
    ]
    if gaps := [gap for day, then in obliged.items() for gap in _gaps(then, day, price)]:
        # The first day that lacks something speaks for the rest.
        first: dict[str, Gap] = {}
        for gap in gaps:
            first.setdefault(gap.missing, gap)
        return charge_of(priced, first.values()), priced

    by_method: dict[bool, list[Priced]] = defaultdict(list)
    by_hours: dict[Decimal, list[Priced]] = defaultdict(list)
    for each in priced:
        if (then := obliged.get(each.line.day)) and then.certified_hours:
            by_method[then.stipulated_default_load is not None].append(each)
            by_hours[then.certified_hours].append(each)
    workings = [_shortfalls(load, part, by_default_load=method) for method, part in by_method.items()]
    if excused := sum(interval.day not in obliged for interval in dispatched):
        finding = f"{load.facility} held no credits in {_intervals(excused)}, and owes nothing for that time."
        workings.append(Working(clause="Refunds 4.26.2D", finding=finding))
    if by_hours and price is not None:
        workings.append(_cost(price, by_hours))
    return charge_of(priced, (), *workings), priced


def _shortfalls(load: Facility, priced: Sequence[Priced], *, by_default_load: bool) -> Working:
    target = (
        "its Stipulated Default Load" if by_default_load else "the decrease that it was instructed to make"
    )
    return Working(
        clause=f"Refunds 4.26.2D({'b' if by_default_load else 'a'})",
        finding=f"{load.facility} missed {target} in {sum(bool(p.line.shortfall_mw) for p in priced)} of "
        f"{_intervals(len(priced))}, and its shortfalls add up to {figure(_short(priced))} MW.",
    )


def _cost(price: Decimal, by_hours: Mapping[Decimal, Sequence[Priced]]) -> Working:
    """4.26.3A(b), with a term for each figure that the certified hours had in the month."""
    total = sum(map(total_of, by_hours.values()), Fraction())
    rates = [dollars(_rate(price, hours)) for hours in by_hours]
    if len(rates) > 1:
        rates = [
            f"{rate} while certified for {figure(h)} hours" for rate, h in zip(rates, by_hours, strict=True)
        ]
    terms = [
        f"12 x {figure(price, 12)} x {figure(_short(part), 22)} / (2 x {figure(hours)})"
        for hours, part in by_hours.items()
    ]
    return Working(
        clause="Refunds 4.26.3A(b)",
        finding=f"Each MW short in an interval costs {' and '.join(rates)}, "
        f"which comes to {dollars(total)} before the cap.",
        inputs={"monthly price": figure(price, 12), "certified hours": ", ".join(map(figure, by_hours))},
        arithmetic=f"{' + '.join(terms)} = {figure(total)}",
    )


def _rate(price: Decimal, hours: Decimal) -> Fraction:
    return 12 * Fraction(price) / (2 * Fraction(hours))


def _short(priced: Sequence[Priced]) -> Fraction:
    return sum((Fraction(p.line.shortfall_mw or 0) for p in priced), Fraction())


def _intervals(count: int) -> str:
    return count_in_words(count, "dispatched Trading Interval")


def _without_credits(load: Facility, interval: Recorded) -> Priced:
    """4.26.2D applies only while credits are held, so no reading, price or other input is needed."""
    why = "No credits were held on this Trading Day, so this interval adds nothing."
    return price_interval(load.participant, interval, 0, None, amount=round_half_up(0, 6), arithmetic=why)


def _price(load: Facility, interval: Recorded, price: Decimal | None) -> Priced:
    hours = load.certified_hours
    rate = None if price is None or hours is None else _rate(price, hours)
    if interval.mwh is None:
        why = "There is no reading, so this interval adds nothing."
        return price_interval(load.participant, interval, None, rate, missing="reading", arithmetic=why)

    consumption = 2 * abs(Fraction(interval.mwh))
    found = capacity_shortfall(load, interval.day, interval.mw, consumption)
    shortfall, arithmetic = found or (None, "There is no Relevant Demand to measure the reduction from.")
    lacking = next((gap.missing for gap in _gaps(load, interval.day, price)), None)
    return price_interval(
        load.participant,
        interval,
        shortfall,
        rate,
        consumption_mw=in_full(consumption),
        missing=lacking if found else "relevant_demand",
        arithmetic=arithmetic,
    )


def _gaps(load: Facility, day: date, price: Decimal | None) -> Iterator[Gap]:
    if price is None:
        yield no_price(capacity_year(day), load.facility)
    if load.certified_hours is None:
        yield Gap(missing="certified_hours", description=f"{load.facility} has no certified hours.")
    if load.stipulated_default_load is None and load.relevant_demand(day) is None:
        yield Gap(
            missing="relevant_demand",
            description=f"{load.facility} has no Relevant Demand for Trading Day {day}.",
        )

"""A participant's Forced Outage Refund and Net STEM Refund, before the cap (4.26.3(b))."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time
from decimal import Decimal
from fractions import Fraction

from rcm_contracts.calendar import AWST, INTERVALS_A_DAY, capacity_year, days_of, month_of, trading_day
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import dollars, figure
from rcm_contracts.refunds import Cause
from rcm_contracts.standing import Market
from rcm_refunds.rules.charges import Charge, Priced, Recorded, charge_of, no_price, price_interval, total_of

_PARTS: dict[Cause, str] = {"forced_outage": "Forced Outage Refund", "net_stem_shortfall": "Net STEM Refund"}


def refund_factor(market: Market, start: datetime) -> tuple[Decimal, str]:
    """The Refund Table of 4.26.1: an interval's factor, by its Trading Day's date, and the column's name."""
    day = trading_day(start)
    parameters = market.parameters(day)
    factors = parameters.refund_table.factors(day)
    clock, starts, ends = start.astimezone(AWST).time(), parameters.peak_starts, parameters.peak_ends
    if not _is_between(clock, starts, ends):
        return factors.off_peak, "off-peak"
    if day in market.business_days:
        return factors.business_day_peak, "Business Day peak"
    return factors.other_day_peak, "other day peak"


def _is_between(clock: time, starts: time, ends: time) -> bool:
    """Peak hours that the operator sets may run past midnight."""
    if starts <= ends:
        return starts <= clock < ends
    return clock >= starts or clock < ends


def charge_generation(
    market: Market, participant: str, recorded: Sequence[Recorded]
) -> tuple[Charge, list[Priced]]:
    """One participant's month, from its scheduled generators' forced outages and its Net STEM Shortfalls."""
    day = recorded[0].day
    intervals = INTERVALS_A_DAY * len(days_of(month_of(day)))
    priced = [_price(market, participant, interval, intervals) for interval in recorded]
    unpriced = dict.fromkeys(p.line.facility for p in priced if p.line.missing)
    parts = {
        name: part for cause, name in _PARTS.items() if (part := [p for p in priced if p.line.cause == cause])
    }
    workings = [
        Working(
            clause="Refunds 4.26.3(b)",
            finding=f"The {name} is {dollars(total_of(part))}: each interval's MW times its rate, "
            "which is the Refund Table's factor times the monthly price, over the intervals in the month.",
            inputs={"lines": str(len(part)), "intervals in the month": str(intervals)},
            arithmetic=_arithmetic(market, part, intervals),
        )
        for name, part in parts.items()
    ]
    if len(parts) > 1:
        workings.append(_together([total_of(part) for part in parts.values()]))
    if any(p.line.assumed for p in priced):
        finding = "These rates rest on an assumed Refund Table, which the operator has yet to confirm."
        workings.append(Working(clause="Refunds 4.26.1", finding=finding))
    gaps = [no_price(capacity_year(day), facility) for facility in unpriced]
    return charge_of(priced, gaps, *workings), priced


def _together(amounts: Sequence[Fraction]) -> Working:
    total = sum(amounts, Fraction())
    return Working(
        clause="Refunds 4.26.3(b)",
        finding=f"Together they come to {dollars(total)} before the cap.",
        arithmetic=f"{' + '.join(map(figure, amounts))} = {figure(total)}",
    )


def _arithmetic(market: Market, priced: Sequence[Priced], intervals_in_month: int) -> str:
    """The lines' MW, added up for each factor and price."""
    megawatts: dict[tuple[Decimal, Decimal], Fraction] = defaultdict(Fraction)
    for line in (p.line for p in priced):
        price = market.price(capacity_year(line.day), market.facilities.get(line.facility or ""))
        if price is not None:
            factor, _ = refund_factor(market, line.interval)
            megawatts[price, factor] += Fraction(line.shortfall_mw or 0)
    terms = [
        f"{figure(mw, 22)} MW x {figure(factor, 9)} x {figure(price, 12)}"
        for (price, factor), mw in sorted(megawatts.items(), reverse=True)
    ]
    return f"({' + '.join(terms)}) / {intervals_in_month} = {figure(total_of(priced))}"


def _price(market: Market, participant: str, interval: Recorded, intervals_in_month: int) -> Priced:
    generator = market.facilities[interval.facility] if interval.facility else None
    if generator:
        held = generator.held(interval.day)
        shortfall = min(interval.mw, held)
        arithmetic = f"min({figure(interval.mw)} out, {figure(held)} credits) = {figure(shortfall)} MW"
    else:
        shortfall, arithmetic = interval.mw, f"{figure(interval.mw)} MW"

    price = market.price(capacity_year(interval.day), generator)
    if price is None:
        return price_interval(participant, interval, shortfall, None, missing="price", arithmetic=arithmetic)

    factor, column = refund_factor(market, interval.start)
    return price_interval(
        participant,
        interval,
        shortfall,
        Fraction(factor) * Fraction(price) / intervals_in_month,
        assumed=market.parameters(interval.day).is_assumed("refund_table"),
        arithmetic=f"{arithmetic}, at {figure(factor, 9)} ({column}) x {figure(price, 12)} "
        f"/ {intervals_in_month} intervals",
    )

"""Views worked out from standing data."""

from datetime import date
from decimal import Decimal
from itertools import groupby

from pydantic_core import to_jsonable_python

from rcm_contracts.base import Row
from rcm_contracts.calendar import capacity_year, days_of, first_day, is_month, trading_day
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.parameters import Parameters
from rcm_contracts.quantities import ZERO
from rcm_contracts.registry_views import CreditsRow, DirectoryRow, ParameterRow, WindowRow
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange
from rcm_gateway.views.query import Found, Query


async def credits(query: Query) -> Found:
    if missing := [name for name in ("facility", "period") if name not in query.filters]:
        raise Refused("invalid", "; ".join(f"{name}: is required" for name in missing))
    facility, period = (
        query.market.facilities.get(str(query.filters["facility"])),
        str(query.filters["period"]),
    )
    if facility is None:
        return []
    owners = facility.owners(DayRange.of(period))
    return query.page_of([credits_row(query.market, facility, period, owner) for owner in owners])


def credits_row(market: Market, facility: Facility, period: str, owner: str) -> CreditsRow:
    day = first_day(period)
    assignment = facility.assignments.get(capacity_year(day))
    special = assignment.special_price if assignment else ZERO
    tradeable = market.tradeable(facility, period, owner)
    if is_month(period):
        held, explanation = None, [_mean(market, facility, period, owner)]
    else:
        held = facility.held(day)
        explanation = [_held(facility, day), _tradeable(held, special, tradeable)]
    return CreditsRow(
        participant=owner,
        facility=facility.facility,
        period=period,
        tradeable=tradeable,
        held=held,
        special_price_credits=special,
        explanation=tuple(explanation),
    )


def _mean(market: Market, facility: Facility, month: str, owner: str) -> Working:
    daily = [market.tradeable(facility, day.isoformat(), owner) for day in days_of(month)]
    runs = " + ".join(f"{len(list(days))} days x {credits}" for credits, days in groupby(daily))
    shared = len(facility.owners(DayRange.of(month))) > 1
    return Working(
        clause="Monthly 3.1.5",
        finding="Tradeable credits are the mean over the month's Trading Days, rounded down."
        + (f" Days on which the facility is not {owner}'s count as nothing." if shared else ""),
        arithmetic=f"({runs}) / {len(daily)} = {market.tradeable(facility, month, owner)}",
    )


def _held(facility: Facility, day: date) -> Working:
    limits = [limit for limit in facility.limits_on(day) if limit.credits is not None]
    inputs = {"operator's level": str(facility.level(day))}
    inputs |= {f"{limit.kind} limit from {limit.test}": str(limit.credits) for limit in limits}
    if not limits:
        finding = f"It holds the operator's level, {facility.held(day)} credits, as no test limits them."
        return Working(clause="Monthly 3.1.1", finding=finding, inputs=inputs)
    return Working(
        clause="Testing 5.3.1, 6.1.5",
        finding="Credits held are the least of the operator's level and the limits that tests have set.",
        inputs=inputs,
        arithmetic=f"least of ({', '.join(inputs.values())}) = {facility.held(day)}",
    )


def _tradeable(held: Decimal, special: Decimal, tradeable: Decimal) -> Working:
    if tradeable != max(ZERO, held - special):
        finding = "A Demand Side Programme's credits could not be traded on that day, so 0 are tradeable."
        return Working(clause="Monthly 3.1.2", finding=finding)
    if not special:
        return Working(clause="Monthly 3.1.3", finding=f"All {held} are tradeable.")
    return Working(
        clause="Monthly 3.1.3",
        finding=f"The {special} under a Special Price Arrangement cannot be traded, leaving {tradeable}.",
        inputs={"held": str(held), "special_price_credits": str(special)},
        arithmetic=f"max(0, {held} - {special}) = {tradeable}",
    )


async def directory(query: Query) -> Found:
    participants = sorted(query.market.participants.items())
    return query.page_of([DirectoryRow(participant=code, name=each.name) for code, each in participants])


async def windows(query: Query) -> Found:
    rows: list[Row] = [
        WindowRow(
            period=period,
            opens=window.opens,
            closes=window.closes,
            status="open"
            if window.is_open(query.now)
            else "upcoming"
            if query.now < window.opens
            else "closed",
        )
        for period, window in sorted(query.market.windows.items())
    ]
    return query.page_of(rows)


async def parameters(query: Query) -> Found:
    day = query.filters.get("day", trading_day(query.now))
    assert isinstance(day, date)
    values = query.market.parameters(day)
    rows: list[Row] = [
        ParameterRow(
            day=day,
            name=name,
            value=to_jsonable_python(getattr(values, name)),
            source=field.description or "",
            assumed=values.is_assumed(name),
        )
        for name, field in Parameters.model_fields.items()
    ]
    return query.page_of(rows)

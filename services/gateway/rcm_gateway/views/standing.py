"""Views worked out from standing data."""

from datetime import date
from itertools import groupby

from pydantic_core import to_jsonable_python

from rcm_contracts.base import Row
from rcm_contracts.calendar import capacity_year, days_of, first_day, is_month, trading_day
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.parameters import Parameters
from rcm_contracts.quantities import ZERO
from rcm_contracts.registry_views import CreditsRow, ParameterRow, WindowRow
from rcm_contracts.standing import Market
from rcm_gateway.views.query import Found, Query


async def credits(query: Query) -> Found:
    if missing := [name for name in ("facility", "period") if name not in query.filters]:
        raise Refused("invalid", "; ".join(f"{name}: is required" for name in missing))
    facility = query.market.facilities.get(str(query.filters["facility"]))
    return query.page_of(
        [credits_row(query.market, facility, str(query.filters["period"]))] if facility else []
    )


def credits_row(market: Market, facility: Facility, period: str) -> CreditsRow:
    day = first_day(period)
    assignment = facility.assignments.get(capacity_year(day))
    return CreditsRow(
        participant=facility.participant,
        facility=facility.facility,
        period=period,
        tradeable=market.tradeable(facility, period),
        held=None if is_month(period) else facility.held(day),
        special_price_credits=assignment.special_price if assignment else ZERO,
        explanation=(_mean(market, facility, period) if is_month(period) else _least(facility, day),),
    )


def _mean(market: Market, facility: Facility, month: str) -> Working:
    daily = [market.tradeable(facility, day.isoformat()) for day in days_of(month)]
    runs = " + ".join(f"{len(list(days))} days x {credits}" for credits, days in groupby(daily))
    return Working(
        clause="Monthly 3.1.5",
        finding="Tradeable credits are the mean over the month's Trading Days, rounded down.",
        arithmetic=f"({runs}) / {len(daily)} = {market.tradeable(facility, month)}",
    )


def _least(facility: Facility, day: date) -> Working:
    limits = [limit for limit in facility.limits_on(day) if limit.credits is not None]
    inputs = {"operator's level": str(facility.level(day))}
    inputs |= {f"{limit.kind} limit from {limit.test}": str(limit.credits) for limit in limits}
    return Working(
        clause="Testing 5.3.1, 6.1.5; Monthly 3.1.3",
        finding="Credits held are the least of the operator's level and any limits that tests have set. "
        "Those under a Special Price Arrangement cannot be traded.",
        inputs=inputs,
        arithmetic=f"least of ({', '.join(inputs.values())}) = {facility.held(day)}",
    )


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

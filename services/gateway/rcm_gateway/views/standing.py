"""Views worked out from standing data."""

from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from itertools import groupby

from pydantic_core import to_jsonable_python

from rcm_contracts.calendar import DAY, capacity_year, days_of, first_day, is_month, month_of, trading_day
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.parameters import Parameters
from rcm_contracts.quantities import ZERO
from rcm_contracts.registry_views import CreditsRow, DirectoryRow, ParameterRow, WindowRow
from rcm_contracts.standing import Market, Window
from rcm_contracts.timeline import DayRange
from rcm_gateway.views.query import Found, Query

MAX_CREDITS_DAYS = 732


async def credits(query: Query) -> Found:
    periods = _periods_asked_for(query)
    missing = [] if "facility" in query.filters else ["facility: is required"]
    if not periods:
        missing.append("period: is required, or else both period.from and period.to")
    if missing:
        raise Refused("invalid", "; ".join(missing))
    facility = query.market.facilities.get(str(query.filters["facility"]))
    if facility is None:
        return query.nothing()
    books = ((period, owner) for period in periods for owner in facility.owners(DayRange.of(period)))
    rows = await query.pacer.map(lambda book: credits_row(query.market, facility, *book), books)
    return query.page_of(rows, lambda row: (row.period, row.participant))


def _periods_asked_for(query: Query) -> list[str]:
    """One period, or each day and each whole month of a range."""
    if "period" in query.filters:
        return [str(query.filters["period"])]
    bounds = query.ranges.get("period")
    if bounds is None or bounds.low is None or bounds.high is None:
        return []
    first, last = first_day(str(bounds.low)), first_day(str(bounds.high))
    if (last - first).days >= MAX_CREDITS_DAYS:
        raise Refused("invalid", f"period.to: the range may have at most {MAX_CREDITS_DAYS} days")
    days = [first + n * DAY for n in range((last - first).days + 1)]
    months = [month_of(day) for day in days if day.day == 1 and days_of(month_of(day))[-1] <= last]
    return [*months, *map(date.isoformat, days)]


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
    participants = query.market.participants.items()
    rows = (DirectoryRow(participant=code, name=each.name) for code, each in participants)
    return query.page_of(rows, lambda row: (row.participant,))


async def windows(query: Query) -> Found:
    rows = (
        _window_row(period, window.opens, window.closes, status)
        for period, window in query.market.windows.items()
        if query.allows("period", period) and query.allows("status", status := _status(window, query.now))
    )
    return query.page_of(rows, lambda row: (row.period,))


def _status(window: Window, now: datetime) -> str:
    if window.is_open(now):
        return "open"
    return "upcoming" if now < window.opens else "closed"


@lru_cache(maxsize=10_000)
def _window_row(period: str, opens: datetime, closes: datetime, status: str) -> WindowRow:
    return WindowRow.model_validate({"period": period, "opens": opens, "closes": closes, "status": status})


async def parameters(query: Query) -> Found:
    day = _day_asked_for(query)
    values = query.market.parameters(day)
    rows = (
        ParameterRow(
            day=day,
            name=name,
            value=to_jsonable_python(getattr(values, name)),
            source=field.description or "",
            assumed=values.is_assumed(name),
        )
        for name, field in Parameters.model_fields.items()
    )
    return query.page_of(rows, lambda row: (list(Parameters.model_fields).index(row.name),))


def _day_asked_for(query: Query) -> date:
    """Parameters are listed for one day: the one named, or else the nearest to today in the range."""
    day = query.filters.get("day", trading_day(query.now))
    assert isinstance(day, date)
    if "day" in query.filters or (bounds := query.ranges.get("day")) is None:
        return day
    earliest, latest = str(bounds.low or date.min), str(bounds.high or date.max)
    return date.fromisoformat(min(max(earliest, day.isoformat()), latest))

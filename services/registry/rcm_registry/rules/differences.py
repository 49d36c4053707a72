"""How two states of the register differ: each value, old and new, over each run of Trading Days."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple, get_args

from rcm_contracts.base import Model
from rcm_contracts.calendar import (
    DAY,
    INTERVAL,
    calendar_date,
    capacity_year,
    in_words,
    is_month,
    trading_day,
)
from rcm_contracts.checks import Difference
from rcm_contracts.curves import Curve
from rcm_contracts.facilities import FACTS, Availability, Facility, Fact
from rcm_contracts.parameters import Parameters, RefundFactors, RefundTable
from rcm_contracts.registry import OutageKind
from rcm_contracts.registry_views import OutageRow
from rcm_contracts.standing import GeneralPrice, Holiday, Kept, Market, ParameterChange, Participant, Window
from rcm_contracts.timeline import BEGINNING, END, DayRange
from rcm_registry.rules.outages import During

# Of a longer list, such as a programme's meters, only the items that differ are given, and only this many.
MAX_ITEMS = 12

# A value in one state of the register, on one day.
Lookup = Callable[[Market, date], object]


class _Series(NamedTuple):
    subject: str | None
    field: str
    lookup: Lookup
    # Every day on which it could change, in either state.
    turns: Iterable[date] = ()


def of_records(records: Sequence[Kept], *, before: Market, after: Market) -> Iterator[Difference]:
    series = [each for record in records for each in _series_of(record, (before, after))]
    if days := [DayRange.of(r.period) for r in records if isinstance(r, Window) and not is_month(r.period)]:
        series.append(_Series(None, "daily_window", _daily_window, [day for each in days for day in each]))
    for each in series:
        yield from _over_time(each, before=before, after=after)
    for code in (record.participant for record in records if isinstance(record, Participant)):
        yield from _of_participant(before.participants.get(code), after.participants[code])


def _of_participant(before: Participant | None, after: Participant) -> Iterator[Difference]:
    for field in ("name", "email", "webhook"):
        old, new = getattr(before, field, None), getattr(after, field)
        if old != new:
            yield Difference(subject=after.participant, field=field, old=old, new=new, dated=False)


def of_outages(*, before: Sequence[OutageRow], after: Sequence[OutageRow]) -> Iterator[Difference]:
    for kind in get_args(OutageKind):
        old, new = _only_in(before, after, kind), _only_in(after, before, kind)
        if rows := old + new:
            start, end = During.around([During.of(row) for row in rows])
            days = DayRange(trading_day(start), trading_day(end - INTERVAL) + DAY)
            texts = _texts(tuple(map(_outage, old)), tuple(map(_outage, new)), separator="; ")
            yield _difference(rows[0].facility, f"{kind}_outage", texts, days)


def _over_time(series: _Series, *, before: Market, after: Market) -> Iterator[Difference]:
    spans = (DayRange(*pair) for pair in pairwise(sorted({BEGINNING, *series.turns, END})))
    runs = groupby(spans, lambda days: (series.lookup(before, days.first), series.lookup(after, days.first)))
    for (old, new), alike in runs:
        if old != new:
            run = list(alike)
            yield _difference(
                series.subject, series.field, _texts(old, new), DayRange(run[0].first, run[-1].end)
            )


def _difference(
    subject: str | None, field: str, texts: tuple[str | None, str | None], days: DayRange
) -> Difference:
    return Difference(
        subject=subject,
        field=field,
        old=texts[0],
        new=texts[1],
        first_day=None if days.first == BEGINNING else days.first,
        last_day=None if days.end == END else days.end - DAY,
    )


def _series_of(record: Kept, markets: Sequence[Market]) -> Iterator[_Series]:
    match record:
        case Facility():
            yield from _of_facility(record.facility, markets)
        case GeneralPrice():
            year = DayRange.of_year(record.capacity_year)
            yield _Series(None, "monthly_price", partial(_field_of, record, "monthly_price", year), year)
        case Window() if is_month(record.period):
            month = DayRange.of(record.period)
            for field in ("opens", "closes"):
                yield _Series(None, field, partial(_field_of, record, field, month), month)
        case Holiday():
            day = DayRange(record.day, record.day + DAY)
            yield _Series(None, "holiday", partial(_field_of, record, "holiday", day), day)
            yield _Series(None, "business_day", partial(_business_day, record.day), day)
        case ParameterChange():
            turns = [day for market in markets for day in market.parameter_changes]
            for path in _parameter_paths():
                yield _Series(None, path, partial(_parameter, path), turns)


def _of_facility(code: str, markets: Sequence[Market]) -> Iterator[_Series]:
    states = [market.facilities[code] for market in markets if code in market.facilities]

    def series(field: str, value: Callable[[Facility, date], object], turns: Iterable[date]) -> _Series:
        def lookup(market: Market, day: date) -> object:
            return value(market.facilities[code], day) if code in market.facilities else None

        return _Series(code, field, lookup, turns)

    for fact in FACTS:
        turns = [day for state in states for day in state.timeline(fact).turning_points]
        yield series(fact, partial(_fact, fact), turns)
    years = {year for state in states for year in (*state.assignments, *state.prices)}
    new_years = [day for year in years for day in DayRange.of_year(year)]
    changes = [c.effective for state in states for each in state.assignments.values() for c in each.changes]
    yield series("credits", _level, new_years + changes)
    # Until a year has a change, its original credits are its level, and need no line of their own.
    with_changes = {capacity_year(day) for day in changes}
    yield series("original_credits", partial(_original, with_changes), new_years)
    yield series("special_price_credits", _special_price, new_years)
    yield series("monthly_price", lambda facility, day: facility.prices.get(capacity_year(day)), new_years)
    demands = [each.effective for state in states for each in state.relevant_demands]
    yield series("relevant_demand", Facility.relevant_demand, demands)


def _fact(fact: Fact, facility: Facility, day: date) -> object:
    match value := facility.timeline(fact).on(day):
        case Curve():
            points = (f"{mw.normalize():f} MW at {celsius.normalize():f} °C" for celsius, mw in value.points)
            return (*points, *["interpolated"] * value.interpolate)
        case Availability():
            return f"{value.starts:%H:%M} to {value.ends:%H:%M}"
        case tuple():
            return tuple(sorted(value)) or None
    return value


def _level(facility: Facility, day: date) -> Decimal | None:
    return facility.level(day) if capacity_year(day) in facility.assignments else None


def _original(years: set[int], facility: Facility, day: date) -> Decimal | None:
    assignment = facility.assignments.get(capacity_year(day))
    return assignment.original if assignment and capacity_year(day) in years else None


def _special_price(facility: Facility, day: date) -> Decimal | None:
    assignment = facility.assignments.get(capacity_year(day))
    return assignment.special_price if assignment and assignment.special_price else None


def _field_of(record: Kept, field: str, days: DayRange, market: Market, day: date) -> object:
    return getattr(market.find(record), field, None) if days.covers(day) else None


def _business_day(holiday: date, market: Market, day: date) -> bool | None:
    return day in market.business_days if day == holiday else None


def _daily_window(market: Market, day: date) -> str | None:
    """Counted back from its day, so that a year of windows reads as one."""
    window = market.windows.get(day.isoformat())
    if window is None:
        return None
    return f"Opens {_days_before(window.opens, day)}, and closes {_days_before(window.closes, day)}"


def _days_before(moment: datetime, day: date) -> str:
    count = (day - calendar_date(moment)).days
    return f"{'the day' if count == 1 else f'{count} days'} before at {moment:%H:%M}"


def _parameter_paths() -> Iterator[str]:
    yield from Parameters.model_fields
    for months in RefundTable.model_fields:
        yield from (f"refund_table.{months}.{factor}" for factor in RefundFactors.model_fields)


def _parameter(path: str, market: Market, day: date) -> str | None:
    """Confirming an assumed value is a change too."""
    parameters = market.parameters(day)
    value: object = parameters
    for name in path.split("."):
        value = getattr(value, name)
    is_assumed = "." not in path and parameters.is_assumed(path)
    if isinstance(value, Model):  # its factors have a line each
        return "Assumed" if is_assumed else "Confirmed"
    return f"{_text(value)} (assumed)" if is_assumed else _text(value)


def _only_in(rows: Sequence[OutageRow], others: Sequence[OutageRow], kind: OutageKind) -> list[OutageRow]:
    shared = {_outage(row) for row in others if row.kind == kind and not row.withdrawn}
    return [row for row in rows if row.kind == kind and not row.withdrawn and _outage(row) not in shared]


def _outage(row: OutageRow) -> str:
    start, end = During.of(row)
    return f"{row.mw.normalize():f} MW from {in_words(start)} to {in_words(end)}"


def _texts(old: object, new: object, separator: str = ", ") -> tuple[str | None, str | None]:
    if not (isinstance(old, tuple) or isinstance(new, tuple)):
        return _text(old), _text(new)
    olds, news = (each if isinstance(each, tuple) else () for each in (old, new))
    shared = set(olds) & set(news) if max(len(olds), len(news)) > MAX_ITEMS else set()
    return _listed(olds, shared, separator), _listed(news, shared, separator)


def _listed(items: Sequence[str], shared: set[str], separator: str) -> str | None:
    own = [item for item in items if item not in shared]
    parts = own[:MAX_ITEMS]
    if own[MAX_ITEMS:]:
        parts.append(f"{len(own) - MAX_ITEMS:,} more")
    if shared:
        parts.append(f"{len(shared):,} that stay")
    return separator.join(parts) or None


def _text(value: object) -> str | None:
    match value:
        case None:
            return None
        case bool():
            return "Yes" if value else "No"
        case Decimal():
            return f"{value:f}"
        case date():
            return value.isoformat()
        case time():
            return f"{value:%H:%M}"
    return str(value)

"""A programme is tested only within its certified hours (2.1.1, 6.1.1)."""

from datetime import datetime, time

from rcm_contracts.calendar import INTERVAL, interval_starts, trading_day
from rcm_contracts.facilities import Availability
from rcm_contracts.outcomes import Refused
from rcm_contracts.testing import Span
from rcm_testing.rules.case import Case


def _excluding_hours(case: Case, start: datetime) -> Availability | None:
    """That day's hours, if the whole interval is not within them. They may run past midnight."""
    day = trading_day(start)
    hours = case.registered.on(day).availability
    if hours is None or hours.starts == hours.ends or not case.is_programme_on(day):
        return None
    opens = _minutes(hours.starts)
    since_opening = (_minutes(start.time()) - opens) % 1440
    is_within = since_opening + INTERVAL.seconds // 60 <= (_minutes(hours.ends) - opens) % 1440
    return None if is_within else hours


def _minutes(clock: time) -> int:
    return clock.hour * 60 + clock.minute


def is_available(case: Case, start: datetime) -> bool:
    return _excluding_hours(case, start) is None


def is_within_hours(case: Case, span: Span) -> bool:
    return all(is_available(case, start) for start in interval_starts(span.start, span.intervals))


def refuse_outside_hours(case: Case, span: Span) -> None:
    for start in interval_starts(span.start, span.intervals):
        if hours := _excluding_hours(case, start):
            message = f"{case.code}'s certified hours are {hours.starts:%H:%M} to {hours.ends:%H:%M}."
            raise Refused("outside_availability", message)

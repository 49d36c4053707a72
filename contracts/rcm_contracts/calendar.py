"""The market calendar: Trading Intervals, Days and Months, seasons, Capacity Years and Business Days."""

import re
from calendar import monthrange
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, timezone
from functools import cache, lru_cache
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, WrapValidator

from rcm_contracts.problems import pattern

# A fixed offset: Australia/Perth has daylight saving from 2006 to 2009, and the market never did.
AWST = timezone(timedelta(hours=8))
INTERVAL = timedelta(minutes=30)
DAY = timedelta(days=1)
INTERVALS_A_DAY = 48
DAY_STARTS = time(8)
FIRST_YEAR, LAST_YEAR = 2000, 2099


def at(day: date, clock: time) -> datetime:
    return datetime.combine(day, clock, AWST)


def day_start(day: date) -> datetime:
    return at(day, DAY_STARTS)


def calendar_date(moment: datetime) -> date:
    return moment.astimezone(AWST).date()


def trading_day(moment: datetime) -> date:
    return calendar_date(moment - timedelta(hours=DAY_STARTS.hour))


def interval_starts(start: datetime, count: int) -> list[datetime]:
    return [start + n * INTERVAL for n in range(count)]


def capacity_year(day: date) -> int:
    return day.year if day.month >= 10 else day.year - 1


def year_start(year: int) -> date:
    """The first Trading Day of a Capacity Year."""
    return date(year, 10, 1)


def month_of(day: date) -> str:
    return f"{day:%Y-%m}"


def months_of(year: int) -> list[str]:
    """The Trading Months of a Capacity Year, in order."""
    return [f"{year + (month < 10)}-{month:02}" for month in (10, 11, 12, *range(1, 10))]


def is_month(period: str) -> bool:
    return len(period) == len("2022-04")


def first_day(period: str) -> date:
    return date.fromisoformat(f"{period}-01" if is_month(period) else period)


def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def days_of(period: str) -> list[date]:
    """The Trading Days of a month ("2022-04") or of a single day ("2024-01-15")."""
    first = first_day(period)
    if not is_month(period):
        return [first]
    return [first + n * DAY for n in range(month_end(first).day)]


def season_of(day: date) -> str:
    """Testing 2.1.1: summer is October to March and is named by the year in which it starts."""
    return f"winter-{day.year}" if 4 <= day.month <= 9 else f"summer-{capacity_year(day)}"


def season_days(season: str) -> tuple[date, date]:
    """A season's first Trading Day, and the first of the next season."""
    name, _, digits = season.partition("-")
    year = int(digits)
    if name == "summer":
        return date(year, 10, 1), date(year + 1, 4, 1)
    return date(year, 4, 1), date(year, 10, 1)


def in_words(moment: datetime) -> str:
    local = moment.astimezone(AWST)
    return f"{local:%H:%M} on {local.day} {local:%B %Y}"


@cache
def _public_holidays(year: int) -> frozenset[date]:
    import holidays  # slow to import, and most processes never count Business Days

    return frozenset(holidays.country_holidays("AU", subdiv="WA", years=year))


@dataclass(frozen=True)
class BusinessDays:
    """Weekdays that are not Western Australian public holidays."""

    # The operator's corrections: True adds a holiday and False removes one.
    corrections: Mapping[date, bool] = field(default_factory=dict)

    def __contains__(self, day: date) -> bool:
        return day.weekday() < 5 and not self.corrections.get(day, day in _public_holidays(day.year))

    def shift(self, day: date, count: int) -> date:
        """The count-th Business Day after a date, or before it if count is negative."""
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while day not in self:
                day += step
        return day

    def within(self, count: int, event: datetime) -> datetime:
        """When "within N Business Days" ends: the midnight closing the Nth after the event's date."""
        return at(self.shift(calendar_date(event), count) + DAY, time(0))

    def before(self, count: int, day: date) -> datetime:
        """The last instant that is "N Business Days before" a Trading Day starts."""
        return day_start(self.shift(day, -count))


_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_OUT_OF_RANGE = f"must be in the years {FIRST_YEAR} to {LAST_YEAR}"


def _written_out(value: object) -> object:
    # pydantic would read a bare number as seconds since 1970.
    if isinstance(value, date) or (isinstance(value, str) and _ISO_DATE.match(value)):
        return value
    raise ValueError("must be written year first, as 2022-04-21 or 2022-04-21T09:00")


def _in_range(day: date) -> date:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(_OUT_OF_RANGE)
    return day


def _as_awst(moment: datetime) -> datetime:
    try:
        return moment.replace(tzinfo=AWST) if moment.tzinfo is None else moment.astimezone(AWST)
    except OverflowError:
        raise ValueError(_OUT_OF_RANGE) from None


def _in_awst(moment: datetime) -> datetime:
    """The bounds apply to the time in AWST, because that is what the next reader of it is given."""
    moment = _as_awst(moment)
    _in_range(moment)
    return moment


def _on_boundary(moment: datetime) -> datetime:
    moment = _in_awst(moment)
    if moment.minute % 30 or moment.second or moment.microsecond:
        raise ValueError("must be the start of a Trading Interval, on the hour or half hour")
    return moment


def _in_calendar(period: str) -> str:
    try:
        first_day(period)
    except ValueError:
        raise ValueError(
            f"must be a {'month' if is_month(period) else 'day'} that is in the calendar"
        ) from None
    return period


def _real_period(period: str) -> str:
    _in_range(first_day(_in_calendar(period)))
    return period


_MONTH = pattern(r"^\d{4}-\d\d$", "must be a month, as 2022-04")
_PERIOD = pattern(r"^\d{4}-\d\d(-\d\d)?$", "must be a month or a day, as 2022-04 or 2024-01-15")
_SEASON = pattern(r"^(summer|winter)-20\d\d$", "must be a season, as summer-2021 or winter-2022")

_OnBoundary = Annotated[datetime, BeforeValidator(_written_out), AfterValidator(_on_boundary)]
_read_start = lru_cache(maxsize=2**12)(TypeAdapter[datetime](_OnBoundary).validate_python)


def _read_once(value: object, validate: Callable[[object], datetime]) -> datetime:
    """A whole fleet reports on the same intervals, so each start is read once and then remembered."""
    is_short_text = isinstance(value, str) and len(value) <= 40
    return _read_start(value) if is_short_text else validate(value)


# Inputs.
Instant = Annotated[datetime, BeforeValidator(_written_out), AfterValidator(_in_awst)]
IntervalStart = Annotated[_OnBoundary, WrapValidator(_read_once)]
Day = Annotated[date, BeforeValidator(_written_out), AfterValidator(_in_range)]
Month = Annotated[str, Field(pattern=_MONTH, examples=["2022-04"]), AfterValidator(_real_period)]
Period = Annotated[
    str,
    Field(pattern=_PERIOD, examples=["2022-04", "2024-01-15"]),
    AfterValidator(_real_period),
]
Season = Annotated[str, Field(pattern=_SEASON, examples=["summer-2021"])]
CapacityYear = Annotated[int, Field(ge=FIRST_YEAR, lt=LAST_YEAR - 1)]

# For rows, messages between services and stored documents. These have no bounds, because what follows from
# an accepted input can lie outside them: a test on the last day of 2099 is owed its result in 2100.
AnyInstant = Annotated[datetime, BeforeValidator(_written_out), AfterValidator(_as_awst)]
AnyDay = Annotated[date, BeforeValidator(_written_out)]
AnyMonth = Annotated[str, Field(pattern=_MONTH, examples=["2022-04"]), AfterValidator(_in_calendar)]
AnyPeriod = Annotated[
    str,
    Field(pattern=_PERIOD, examples=["2022-04", "2024-01-15"]),
    AfterValidator(_in_calendar),
]

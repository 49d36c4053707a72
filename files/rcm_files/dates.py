"""Dates and times as people and spreadsheets write them: year first, or day first as in Australia."""

import re
from datetime import date, datetime, time, timedelta, timezone
from functools import lru_cache

from rcm_contracts.calendar import AWST, FIRST_YEAR, LAST_YEAR
from rcm_files.cells import as_typed
from rcm_files.findings import quoted

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_CLOCK = r"""(?:(?:t|,?\ )(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]0+)?)?
    \ ?(?P<half>[ap]\.?m\.?)?\ ?(?P<zone>z|utc|gmt|a?wst|[-+]\d\d(?::?[0-5]\d)?)?)?"""
_MOMENTS = [
    re.compile(_WEEKDAY.replace(" ", r"\ ") + spelling + _CLOCK, re.VERBOSE | re.ASCII)
    for spelling in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?|[a-z]{3,9})[-/.](?P<day>\d\d?)",
        r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/.\ ](?P<month>\d\d?|[a-z]{3,9})[-/.\ ](?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\ (?P<day>\d\d?),?\ (?P<year>\d{4})",
    )
]
_MONTH_SPELLINGS = [
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)"),
    re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})"),
    re.compile(r"(?P<month>[a-z]{3,9})[-/ ](?P<year>\d{4}|\d\d)"),
]
_CAPACITY_YEAR = re.compile(r"(?:cy ?)?(20\d\d)(?: ?[-/_ \u2013] ?(?:20)?(\d\d))?", re.ASCII)


@lru_cache(maxsize=20_000)
def moment(text: str) -> datetime:
    """In AWST, which is also what a time with no offset means."""
    parts = _match(_MOMENTS, text)
    if not parts:
        raise ValueError(f"{quoted(text)} is not a date like 2024-03-21 07:30 or 21/03/2024 07:30")
    try:
        return datetime.combine(_date(parts), _clock(parts), _zone(parts["zone"])).astimezone(AWST)
    except ValueError as error:
        raise ValueError(f"{quoted(text)} is not a date, read day first or year first: {error}") from None


def time_of_day(text: str) -> time:
    """In AWST. A workbook may keep one as a moment on its first day, whose date means nothing."""
    for spelling in (f"2000-01-01 {text}", text):
        if (parts := _match(_MOMENTS, spelling)) and parts["hour"]:
            return moment(spelling).time()
    raise ValueError(f"{quoted(text)} is not a time of day like 17:30")


def update_time(text: str) -> datetime | None:
    """It only orders versions, so one that a spreadsheet has ruined counts as none."""
    try:
        written = moment(re.sub(r"(?<=:\d\d)\.\d+", "", text))
    except ValueError:
        return None
    return written if FIRST_YEAR < written.year < LAST_YEAR else None


def day(text: str) -> date:
    written = moment(text)
    if written.time() not in (time(0), time(8)):
        raise ValueError(f"{quoted(text)} must be a Trading Day, with no time")
    return written.date()


def period(text: str) -> str:
    """A Trading Month or a Trading Day."""
    if parts := _match(_MONTH_SPELLINGS, text):
        return f"{_year(parts['year'])}-{_month(parts['month']):02}"
    return day(text).isoformat()


def capacity_year(text: str) -> int:
    years = _match([_CAPACITY_YEAR], as_typed(text))
    if not years or (years[2] and int(years[2]) != (int(years[1]) + 1) % 100):
        raise ValueError(f"{quoted(text)} is not a Capacity Year like 2021 or 2021-22")
    return int(years[1])


def _match(spellings: list[re.Pattern[str]], text: str) -> re.Match[str] | None:
    plain = " ".join(text.lower().split())
    return next((parts for spelling in spellings if (parts := spelling.fullmatch(plain))), None)


def _year(digits: str) -> int:
    year = int(digits) + (2000 if len(digits) == 2 else 0)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    return year


def _month(text: str) -> int:
    for number, name in enumerate(_MONTHS, 1):
        if (text.isdigit() and int(text) == number) or name.startswith(text):
            return number
    raise ValueError(f"there is no month {text}")


def _date(parts: re.Match[str]) -> date:
    year, month, number = _year(parts["year"]), _month(parts["month"]), int(parts["day"])
    try:
        return date(year, month, number)
    except ValueError:
        raise ValueError(f"that month has no day {number}") from None


def _clock(parts: re.Match[str]) -> time:
    hour = int(parts["hour"] or 0)
    if half := parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(f"there is no hour {hour} {half}")
        hour = hour % 12 + (12 if half.startswith("p") else 0)
    try:
        return time(hour, int(parts["minute"] or 0), int(parts["second"] or 0))
    except ValueError:
        raise ValueError("there is no such time of day") from None


def _zone(text: str | None) -> timezone:
    if not text or text.endswith("wst"):
        return AWST
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    if offset.days:
        raise ValueError(f"there is no offset {text}")
    return timezone(-offset if text.startswith("-") else offset)

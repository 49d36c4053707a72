"""A fact that has a value for every Trading Day."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import pairwise
from typing import Any, Generic, NamedTuple, Self, TypeVar

from rcm_contracts.base import Model
from rcm_contracts.calendar import DAY, FIRST_YEAR, LAST_YEAR, days_of, year_start

T = TypeVar("T")

# Outside every day that a command can reach, and yet safe to do arithmetic on.
BEGINNING, END = date(FIRST_YEAR - 1, 1, 1), date(LAST_YEAR + 3, 1, 1)


class DayRange(NamedTuple):
    """Consecutive Trading Days, from the first and up to but not including the end."""

    first: date = BEGINNING
    end: date = END

    @classmethod
    def of(cls, period: str) -> "DayRange":
        days = days_of(period)
        return cls(days[0], days[-1] + DAY)

    @classmethod
    def of_year(cls, capacity_year: int) -> "DayRange":
        return cls(year_start(capacity_year), year_start(capacity_year + 1))

    def covers(self, day: date) -> bool:
        return self.first <= day < self.end

    def overlaps(self, other: "DayRange") -> bool:
        return self.first < other.end and other.first < self.end

    def within(self, other: "DayRange") -> "DayRange":
        """The part that lies in another range. If there is none, it covers no day."""
        return DayRange(max(self.first, other.first), min(self.end, other.end))

    def __str__(self) -> str:
        last = self.end - DAY
        if self.first == BEGINNING:
            return "on every Trading Day" if self.end == END else f"up to Trading Day {last}"
        if self.end == END:
            return f"from Trading Day {self.first}"
        return f"on Trading Day {last}" if self.first == last else f"from Trading Day {self.first} to {last}"


ALWAYS = DayRange()


def merged(ranges: Iterable[DayRange]) -> list[DayRange]:
    """The same days, in order and in as few ranges as can be."""
    joined: list[DayRange] = []
    for days in sorted(ranges):
        if joined and days.first <= joined[-1].end:
            joined[-1] = DayRange(joined[-1].first, max(joined[-1].end, days.end))
        else:
            joined.append(days)
    return joined


def days_where(holds: Callable[[date], bool], turning_points: Iterable[date]) -> list[DayRange]:
    """The days on which something holds, given every day on which that could change."""
    bounds = sorted({BEGINNING, *turning_points, END})
    return merged(DayRange(first, end) for first, end in pairwise(bounds) if holds(first))


class DatedValue(Model, Generic[T]):
    effective: date
    value: T
    # The Trading Day on which the register was told. Until that day ends, a correction replaces the value.
    entered: date


class Timeline(Model, Generic[T]):
    """Values in order of date. The first holds from the beginning, and each until the next."""

    values: tuple[DatedValue[T], ...]

    @classmethod
    def always(cls, value: T, entered: date) -> Self:
        return cls(values=(_dated(BEGINNING, value, entered),))

    def in_force(self, day: date) -> DatedValue[T]:
        return self.values[bisect_right(self.values, day, lo=1, key=lambda each: each.effective) - 1]

    def on(self, day: date) -> T:
        return self.in_force(day).value

    @property
    def latest(self) -> T:
        return self.values[-1].value

    @property
    def turning_points(self) -> list[date]:
        return [each.effective for each in self.values[1:]]

    def spans(self, days: DayRange = ALWAYS) -> Iterator[tuple[DayRange, T]]:
        """Each value that is in force on any of some days, with which of them."""
        for each, end in zip(self.values, [*self.turning_points, END], strict=True):
            if (span := DayRange(each.effective, end)).overlaps(days):
                yield span.within(days), each.value

    def differs_from(self, other: "Timeline[T]") -> list[DayRange]:
        points = [*self.turning_points, *other.turning_points]
        return days_where(lambda day: self.on(day) != other.on(day), points)

    def with_value(self, effective: date, value: T, entered: date) -> Self:
        """From that day until the next dated value. One that only repeats the day before's leaves no step."""
        earlier = [each for each in self.values if each.effective < effective]
        later = [each for each in self.values if each.effective > effective]
        own = [] if earlier and earlier[-1].value == value else [_dated(effective, value, entered)]
        return self.model_copy(update={"values": (*earlier, *own, *later)})


def _dated(effective: date, value: Any, entered: date) -> DatedValue[Any]:
    return DatedValue.model_construct(effective=effective, value=value, entered=entered)

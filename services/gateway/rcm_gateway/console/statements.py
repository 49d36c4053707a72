"""A month's allocations as a statement sets them out: by facility, with days that are alike on one line."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from rcm_contracts.allocations import SETTLED, Allocation
from rcm_contracts.calendar import DAY, first_day
from rcm_contracts.quantities import ZERO


@dataclass(frozen=True)
class Line:
    """The same credits with one counterparty, for a month or for each of some consecutive days."""

    counterparty: str
    first: str
    last: str
    periods: int
    credits: Decimal

    @property
    def total(self) -> Decimal:
        return self.periods * self.credits

    def runs_into(self, other: "Line") -> bool:
        alike = (self.counterparty, self.credits) == (other.counterparty, other.credits)
        return alike and first_day(self.last) + DAY == first_day(other.first)


@dataclass(frozen=True)
class Section:
    facility: str
    lines: list[Line]

    @property
    def total(self) -> Decimal:
        return sum((line.total for line in self.lines), ZERO)


def by_facility(
    allocations: Iterable[Allocation], *, counterparty: Callable[[Allocation], str]
) -> list[Section]:
    """Only what counts in settlement."""
    credits: dict[tuple[str, str, str], Decimal] = defaultdict(lambda: ZERO)
    for allocation in allocations:
        if allocation.status in SETTLED:
            credits[allocation.facility, counterparty(allocation), allocation.period] += allocation.credits
    sections: dict[str, list[Line]] = defaultdict(list)
    for (facility, other, period), amount in sorted(credits.items()):
        lines, line = sections[facility], Line(other, first=period, last=period, periods=1, credits=amount)
        if lines and lines[-1].runs_into(line):
            lines[-1] = replace(lines[-1], last=period, periods=lines[-1].periods + 1)
        else:
            lines.append(line)
    return [Section(facility, lines) for facility, lines in sections.items()]

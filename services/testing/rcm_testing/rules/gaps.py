"""Which of a season's intervals should have readings, and what they lack."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from rcm_contracts.calendar import INTERVAL, INTERVALS_A_DAY, day_start
from rcm_contracts.testing import MAX_GAPS, Gap, Input
from rcm_contracts.timeline import DayRange
from rcm_testing.rules.case import Case
from rcm_testing.rules.coverage import Part
from rcm_testing.rules.tally import COMPLETE, NO_ENERGY, NO_FUEL, NO_TEMPERATURE

_LACKS: dict[str, Input] = {NO_ENERGY: "energy", NO_TEMPERATURE: "temperature", NO_FUEL: "fuel"}
# With a plain mark first in each branch, the search skips along complete intervals far faster.
_GAP = re.compile("|".join(f"{mark}{mark}*" for mark in map(re.escape, _LACKS)))


class Gaps(NamedTuple):
    """How many ended intervals lack something and the first gaps among them, and every gap still to come."""

    intervals: int
    ended: tuple[Gap, ...]
    awaited: tuple[Gap, ...]


def gaps(case: Case, season: DayRange, parts: list[Part], marks: str) -> Gaps:
    opens = day_start(season.first)
    marks = marks.ljust((season.end - season.first).days * INTERVALS_A_DAY, NO_ENERGY)
    wanted = COMPLETE * len(marks)
    for start, end in _expected(case, parts):
        first, last = (start - opens) // INTERVAL, (end - opens) // INTERVAL
        wanted = wanted[:first] + marks[first:last] + wanted[last:]
    ended = min(max(0, (case.now - opens) // INTERVAL), len(marks))

    def between(first: int, last: int) -> Iterator[Gap]:
        for gap in _GAP.finditer(wanted, first, last):
            yield Gap(start=opens + gap.start() * INTERVAL, intervals=len(gap[0]), lacks=_LACKS[gap[0][0]])

    return Gaps(
        intervals=ended - wanted.count(COMPLETE, 0, ended),
        ended=tuple(islice(between(0, ended), MAX_GAPS)),
        awaited=tuple(between(ended, len(marks))),
    )


def _expected(case: Case, parts: list[Part]) -> Iterator[tuple[datetime, datetime]]:
    """All of a generator's intervals, and those of a load that were notified."""
    for days, then in parts:
        start, end = map(day_start, days)
        if then.is_generator:
            yield start, end
            continue
        for notice in case.book.activations.values():
            if notice.purpose == "observation" and notice.start < end and start < notice.end:
                yield max(start, notice.start), min(end, notice.end)


def last_reading(season: DayRange, days: list[DayRange], marks: str) -> datetime | None:
    """The last interval with energy on any of some days."""
    for span in reversed(days):
        first, last = ((day - season.first).days * INTERVALS_A_DAY for day in span)
        if read := marks[first:last].rstrip(NO_ENERGY):
            return day_start(span.first) + (len(read) - 1) * INTERVAL
    return None

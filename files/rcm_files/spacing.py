"""How far apart a series' rows are. Hourly MWh that were taken for half hours would double the MW."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import groupby
from typing import TypeVar

from rcm_contracts.calendar import DAY, INTERVAL
from rcm_files.findings import Findings, Place
from rcm_files.plans import Timed

T = TypeVar("T", bound=Timed)

# So many equal steps in a row are no accident, whatever the rest of the series is like.
_LONG_RUN = 11
_MONTH = timedelta(days=30)


def watched(
    rows: Iterable[tuple[Place, T]], whose: str, findings: Findings, *, length_is_known: bool
) -> Iterator[tuple[Place, T]]:
    """The rows, which are in order of time within each value of a field. Days without any are reported."""
    for name, series in groupby(rows, lambda placed: getattr(placed[1], whose)):
        steps, before = _Steps(), None
        for place, row in series:
            if before is not None:
                steps.add(row.start - before, place)
                if row.start - before > DAY:
                    span = f"from {before + INTERVAL:%Y-%m-%d %H:%M} until {row.start:%Y-%m-%d %H:%M}"
                    findings.problem("gap", place, f"{name} has no readings {span}")
            before = row.start
            yield place, row
        if not length_is_known and (step := steps.regular()):
            findings.fault(
                steps.places[step],
                f"{name} has a row every {_in_words(step)}, but a Trading Interval is half an hour. If each "
                "row really is one half hour, say so with --half-hours (half_hours in an upload)",
            )


class _Steps:
    def __init__(self) -> None:
        self.places: dict[timedelta, Place] = {}
        self._counts: Counter[timedelta] = Counter()
        self._last, self._run = INTERVAL, 0
        self._repeated: timedelta | None = None

    def add(self, step: timedelta, place: Place) -> None:
        if 28 * DAY <= step <= 31 * DAY and not step % DAY:
            step = _MONTH
        self._counts[step] += 1
        self.places.setdefault(step, place)
        self._run = self._run + 1 if step == self._last else 1
        self._last = step
        if step > INTERVAL and self._run >= _LONG_RUN:
            self._repeated = step

    def regular(self) -> timedelta | None:
        """A step wider than an interval that the series keeps to, though it may miss some."""
        for step, count in self._counts.most_common(1):
            in_step = sum(n for other, n in self._counts.items() if not other % step)
            if count >= 2 and count > self._counts[INTERVAL] and 2 * in_step > self._counts.total():
                return step
        return self._repeated


def _in_words(step: timedelta) -> str:
    names = {2 * INTERVAL: "hour", DAY: "day", _MONTH: "month"}
    if step in names:
        return names[step]
    return f"{step / (2 * INTERVAL):g} hours" if step % DAY else f"{step.days} days"

"""The text in which a Trading Day's series are stored: lines of a heading and its tab-separated cells.

First comes a line of 48 values for each series. After an empty line come the stamps. Series with the same
stamps share a line, and a run of equal stamps is written once, as in "received fuel mwh<tab>STAMP*48".
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import groupby

from rcm_contracts.calendar import AWST, INTERVALS_A_DAY
from rcm_testing.rules.revisions import SKEW, Series

FUEL = "fuel"

_ISSUED, _RECEIVED = "issued", "received"
_FORMAT_1_ISSUED = " as of"
_BEFORE_STAMPS = "\n\n"


def without_stamps(text: str) -> str:
    return text.partition(_BEFORE_STAMPS)[0]


def write(series: Mapping[str, Series]) -> str:
    values: list[str] = []
    stamps: dict[tuple[str, tuple[str, ...]], list[str]] = defaultdict(list)
    for name, each in sorted(series.items()):
        if any(each.values):
            values.append("\t".join((name, *each.values)))
        if any(each.issued):
            stamps[_ISSUED, tuple(each.issued)].append(name)
        if any(each.received):
            stamps[_RECEIVED, tuple(each.received)].append(name)
    lines = [f"{kind} {' '.join(names)}\t{_packed(cells)}" for (kind, cells), names in stamps.items()]
    return "\n".join(values) + (_BEFORE_STAMPS + "\n".join(lines) if lines else "")


def read(text: str, now: datetime | None = None) -> dict[str, Series]:
    """Give the real time if it is to be written again: format 1 kept an as_of that was in the future."""
    series: dict[str, Series] = defaultdict(Series)
    of_format_1: dict[str, list[str]] = {}
    for line in filter(None, text.split("\n")):
        heading, *cells = line.split("\t")
        kind, *names = heading.split(" ")
        if not names:
            series[heading].values = cells
        elif kind == _RECEIVED:
            stamps = _unpacked(cells)
            for name in names:
                series[name].received = stamps.copy()
        elif kind == _ISSUED:
            stamps = _unpacked(cells)
            for name in names:
                series[name].issued = stamps.copy()
        elif heading.endswith(_FORMAT_1_ISSUED):
            of_format_1[kind] = cells
    if of_format_1 and now:
        _upgrade(series, of_format_1, (now + SKEW).astimezone(AWST).isoformat())
    return dict(series)


def _upgrade(series: Mapping[str, Series], issued: Mapping[str, Sequence[str]], latest: str) -> None:
    fuel = series[FUEL]
    for name, stamps in issued.items():
        for slot, stamp in enumerate(stamps):
            if series[name].values[slot] and stamp <= latest:
                series[name].issued[slot] = stamp
                if fuel.values[slot]:  # it had no stamp of its own, and went with the values
                    fuel.issued[slot] = max(stamp, fuel.issued[slot])


def _packed(stamps: Sequence[str]) -> str:
    if stamps.count(stamps[0]) == INTERVALS_A_DAY:
        return f"{stamps[0]}*{INTERVALS_A_DAY}"
    runs = ((stamp, len(list(run))) for stamp, run in groupby(stamps))
    return "\t".join(stamp if count == 1 else f"{stamp}*{count}" for stamp, count in runs)


def _unpacked(cells: Iterable[str]) -> list[str]:
    stamps: list[str] = []
    for cell in cells:
        stamp, _, count = cell.partition("*")
        stamps += [stamp] * int(count or 1)
    return stamps

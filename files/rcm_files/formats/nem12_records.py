"""NEM12's records, read into one day of one channel at a time.

A 200 record names a channel, each 300 under it holds a calendar day, and 400s give its intervals' quality.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from rcm_contracts.base import Model
from rcm_files import dates
from rcm_files.findings import Findings, Place, quoted
from rcm_files.numbers import Numbers
from rcm_files.sheets import Sheet
from rcm_files.tables import is_code

_TO_MWH = {"wh": -6, "kwh": -3, "mwh": 0}
_SIGNS = {"B": 1, "E": -1}
_QUALITY = re.compile(r"([AEFNSV])(\d\d)?", re.IGNORECASE)
_NOT_ACTUAL = {"S": "substituted", "F": "final substituted", "E": "estimated"}


class ChannelDay(Model):
    """Energy sent out in each of a calendar day's 48 half hours: negative when taken, None when null."""

    suffix: str
    configured: tuple[str, ...]
    updated: str | None
    mwh: tuple[Decimal | None, ...]


@dataclass(frozen=True)
class _Channel:
    nmi: str
    suffix: str
    configured: tuple[str, ...]
    minutes: int
    exponent: int


@dataclass
class _Day:
    place: Place
    channel: _Channel
    day: date
    values: list[Decimal | None]
    flag: str
    flags: dict[int, str]
    updated: str | None


def channel_days(sheet: Sheet, findings: Findings) -> Iterator[tuple[Place, str, date, ChannelDay]]:
    reader = _Reader(sheet.numbers, findings)
    kind, line = "", 0
    for line, cells in sheet.records:
        kind = cells[0]
        if kind != "400":
            yield from reader.close_day()
        try:
            reader.take(sheet.at(line), cells)
        except ValueError as error:
            findings.fault(sheet.at(line), str(error))
    yield from reader.close_day()
    if kind != "900":
        findings.problem("no 900 record", sheet.at(line), "the file may have been cut off")


class _Reader:
    def __init__(self, numbers: Numbers, findings: Findings) -> None:
        self._numbers, self._findings = numbers, findings
        self._previous = "900"
        self._channel: _Channel | None = None  # None while the records are not energy
        self._day: _Day | None = None

    def take(self, place: Place, cells: list[str]) -> None:
        kind, previous = cells[0], self._previous
        cells = cells + [""] * 9
        if kind not in ("100", "200", "300", "400", "500", "900"):
            raise ValueError(f"{quoted(kind)} is not a NEM12 record")
        self._previous = kind
        if kind == "100" and cells[1].upper() != "NEM12":
            raise ValueError(f"is {quoted(cells[1])}, and only NEM12 holds interval data")
        if kind in ("100", "200", "900"):
            self._channel = None
        if kind == "200":
            self._findings.note("Blocks with no 100 record", previous == "900")
            self._channel = self._open_channel(place, cells)
        elif kind == "300" and previous in ("100", "900"):
            raise ValueError("a 300 record has no 200 record above it")
        elif kind == "300" and self._channel:
            self._day = self._open_day(place, self._channel, cells)
        elif kind == "400" and previous not in ("300", "400"):
            raise ValueError("a 400 record has no 300 record above it")
        elif kind == "400" and self._day:
            _flag(self._day, cells)

    def _open_channel(self, place: Place, cells: list[str]) -> _Channel | None:
        nmi, configuration, suffix, unit, minutes = (
            cells[1],
            cells[2].upper(),
            cells[4].upper(),
            cells[7],
            cells[8],
        )
        if not is_code(nmi):
            raise ValueError(f"{quoted(nmi)} is not an NMI")
        if not re.fullmatch(r"[A-Z][A-Z0-9]", suffix):
            raise ValueError(f"{quoted(suffix)} is not an NMI suffix like E1 or B1")
        if suffix[0] not in _SIGNS:
            if unit.lower() in _TO_MWH:
                self._findings.leave_out(
                    "unused channel", place, f"{nmi} {suffix} is neither an E nor a B channel"
                )
            else:
                self._findings.note("Channels that are not energy, skipped")
            return None
        if unit.lower() not in _TO_MWH:
            raise ValueError(f"channel {suffix} is in {quoted(unit)}, not Wh, kWh or MWh")
        if minutes.lstrip("0") not in ("5", "10", "15", "30"):
            raise ValueError(f"the interval length is {quoted(minutes)}, not 5, 10, 15 or 30 minutes")
        configured = tuple(
            name for name in re.findall(r"[A-Z][A-Z0-9]", configuration[:240]) if name[0] in _SIGNS
        )
        return _Channel(nmi, suffix, configured, int(minutes), _TO_MWH[unit.lower()])

    def _open_day(self, place: Place, channel: _Channel, cells: list[str]) -> _Day | None:
        day, expected = dates.day(cells[1]), 24 * 60 // channel.minutes
        count, quality = next(
            ((n, q) for n, c in enumerate(cells[2:]) if (q := _QUALITY.fullmatch(c))), (0, None)
        )
        if quality is None:
            raise ValueError("the 300 record has no quality flag: it may have been cut off")
        if count == 0:
            self._findings.leave_out("day with no values", place, f"{channel.nmi} {channel.suffix} {day}")
            return None
        if count != expected:
            raise ValueError(f"has {count} values, but {channel.minutes}-minute intervals need {expected}")
        values = [self._numbers.quantity(cell) if cell else None for cell in cells[2 : 2 + count]]
        if any(value < 0 for value in values if value):
            raise ValueError("has a negative value, though in NEM12 the channel gives the direction")
        # Western Power leaves out the seconds. A spreadsheet may have ruined it, as 2.02E+13.
        stamp = cells[count + 5]
        updated = stamp.ljust(14, "0") if re.fullmatch(r"\d{12}(\d\d)?", stamp, re.ASCII) else None
        return _Day(place, channel, day, values, quality[1].upper(), {}, updated)

    def close_day(self) -> Iterator[tuple[Place, str, date, ChannelDay]]:
        day, self._day = self._day, None
        if day is None:
            return
        flags = [day.flags.get(n, day.flag) for n in range(len(day.values))]
        if "V" in flags:
            cause = f"its quality is V, but 400 records cover {len(day.flags)} of its {len(flags)} intervals"
            self._findings.fault(day.place, cause)
            return
        for flag, word in _NOT_ACTUAL.items():
            self._findings.note(f"Values used that are {word}", flags.count(flag))
        channel = day.channel
        values = [None if flag == "N" else value for value, flag in zip(day.values, flags, strict=True)]
        size = 30 // channel.minutes
        mwh = tuple(_half_hour(values[n : n + size], channel) for n in range(0, len(values), size))
        whole = ChannelDay(suffix=channel.suffix, configured=channel.configured, updated=day.updated, mwh=mwh)
        yield day.place, channel.nmi, day.day, whole


def _flag(day: _Day, cells: list[str]) -> None:
    first, last = (int(cell) if re.fullmatch(r"\d{1,4}", cell) else 0 for cell in cells[1:3])
    quality = _QUALITY.fullmatch(cells[3])
    if not 1 <= first <= last <= len(day.values):
        raise ValueError(f"the 400 record must cover intervals between 1 and {len(day.values)}")
    if not quality or quality[1].upper() == "V":
        raise ValueError(f"{quoted(cells[3])} is not the quality of an interval")
    for n in range(first - 1, last):
        if day.flags.setdefault(n, quality[1].upper()) != quality[1].upper():
            raise ValueError(f"interval {n + 1} is given two qualities")


def _half_hour(values: list[Decimal | None], channel: _Channel) -> Decimal | None:
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return None
    return sum((_SIGNS[channel.suffix[0]] * value for value in known), Decimal(0)).scaleb(channel.exponent)

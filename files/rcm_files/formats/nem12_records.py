"""NEM12's records, read into one day of one channel at a time.

A 200 record names a channel, each 300 under it holds a calendar day, and 400s give its intervals' quality.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from rcm_contracts.base import Model
from rcm_contracts.calendar import AWST, FIRST_YEAR, LAST_YEAR
from rcm_files import dates
from rcm_files.cells import PANDAS_BLANKS, Uncalculated, as_typed
from rcm_files.findings import Findings, Place, quoted
from rcm_files.formats.nem12_meters import MINUTES_A_DAY, Meter
from rcm_files.numbers import Numbers
from rcm_files.sheets import Sheet
from rcm_files.tables import is_code

_TO_MWH = {"wh": -6, "kwh": -3, "mwh": 0}
_SIGNS = {"B": 1, "E": -1}
_QUALITY = re.compile(r"([AEFNSV])(\d\d)?", re.IGNORECASE)
_NOT_ACTUAL = {"S": "substituted", "F": "final substituted", "E": "estimated"}
_STAMP = re.compile(r"\d{12}(\d\d)?", re.ASCII)
# The day of a channel that is named, and has no 300 record.
NO_DAY = date.min


class ChannelDay(Model):
    """Energy sent out in each of a calendar day's 48 half hours: negative when taken, None when null.

    Nulls outside the metered minutes add nothing here. Whether they are missing depends on the other meters.
    """

    suffix: str
    configured: tuple[str, ...]
    updated: str | None
    mwh: tuple[Decimal | None, ...]  # empty if the record has no values
    serial: str = ""
    # The minutes of the day from the start of its first value to the end of its last.
    metered: tuple[int, int] | None = (0, MINUTES_A_DAY)

    @property
    def meter(self) -> Meter:
        return Meter(self.serial, self.configured)

    @property
    def as_of(self) -> datetime | None:
        """Its UpdateDateTime, which is in the same time as its intervals: AWST."""
        try:
            moment = datetime.strptime(self.updated or "", "%Y%m%d%H%M%S").replace(tzinfo=AWST)
        except ValueError:
            return None
        return moment if FIRST_YEAR < moment.year < LAST_YEAR else None


@dataclass(frozen=True)
class _Channel:
    nmi: str
    suffix: str
    configured: tuple[str, ...]
    minutes: int
    exponent: int
    serial: str

    def day(
        self,
        updated: str | None,
        mwh: tuple[Decimal | None, ...] = (),
        metered: tuple[int, int] | None = None,
    ) -> ChannelDay:
        return ChannelDay(
            suffix=self.suffix,
            configured=self.configured,
            updated=updated,
            mwh=mwh,
            serial=self.serial,
            metered=metered,
        )


@dataclass
class _Day:
    place: Place
    channel: _Channel
    day: date
    values: list[Decimal | None]
    flag: str
    flags: dict[int, str]
    updated: str | None


Found = Iterator[tuple[Place, str, date, ChannelDay]]


def channel_days(sheet: Sheet, findings: Findings, cut_off: set[str] | None = None) -> Found:
    """Each with its NMI. The sheet's name is added to cut_off if any of its blocks has no end."""
    reader = _Reader(sheet.numbers, findings)
    last: list[str] = ["900"]
    place = sheet.at(0)

    def end_block() -> None:
        if last[0] == "900":
            return
        if last[0] == "300" and not _is_whole(last):
            findings.fault(
                place, "the 300 record stops before its end, and no 900 record follows: it is cut off"
            )
        findings.problem("no 900 record", place, "the file may have been cut off")
        if cut_off is not None:
            cut_off.add(sheet.name)

    for line, cells in sheet.records:
        cells[0] = as_typed(cells[0])
        yield from reader.close(cells[0])
        if cells[0] == "100" and last[0] != "100":  # files that were joined end to end
            end_block()
        last, place = cells, sheet.at(line)
        try:
            reader.take(place, cells)
        except ValueError as error:
            findings.fault(place, str(error))
    yield from reader.close("900")
    end_block()


def _is_whole(record: list[str]) -> bool:
    """Whether a 300 record reaches the end of its UpdateDateTime, the third cell after its quality."""
    rest = next((record[n + 3 :] for n, cell in enumerate(record) if _QUALITY.fullmatch(cell)), [])
    return len(rest) > 1 or any(len(stamp) == 14 for stamp in rest)


class _Reader:
    def __init__(self, numbers: Numbers, findings: Findings) -> None:
        self._numbers, self._findings = numbers, findings
        self._previous = "900"
        self._channel: _Channel | None = None  # None while the records are not energy
        self._dayless: Place | None = None  # the channel's place, until it has a 300 record
        self._day: _Day | None = None

    def take(self, place: Place, cells: list[str]) -> None:
        kind, previous = cells[0], self._previous
        if formula := next((cell for cell in cells if isinstance(cell, Uncalculated)), None):
            raise formula.refusal()
        cells = ["" if cell in PANDAS_BLANKS else cell for cell in cells] + [""] * 9
        if kind not in ("100", "200", "300", "400", "500", "900"):
            raise ValueError(f"{quoted(kind)} is not a NEM12 record")
        self._previous = kind
        if kind == "100" and cells[1].upper() != "NEM12":
            raise ValueError(f"is {quoted(cells[1])}, and only NEM12 holds interval data")
        if kind in ("100", "200", "900"):
            self._channel = None
        if kind == "200":
            self._findings.note("Blocks with no 100 record", previous == "900")
            self._channel, self._dayless = self._open_channel(place, list(map(as_typed, cells[:9]))), place
        elif kind == "300" and previous in ("100", "900"):
            raise ValueError("a 300 record has no 200 record above it")
        elif kind == "300" and self._channel:
            self._dayless = None
            self._day = self._open_day(place, self._channel, cells)
        elif kind == "400" and previous not in ("300", "400"):
            raise ValueError("a 400 record has no 300 record above it")
        elif kind == "400" and self._day and self._day.values:
            _flag(self._day, list(map(as_typed, cells[:4])))

    def close(self, next_kind: str) -> Found:
        """What the next record brings to an end."""
        if next_kind != "400":
            yield from self._close_day()
        if next_kind in ("100", "200", "900") and self._channel and self._dayless:
            yield self._dayless, self._channel.nmi, NO_DAY, self._channel.day(None)

    def _open_channel(self, place: Place, cells: list[str]) -> _Channel | None:
        _, nmi, configuration, _, suffix, _, serial, unit, minutes = cells
        configuration, suffix = configuration.upper(), suffix.upper()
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
        return _Channel(nmi, suffix, configured, int(minutes), _TO_MWH[unit.lower()], serial[:40])

    def _open_day(self, place: Place, channel: _Channel, cells: list[str]) -> _Day:
        day, expected = dates.day(as_typed(cells[1])), MINUTES_A_DAY // channel.minutes
        count, quality = next(
            ((n, q) for n, c in enumerate(cells[2:]) if (q := _QUALITY.fullmatch(c))), (0, None)
        )
        if quality is None:
            raise ValueError("the 300 record has no quality flag: it may have been cut off")
        if count == 0:
            self._findings.leave_out("day with no values", place, f"{channel.nmi} {channel.suffix} {day}")
        elif count != expected:
            raise ValueError(f"has {count} values, but {channel.minutes}-minute intervals need {expected}")
        values = [self._numbers.quantity(cell) if cell else None for cell in cells[2 : 2 + count]]
        if any(value < 0 for value in values if value):
            raise ValueError("has a negative value, though in NEM12 the channel gives the direction")
        # Western Power leaves out the seconds. A spreadsheet may have ruined it, as 2.02E+13.
        stamp = as_typed(cells[count + 5])
        updated = stamp.ljust(14, "0") if _STAMP.fullmatch(stamp) else None
        return _Day(place, channel, day, values, quality[1].upper(), {}, updated)

    def _close_day(self) -> Found:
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
        known = [n for n, value in enumerate(values) if value is not None]
        first, end = (known[0], known[-1] + 1) if known else (0, 0)
        values = [value if first <= n < end else Decimal(0) for n, value in enumerate(values)]
        size = 30 // channel.minutes
        mwh = tuple(_half_hour(values[n : n + size], channel) for n in range(0, len(values), size))
        metered = (first * channel.minutes, end * channel.minutes) if known else None
        yield day.place, channel.nmi, day.day, channel.day(day.updated, mwh, metered)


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

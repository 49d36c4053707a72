"""Laying a batch of readings over the Trading Days that they cover."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from itertools import zip_longest
from typing import NamedTuple

from rcm_contracts.calendar import INTERVAL, INTERVALS_A_DAY, day_start
from rcm_contracts.readings import RecordReadings
from rcm_testing.rules.day_text import FUEL
from rcm_testing.rules.metering import ENERGY, TEMPERATURE, DayKey, MeterDay, days_covered, of_meter
from rcm_testing.rules.revisions import Received, Series, issue_stamp, receipt_stamp

# A message, its stamps of issue and receipt, and its first slot and which part of it lies in some day.
Piece = tuple[RecordReadings, str, str, int, slice]


class NotTaken(NamedTuple):
    """A reading that met a newer one, of another value or fuel, or a later erasure."""

    day: date
    slot: int
    series: str

    @property
    def start(self) -> datetime:
        return day_start(self.day) + self.slot * INTERVAL


def by_day(messages: Iterable[RecordReadings], receipts: Iterable[Received]) -> dict[DayKey, list[Piece]]:
    pieces: dict[DayKey, list[Piece]] = defaultdict(list)
    for message, receipt in zip(messages, receipts, strict=True):
        count = max(len(message.mwh or ()), len(message.temperature or ()))
        issued = issue_stamp(message.as_of, receipt) if message.as_of else ""
        received = receipt_stamp(receipt)
        for day, slot, part in days_covered(message.start, count):
            pieces[message.facility, day].append((message, issued, received, slot, part))
    return pieces


def merge(day: date, readings: MeterDay, pieces: Sequence[Piece]) -> list[NotTaken]:
    """Lay a batch's readings over a day's, wherever they are the newer. Null leaves a value as it is.

    The fuel goes with the intervals that bring a value. It has stamps of its own, because a newer value that
    names no fuel leaves it as it is.
    """
    if pieces and not readings.series and (whole := _whole_day(pieces[0])):
        readings.series, pieces = whole, pieces[1:]
    own, temperatures, fuels = map(readings.writable, (ENERGY, TEMPERATURE, FUEL))
    not_taken: list[NotTaken] = []
    for message, issued, received, first, part in pieces:
        meter, fuel = message.meter, message.fuel
        energy = readings.writable(of_meter(meter)) if meter else own
        intervals = zip_longest((message.mwh or ())[part], (message.temperature or ())[part])
        for slot, (mwh, celsius) in enumerate(intervals, first):
            if mwh is None and celsius is None:
                continue
            fuel_is_lost = False
            if fuel and not fuels.offer(slot, fuel, issued, received):
                fuel_is_lost = fuels.values[slot] != fuel
            if mwh is not None:
                is_taken = energy.offer(slot, str(mwh), issued, received)
                if fuel_is_lost or (not is_taken and energy.differs(slot, mwh)):
                    not_taken.append(NotTaken(day, slot, ENERGY))
            if celsius is not None:
                is_taken = temperatures.offer(slot, str(celsius), issued, received)
                if fuel_is_lost or (not is_taken and temperatures.differs(slot, celsius)):
                    not_taken.append(NotTaken(day, slot, TEMPERATURE))
    return not_taken


def _whole_day(piece: Piece) -> dict[str, Series] | None:
    """The series of a piece that has no gaps. Most days first come so, and then nothing needs comparing."""
    message, issued, received, _, part = piece
    if part.stop - part.start < INTERVALS_A_DAY:
        return None
    sent = {
        of_meter(message.meter) if message.meter else ENERGY: message.mwh,
        TEMPERATURE: message.temperature,
    }
    texts = {
        name: [str(value) for value in values[part] if value is not None]
        for name, values in sent.items()
        if values
    }
    if any(len(values) < INTERVALS_A_DAY for values in texts.values()):
        return None
    if message.fuel:
        texts[FUEL] = [message.fuel] * INTERVALS_A_DAY
    return {
        name: Series(values, [issued] * INTERVALS_A_DAY, [received] * INTERVALS_A_DAY)
        for name, values in texts.items()
    }

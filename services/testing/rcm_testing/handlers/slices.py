"""How much of a long job one transaction may do. The jobs that meet in a transaction share the allowance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar
from weakref import WeakKeyDictionary

from rcm_contracts.calendar import DAY
from rcm_contracts.timeline import DayRange
from rcm_runtime.work import Work
from rcm_testing import meter_store, store
from rcm_testing.rules.metering import DayKey

T = TypeVar("T")

# Work is measured in bytes of stored readings: a slice is about five days of 1,000 meters.
SLICE_BYTES = 2**21
# What a day costs however small it is, and what it costs to go through a facility's casebook and seasons.
DAY_BYTES, FACILITY_BYTES = 2**11, 2**17


@dataclass
class Allowance:
    left: int

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    def take(self, sizes: Mapping[DayKey, int]) -> list[DayKey]:
        """The first few days. The last may overdraw it, so that no day is too large to be reached."""
        taken = []
        for key, size in sizes.items():
            if self.is_spent:
                break
            self.left -= size + DAY_BYTES
            taken.append(key)
        return taken


_allowances: WeakKeyDictionary[Work, Allowance] = WeakKeyDictionary()


def allowance(work: Work) -> Allowance:
    return _allowances.setdefault(work, Allowance(SLICE_BYTES))


def in_batches(items: Sequence[T], size: int) -> list[tuple[T, ...]]:
    return [tuple(items[first : first + size]) for first in range(0, len(items), size)]


def resume(work: Work) -> None:
    """A later slice carries the time at which its job began, and the lane may have moved on since."""
    work.cause = replace(work.cause, at=max(work.at, work.state.clock))


async def read(work: Work, facility: str, days: DayRange) -> tuple[dict[date, str], DayRange | None]:
    """As many of a facility's stored days as the allowance covers, and the range that is left, if any."""
    allowed = allowance(work)
    if allowed.is_spent:
        return {}, days
    # More than it can cover, so that if all are taken there are no others.
    sizes = await meter_store.sizes_within(work.db, facility, days, allowed.left // DAY_BYTES + 2)
    taken = allowed.take(sizes)
    stored = await store.days(work.db, taken)
    rest = DayRange(taken[-1][1] + DAY, days.end) if len(taken) < len(sizes) else None
    return {day: stored.get((facility, day), "") for _, day in taken}, rest

"""Which of two values for one interval stands.

If both say when they were issued, it is the one issued later. Otherwise it is the one received later. Each
value keeps both stamps, so the order in which they are handled does not matter. Where these comparisons
form a circle, any of its values may stand.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from rcm_contracts.calendar import INTERVALS_A_DAY

# A producer that writes the present time as its as_of must not lose it to a slight difference in clocks.
SKEW = timedelta(seconds=1)

_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)


class Received(NamedTuple):
    """When the broker or gateway received something, in milliseconds since 1970 by the real clock."""

    milliseconds: int
    # Orders what came in the same millisecond: a record's offset, or a request's number.
    place: int

    @classmethod
    def at(cls, moment: datetime, place: int) -> "Received":
        return cls((moment - _EPOCH) // _MILLISECOND, place)

    def stamp(self) -> str:
        """Short text that sorts as the pair does. The place is preceded by its length."""
        place = f"{self.place:x}"
        return f"{self.milliseconds:011x}{len(place):x}{place}"

    def precedes(self, as_of: datetime) -> bool:
        """Nothing is issued after it is received, so such an as_of is a slip and counts as none."""
        return as_of > _EPOCH + self.milliseconds * _MILLISECOND + SKEW


def issue_stamp(as_of: datetime | None, received: Received) -> str:
    # Every instant is in AWST, so text order is time order.
    return "" if as_of is None or received.precedes(as_of) else as_of.isoformat()


def _blank() -> list[str]:
    return [""] * INTERVALS_A_DAY


@dataclass(slots=True)
class Series:
    """A Trading Day's 48 values and their stamps, as text, which is exact and cheap to store.

    "" is missing. A missing value that has a receipt was erased, and an older one cannot bring it back. A
    value that has no receipt is of format 1, and came before any that has.
    """

    values: list[str] = field(default_factory=_blank)
    issued: list[str] = field(default_factory=_blank)
    received: list[str] = field(default_factory=_blank)

    def offer(self, slot: int, value: str, issued: str, received: str) -> bool:
        """Keep the newer of this and what stands. Gives whether that is this one."""
        if issued and self.issued[slot] and issued != self.issued[slot]:
            is_newer = issued > self.issued[slot]
        elif received:
            # Equal when a dead letter is corrected.
            is_newer = received >= self.received[slot]
        else:
            is_newer = not (self.received[slot] or self.values[slot])
        if is_newer:
            self.values[slot], self.issued[slot], self.received[slot] = value, issued, received
        return is_newer

    def absorb(self, other: "Series") -> list[int]:
        """Offer it all of another's values and erasures. Gives the slots in which a value was not taken."""
        lost = []
        for slot, version in enumerate(zip(other.values, other.issued, other.received, strict=True)):
            value = version[0]
            if any(version) and not self.offer(slot, *version) and value and self.differs(slot, value):
                lost.append(slot)
        return lost

    def erase(self, slots: Iterable[int], received: str) -> None:
        """Their as_of goes too, as it may have been the slip."""
        for slot in slots:
            self.offer(slot, "", "", received)

    def differs(self, slot: int, number: str) -> bool:
        """An older copy of the number that stands is no loss, and is not reported as one."""
        return not self.values[slot] or Decimal(self.values[slot]) != Decimal(number)

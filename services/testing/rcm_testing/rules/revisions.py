"""Which of two values for one interval stands.

If both say when they were issued, it is the one issued later. Otherwise it is the one received later. Each
value keeps both stamps, so the order in which they are handled does not matter. Where these comparisons
form a circle, any of its values may stand.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from rcm_contracts.calendar import INTERVALS_A_DAY

# A producer that writes the present time as its as_of must not lose it to a slight difference in clocks.
SKEW = timedelta(seconds=1)

_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)


# When the broker or gateway received something, in milliseconds since 1970 by the real clock, and its place
# among what came in that millisecond: a record's offset, or a request's number.
Received = tuple[int, int]


def received_at(moment: datetime, place: int) -> Received:
    return (moment - _EPOCH) // _MILLISECOND, place


def receipt_stamp(received: Received) -> str:
    """Short text that sorts as the pair does. The place is preceded by its length."""
    milliseconds, place = received
    digits = f"{place:x}"
    return _stamp_prefix(milliseconds, len(digits)) + digits


@lru_cache(maxsize=64)  # a producer's batch is appended at one time
def _stamp_prefix(milliseconds: int, length: int) -> str:
    return f"{milliseconds:011x}{length:x}"


def is_in_the_future(as_of: datetime, received: Received) -> bool:
    """Nothing is issued after it is received, so such an as_of is a slip and counts as none."""
    return as_of > _EPOCH + received[0] * _MILLISECOND + SKEW


def issue_stamp(as_of: datetime, received: Received) -> str:
    # Every instant is in AWST, so text order is time order.
    return "" if is_in_the_future(as_of, received) else as_of.isoformat()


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
            if (
                any(version)
                and not self.offer(slot, *version)
                and value
                and self.differs(slot, Decimal(value))
            ):
                lost.append(slot)
        return lost

    def erase(self, slots: Iterable[int], received: str) -> None:
        """Their as_of goes too, as it may have been the slip."""
        for slot in slots:
            self.offer(slot, "", "", received)

    def differs(self, slot: int, number: Decimal) -> bool:
        """An older copy of the number that stands is no loss, and is not reported as one."""
        return not self.values[slot] or Decimal(self.values[slot]) != number

"""A follower's place in the feed."""

import base64
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from rcm_contracts.outcomes import Refused
from rcm_contracts.topics import GATEWAY

# One for each of the gateway's lanes.
Positions = tuple[int, ...]

_NOWHERE: Positions = (0,) * GATEWAY.lanes
_PACKED = struct.Struct(f">{2 * GATEWAY.lanes}q")


@dataclass(frozen=True)
class Cursor:
    after: Positions = _NOWHERE
    # Where the feed ended when this was given out. A database that never got there has been restored since.
    ends: Positions = _NOWHERE

    def past(self, entries: Iterable[tuple[int, int]], ends: Positions) -> "Cursor":
        """Moved over entries, given in order as lane and position."""
        after = dict(enumerate(self.after)) | dict(entries)
        return Cursor(tuple(after.values()), ends)

    def encode(self) -> str:
        return base64.urlsafe_b64encode(_PACKED.pack(*self.after, *self.ends)).decode().rstrip("=")

    @classmethod
    def decode(cls, text: str) -> Self:
        not_ours = Refused("invalid", "after: is not a cursor that this feed gave out")
        try:
            numbers = _PACKED.unpack(base64.urlsafe_b64decode(text + "=="))
        except (ValueError, struct.error):
            raise not_ours from None
        cursor = cls(numbers[: GATEWAY.lanes], numbers[GATEWAY.lanes :])
        in_bounds = all(0 <= after <= end for after, end in zip(cursor.after, cursor.ends, strict=True))
        if not in_bounds or cursor.encode() != text:
            raise not_ours
        return cursor

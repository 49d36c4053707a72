"""How many records a lane takes in one transaction: fewer after a timeout, and more again with care."""

import math
from dataclasses import dataclass

SHRINK = 8
# Doubling a transaction that took this share of a timeout is safe.
QUICK = 1 / 4
# Failing that, it doubles once this many timeouts' worth of time has passed without one.
CALM = 10


@dataclass
class BatchSize:
    most: int = 2**31
    _timed_out_at: float = -math.inf
    _timed_out_after: float = 0

    def timed_out(self, records: int, began: float, ended: float) -> None:
        self.most = max(1, min(self.most, records) // SHRINK)
        self._timed_out_at, self._timed_out_after = ended, ended - began

    def committed(self, records: int, began: float, ended: float) -> None:
        quick = ended - began < QUICK * self._timed_out_after
        calm = ended - self._timed_out_at > CALM * self._timed_out_after
        if records >= self.most and (quick or calm):
            self.most *= 2

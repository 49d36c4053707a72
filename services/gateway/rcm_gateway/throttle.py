"""A token bucket for each sender."""

import math
from time import monotonic

from rcm_contracts.outcomes import Refused, Sender


class Throttled(Refused):
    def __init__(self, seconds: int, rate: float, burst: int) -> None:
        super().__init__(
            "rate_limited", f"The limit is {rate:g} requests a second, after a burst of {burst:,}."
        )
        self.seconds = seconds


class Throttle:
    def __init__(self, rate: float, burst: int) -> None:
        self._rate = rate
        self._burst = burst
        self._buckets: dict[Sender, tuple[float, float]] = {}

    def admit(self, sender: Sender) -> None:
        now = monotonic()
        left, then = self._buckets.get(sender, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._rate)
        if left < 1:
            raise Throttled(math.ceil((1 - left) / self._rate), self._rate, self._burst)
        self._buckets[sender] = left - 1, now

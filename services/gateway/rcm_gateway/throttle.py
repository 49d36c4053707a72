"""Rate limits, as a token bucket for each sender or network address."""

import math
from collections.abc import Hashable
from time import monotonic

from rcm_contracts.outcomes import Refused

# There is no end to network addresses, so the bucket that was used longest ago is forgotten.
MAX_BUCKETS = 10_000


class Throttled(Refused):
    def __init__(self, seconds: int, message: str) -> None:
        super().__init__("rate_limited", message)
        self.seconds = seconds


class Throttle:
    def __init__(self, rate: float, burst: int, unit: str = "requests") -> None:
        self._rate = rate
        self._burst = burst
        self._limit = f"The limit is {rate:,g} {unit} a second, after a burst of {burst:,}."
        self._buckets: dict[Hashable, tuple[float, float]] = {}

    def admit(self, who: Hashable, cost: int = 1) -> None:
        """Charge the cost, or raise Throttled and charge nothing."""
        now = monotonic()
        left, then = self._buckets.get(who, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._rate)
        if left < cost:
            raise Throttled(math.ceil((cost - left) / self._rate), self._limit)
        self._buckets.pop(who, None)
        self._buckets[who] = left - cost, now
        if len(self._buckets) > MAX_BUCKETS:
            del self._buckets[next(iter(self._buckets))]

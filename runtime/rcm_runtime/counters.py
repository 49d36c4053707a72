"""Counting what is worth a look but is no fault, without flooding the log or Prometheus."""

import logging
import math
from dataclasses import dataclass, field
from time import monotonic

log = logging.getLogger(__name__)

# Labels come from outside. Those past this many share one.
MOST_LABELS, LONGEST_LABEL = 200, 64
OTHERS = "(others)"


@dataclass
class Counter:
    """A count for each value of one label, since the process started. Each is logged when it is first met."""

    name: str
    meaning: str
    label: str
    event: str
    # How long until the same value of the label is logged again.
    quiet_seconds: float = math.inf
    counts: dict[str, int] = field(default_factory=dict)
    _logged: dict[str, float] = field(default_factory=dict)

    def add(self, value: str, count: int = 1, **details: object) -> None:
        value = value[:LONGEST_LABEL].encode(errors="backslashreplace").decode()
        if value not in self.counts and len(self.counts) >= MOST_LABELS:
            value = OTHERS
        self.counts[value] = self.counts.get(value, 0) + count
        now = monotonic()
        if value not in self._logged or now - self._logged[value] >= self.quiet_seconds:
            self._logged[value] = now
            log.warning(self.event, extra={self.label: value, **details})

"""The auditor's own account of which of an interval's values stands."""

from collections import defaultdict
from datetime import UTC, datetime
from itertools import combinations


def issued(reading):
    """An as_of in the future counts as none."""
    as_of = reading.as_of and datetime.fromisoformat(reading.as_of)
    return as_of if as_of and as_of <= datetime.now(UTC) else None


def is_stale(earlier, later):
    """Whether the one received later gives way, which it does only if both say when they were issued."""
    return bool(issued(earlier) and issued(later)) and issued(later) < issued(earlier)


def by_interval(readings):
    values = defaultdict(list)
    for reading in readings:
        values[reading.facility, reading.interval].append(reading)
    return values


def may_stand(received):
    """The energy of the value that prevails over every other. In a circle none does, and any may stand."""
    pairs = combinations(enumerate(received), 2)
    beaten = {second if is_stale(a, b) else first for (first, a), (second, b) in pairs}
    unbeaten = [reading for place, reading in enumerate(received) if place not in beaten]
    return {reading.mwh for reading in unbeaten or received}

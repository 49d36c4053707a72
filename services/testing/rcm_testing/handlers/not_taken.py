"""Telling the operator of readings that were not taken, where there is no sender to answer."""

from collections.abc import Collection

from rcm_runtime.counters import Counter
from rcm_testing.rules.merging import NotTaken

NOT_TAKEN = Counter(
    "rcm_readings_not_taken_total",
    "Readings that were not taken, because newer ones stand",
    label="facility",
    event="readings not taken, because newer ones stand",
    quiet_seconds=600,
)


def report(facility: str, readings: Collection[NotTaken]) -> None:
    if readings:
        first = min(readings)
        details = {"readings": len(readings), "series": first.series, "first": first.start.isoformat()}
        NOT_TAKEN.add(facility, len(readings), **details)

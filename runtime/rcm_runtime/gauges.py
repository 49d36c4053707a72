"""What a service measures. A gauge is worked out when it is scraped, so handling a message pays nothing."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

# A scrape's work must not grow with a backlog.
MOST_COUNTED = 100_000


class Gauge(NamedTuple):
    name: str
    meaning: str
    read: Callable[[], Awaitable[float]]


def count_of(rows: str) -> str:
    """SQL that counts a table's rows, or those that a WHERE picks out by an index, up to a limit."""
    return f"SELECT count(*) FROM (SELECT FROM {rows} LIMIT {MOST_COUNTED}) AS counted"

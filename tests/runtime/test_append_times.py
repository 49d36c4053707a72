from time import time
from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest

from rcm_runtime import append_times

NOW = int(time() * 1000)
DAY = 86_400_000


@pytest.mark.parametrize(
    ("timestamp", "timestamp_type", "database", "received"),
    [
        pytest.param(NOW - DAY, 1, NOW, NOW - DAY, id="a backlog"),
        pytest.param(NOW - DAY, 0, NOW, NOW, id="a producer's own"),
        pytest.param(NOW + 40 * DAY, 1, NOW, NOW, id="the broker's clock is fast"),
        pytest.param(NOW + 39 * DAY, 1, NOW + 40 * DAY, NOW + 39 * DAY, id="this replica's clock is slow"),
    ],
)
async def test_only_a_credible_time_of_the_brokers_is_used(timestamp, timestamp_type, database, received):
    db = SimpleNamespace(fetchval=AsyncMock(return_value=database))
    record = SimpleNamespace(timestamp=timestamp, timestamp_type=timestamp_type, offset=7)
    assert await append_times.of_records(db, [record]) == [(received, 7)]

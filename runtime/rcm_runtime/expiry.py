"""Noticing that the broker deleted a feed's records before they were read.

Each run of them becomes a dead letter with no body, so its alert lasts until the operator discards that.
"""

import asyncio
from collections.abc import Iterable
from functools import partial
from time import time_ns

from aiokafka import TopicPartition

from rcm_runtime import dead_letters
from rcm_runtime.backoff import persist
from rcm_runtime.consumer import Consumer
from rcm_runtime.database import Connection, Pool
from rcm_runtime.gauges import Gauge
from rcm_runtime.lanes import Lanes
from rcm_runtime.mends import Skip
from rcm_runtime.work import LaneState

SAVE_SECONDS = 1

_EXPIRED = (
    "These records expired unread: the broker deleted them before they were stored. "
    "Have the metering system send them again, and then discard this."
)
_SAVE = """
    INSERT INTO feed_positions (cluster, partition, position)
    SELECT $1, * FROM unnest($2::int[], $3::bigint[]) ORDER BY 2
    ON CONFLICT (partition) DO UPDATE SET cluster = excluded.cluster, position = excluded.position
"""
_SAVED = "SELECT position FROM feed_positions WHERE cluster = $1 AND partition = $2"
_NOTE = "INSERT INTO expired_records VALUES ($1, $2)"
_WAITING = """
    SELECT coalesce(sum(records), 0) FROM expired_records JOIN dead_letters ON id = dead_letter
    WHERE status = 'waiting'
"""


def _after_last_stored(states: Iterable[LaneState], cluster: str, partition: int) -> int:
    """A topic that is made anew starts again from 0, so the newest mark counts and not the highest."""
    marks = [mark for state in states if (mark := state.fed.get(cluster, {}).get(partition))]
    _, offset = max(((timestamp, offset) for offset, timestamp in marks), default=(0, -1))
    return offset + 1


class ExpiryWatch:
    def __init__(self, topic: str, lane_count: int, consumer: Consumer, lanes: Lanes, pool: Pool) -> None:
        self._topic = topic
        self._lane_count = lane_count
        self._consumer = consumer
        self._lanes = lanes
        self._pool = pool
        self.gauge = Gauge(
            "rcm_expired_readings",
            "Records that the broker deleted unread, until their dead letters are discarded",
            partial(pool.fetchval, _WAITING),
        )

    async def run(self) -> None:
        saved: tuple[str, dict[int, int]] | None = None
        while True:
            await asyncio.sleep(SAVE_SECONDS)
            await self.record_skips()
            cluster, positions = self._consumer.cluster, self._consumer.positions(self._topic)
            if positions and (cluster, positions) != saved:
                await self._pool.execute(_SAVE, cluster, list(positions), list(positions.values()))
                saved = cluster, positions

    async def record_skips(self) -> None:
        """This must come before the records that follow a skip, whose offsets would cover it up."""
        for place, skip in self._consumer.skips(self._topic).items():
            await persist("record expired readings", partial(self._record, place, skip))
            self._consumer.accept_skip(place, skip)

    async def _record(self, place: TopicPartition, skip: Skip) -> None:
        cluster = self._consumer.cluster
        states = await self._lanes.states()
        start = max(skip.start, _after_last_stored(states.values(), cluster, place.partition))
        if await _first_unread(self._pool, cluster, place.partition, start) >= skip.end:
            return
        async with self._lanes.transaction(place.partition % self._lane_count) as work:
            # Again, now that no one else can be recording it.
            start = await _first_unread(work.db, cluster, place.partition, start)
            if start < skip.end:
                origin = f"{place.topic} partition {place.partition} offsets {start} to {skip.end - 1}"
                # The same offsets can expire again in a topic that is made anew, and need another id.
                id = await dead_letters.bury(work, origin, None, b"", _EXPIRED, stamp=time_ns())
                await work.db.execute(_NOTE, id, skip.end - start)
                await work.db.execute(_SAVE, cluster, [place.partition], [skip.end])


async def _first_unread(db: Connection | Pool, cluster: str, partition: int, at_least: int) -> int:
    saved: int | None = await db.fetchval(_SAVED, cluster, partition)
    return max(at_least, saved or 0)

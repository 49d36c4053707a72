"""When the broker received each of a feed's records. A producer's own timestamp is never used."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from time import time
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from rcm_runtime import broker
from rcm_runtime.database import Connection
from rcm_runtime.settings import Settings
from rcm_runtime.work import Appended

log = logging.getLogger(__name__)

LOG_APPEND_TIME = 1
# A broker's clock that is further ahead than this is wrong, and its stamps would block every correction.
SKEW_MS = 60_000
# How the id of an embedded broker's cluster begins.
EMBEDDED_CLUSTER = "rcm-"

_END_OF_TIME_MS = 2**42
_NOW_MS = "SELECT floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint"


async def of_records(db: Connection, records: Sequence[ConsumerRecord]) -> list[Appended]:
    """A record with no credible time of the broker's is received now, by the database's clock."""
    times = [
        each.timestamp if each.timestamp_type == LOG_APPEND_TIME else _END_OF_TIME_MS for each in records
    ]
    if max(times) > time() * 1000 + SKEW_MS:
        now = await db.fetchval(_NOW_MS)
        times = [now if each > now + SKEW_MS else each for each in times]
    return list(map(Appended, times, [record.offset for record in records]))


# The first record that was appended in or after a millisecond, if there is one.
FirstFrom = Callable[[int], Awaitable[Appended | None]]


class _Position(NamedTuple):
    """The next offset to be read in a partition, and when the one before it was appended."""

    offset: int
    milliseconds: int


async def _search(first_from: FirstFrom, offset: int) -> int | None:
    """When an offset was appended, by bisection."""
    earliest = await first_from(0)
    if earliest is None:
        return None
    low = earliest.milliseconds
    high = low if earliest.offset == offset else _END_OF_TIME_MS
    while low < high:
        middle = (low + high + 1) // 2
        found = await first_from(middle)
        if found and found.offset <= offset:
            low = found.milliseconds
        else:
            high = middle - 1
    return low


class TimeIndex:
    """For the embedded broker, which leaves producers' timestamps in the records but indexes by its own.

    It takes a request for each millisecond in which something was appended.
    """

    def __init__(self, settings: Settings, topic: str) -> None:
        self._settings = settings
        self._topic = topic
        self._client: AIOKafkaConsumer | None = None
        self._positions: dict[tuple[str, int], _Position] = {}

    async def stamp(self, records: Sequence[ConsumerRecord], cluster: str) -> None:
        """Give the topic's records the timestamps that Kafka would have."""
        if not cluster.startswith(EMBEDDED_CLUSTER):
            return
        partitions: dict[int, list[ConsumerRecord]] = {}
        for record in records:
            if record.topic == self._topic and record.timestamp_type != LOG_APPEND_TIME:
                partitions.setdefault(record.partition, []).append(record)
        try:
            for partition, its_records in partitions.items():
                await self._stamp(cluster, partition, its_records)
        except KafkaError as error:
            # This broker keeps nothing when it stops, so what is in hand is better stored than fetched again.
            log.warning("append times not read", extra={"cause": repr(error)})
            await self.aclose()

    async def _stamp(self, cluster: str, partition: int, records: Sequence[ConsumerRecord]) -> None:
        first_from = partial(self._first_from, TopicPartition(self._topic, partition))
        position, first = self._positions.get((cluster, partition)), records[0].offset
        follows_on = position and position.offset == first
        appended = position.milliseconds if position and follows_on else await _search(first_from, first)
        if appended is None:
            return
        following = await first_from(appended + 1)
        for record in records:
            while following and following.offset <= record.offset:
                appended = following.milliseconds
                following = await first_from(appended + 1)
            record.timestamp, record.timestamp_type = appended, LOG_APPEND_TIME
        self._positions[cluster, partition] = _Position(records[-1].offset + 1, appended)

    async def _first_from(self, partition: TopicPartition, milliseconds: int) -> Appended | None:
        if self._client is None:
            # A connection of its own, because on the consumer's a request would wait behind a held fetch.
            self._client = AIOKafkaConsumer(**broker.client_options(self._settings))
            await self._client.start()
        found = (await self._client.offsets_for_times({partition: milliseconds}))[partition]
        return Appended(found.timestamp, found.offset) if found and found.timestamp >= milliseconds else None

    async def aclose(self) -> None:
        client, self._client = self._client, None
        if client:
            await asyncio.wait([asyncio.create_task(client.stop())], timeout=2)

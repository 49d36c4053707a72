"""Long polling, which the embedded broker lacks.

Kafka answers a held fetch as soon as a record comes. Tansu only looks again at half time, so a quick consumer
has to ask without pause, and that costs more than the work. So fetches are held here instead, until a
producer of ours says that the broker has a record for them. Now and then one goes anyway, to look for
others' records. Every record still goes through the broker.
"""

import asyncio
import math
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any
from weakref import WeakKeyDictionary

from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.produce import ProduceRequest

# Between looks: the first after one that found something, and then twice as long each time.
SHORTEST_PAUSE = 0.025
# Long enough for the broker to pass over the partitions once, and too short for many passes.
LOOK_MS = 2

# As a fetch names them: each topic, with a number, an offset and a limit of bytes for each of its partitions.
Topics = list[tuple[str, list[tuple[int, int, int]]]]
Send = Callable[[Any], Awaitable[Any]]


@dataclass
class _Looks:
    pause: float
    last: float = -math.inf


class LongPolling:
    """What this process knows of where one broker's partitions end, and the fetches that wait on that."""

    def __init__(self, longest_pause: float) -> None:
        self._longest_pause = longest_pause
        # Each is told the topic, partition and end of whatever this process produces.
        self.on_produced: list[Callable[[str, int, int], None]] = [self.note_end]
        # Topics whose records go with the next fetch, and are no reason to make it sooner.
        self.unhurried: set[str] = set()
        self._ends: dict[tuple[str, int], int] = {}
        self._held: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._looks: WeakKeyDictionary[AIOKafkaClient, _Looks] = WeakKeyDictionary()

    def note_end(self, topic: str, partition: int, end: int) -> None:
        if self._is_beyond_known(topic, partition, end):
            self._ends[topic, partition] = end
            for wake in self._held[topic]:
                wake.set()

    async def produce(self, send: Send, request: ProduceRequest) -> Any:
        response = await send(request)
        for topic, partitions in response.topics if response else ():
            for partition, _, offset, *_ in partitions:
                for listener in self.on_produced:
                    listener(topic, partition, offset + 1)
        return response

    async def fetch(self, send: Send, request: FetchRequest, client: AIOKafkaClient) -> Any:
        looks = self._looks.setdefault(client, _Looks(self._longest_pause))
        until_look = looks.last + looks.pause - monotonic()
        if until_look > 0:
            await self._wait_for_unread(request.topics, until_look)

        request, unread = copy(request), self._unread(request.topics)
        if unread and until_look > 0:
            request._topics = unread
            response = await send(request)
        else:
            if not unread:
                request._max_wait_ms = LOOK_MS
            response = await send(request)
            looks.last = monotonic()
            longer = min(2 * looks.pause, self._longest_pause)
            looks.pause = SHORTEST_PAUSE if self._surprises(response) else longer

        for end in _ends_in(response):
            self.note_end(*end)
        return response

    def _is_beyond_known(self, topic: str, partition: int, end: int) -> bool:
        return end > self._ends.get((topic, partition), 0)

    def _surprises(self, response: Any) -> bool:
        return any(
            topic not in self.unhurried and self._is_beyond_known(topic, partition, end)
            for topic, partition, end in _ends_in(response)
        )

    def _unread(self, topics: Topics) -> Topics:
        unread: defaultdict[str, list[tuple[int, int, int]]] = defaultdict(list)
        for topic, partitions in topics:
            for partition, offset, limit in partitions:
                if offset < self._ends.get((topic, partition), 0):
                    unread[topic].append((partition, offset, limit))
        return list(unread.items())

    async def _wait_for_unread(self, topics: Topics, seconds: float) -> None:
        urgent = [(topic, partitions) for topic, partitions in topics if topic not in self.unhurried]
        wake = asyncio.Event()
        for topic, _ in urgent:
            self._held[topic].add(wake)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    while not self._unread(urgent):
                        wake.clear()
                        await wake.wait()
        finally:
            for topic, _ in urgent:
                self._held[topic].discard(wake)


def _ends_in(fetched: Any) -> Iterator[tuple[str, int, int]]:
    for topic, partitions in fetched.topics:
        for partition, _, high_watermark, *_ in partitions:
            yield topic, partition, high_watermark


_by_address: dict[str, LongPolling] = {}
_plain_send = AIOKafkaClient.send


async def _send(client: AIOKafkaClient, node_id: int, request: Any, **options: Any) -> Any:
    send = partial(_plain_send, client, node_id, **options)
    node = client.cluster.broker_metadata(node_id)
    polling = _by_address.get(f"{node.host}:{node.port}") if node else None
    if polling and isinstance(request, FetchRequest):
        return await polling.fetch(send, request, client)
    if polling and isinstance(request, ProduceRequest):
        return await polling.produce(send, request)
    return await send(request)


@contextmanager
def long_polling(address: str, *, longest_pause: float = 1) -> Iterator[LongPolling]:
    """For this process's clients of the broker that advertises this address."""
    AIOKafkaClient.send = _send
    polling = _by_address[address] = LongPolling(longest_pause)
    try:
        yield polling
    finally:
        _by_address.pop(address, None)

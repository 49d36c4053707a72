"""Long polling, which the embedded broker lacks.

Kafka answers a held fetch as soon as a record comes. Tansu only looks again at half time, so a quick consumer
has to ask without pause, and that costs more than the work. But a process knows what it has itself produced.
So its fetches wait here until the broker has acknowledged a record for them, and seldom look for others'.
Every record still goes through the broker.
"""

import asyncio
import math
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from functools import partial
from time import monotonic
from typing import Any
from weakref import WeakKeyDictionary

from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.produce import ProduceRequest

# How soon a record from another process is seen.
LOOK_SECONDS = 0.5
# Long enough for one pass over the partitions, and too short for many.
LOOK_MS = 2

# As a fetch names them: each topic, with a number, an offset and a limit of bytes for each of its partitions.
Topics = list[tuple[str, list[tuple[int, int, int]]]]
Send = Callable[[Any], Awaitable[Any]]


class _Broker:
    def __init__(self) -> None:
        self._ends: dict[tuple[str, int], int] = {}
        self._held: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._looked: WeakKeyDictionary[AIOKafkaClient, float] = WeakKeyDictionary()

    async def produce(self, send: Send, request: ProduceRequest) -> Any:
        response = await send(request)
        for topic, partitions in response.topics if response else ():
            for partition, _, offset, *_ in partitions:
                self._note_end(topic, partition, offset + 1)
            for wake in self._held[topic]:
                wake.set()
        return response

    async def fetch(self, send: Send, request: FetchRequest, client: AIOKafkaClient) -> Any:
        seconds = self._looked.get(client, -math.inf) + LOOK_SECONDS - monotonic()
        unread = await self._wait_for_unread(request.topics, seconds) if seconds > 0 else []
        request = copy(request)
        if unread:
            request._topics = unread
        else:
            self._looked[client] = monotonic()
            if not self._unread(request.topics):
                request._max_wait_ms = LOOK_MS
        response = await send(request)
        for topic, partitions in response.topics:
            for partition, _, high_watermark, *_ in partitions:
                self._note_end(topic, partition, high_watermark)
        return response

    def _note_end(self, topic: str, partition: int, end: int) -> None:
        self._ends[topic, partition] = max(end, self._ends.get((topic, partition), 0))

    def _unread(self, topics: Topics) -> Topics:
        unread: defaultdict[str, list[tuple[int, int, int]]] = defaultdict(list)
        for topic, partitions in topics:
            for partition, offset, limit in partitions:
                if offset < self._ends.get((topic, partition), 0):
                    unread[topic].append((partition, offset, limit))
        return list(unread.items())

    async def _wait_for_unread(self, topics: Topics, seconds: float) -> Topics:
        wake = asyncio.Event()
        for topic, _ in topics:
            self._held[topic].add(wake)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    while not self._unread(topics):
                        wake.clear()
                        await wake.wait()
        finally:
            for topic, _ in topics:
                self._held[topic].discard(wake)
        return self._unread(topics)


_brokers: dict[tuple[str, int], _Broker] = {}
_plain_send = AIOKafkaClient.send


async def _send(client: AIOKafkaClient, node_id: int, request: Any, **options: Any) -> Any:
    send = partial(_plain_send, client, node_id, **options)
    node = client.cluster.broker_metadata(node_id)
    broker = _brokers.get((node.host, node.port)) if node else None
    if broker and isinstance(request, FetchRequest):
        return await broker.fetch(send, request, client)
    if broker and isinstance(request, ProduceRequest):
        return await broker.produce(send, request)
    return await send(request)


@contextmanager
def long_polling(host: str, port: int) -> Iterator[None]:
    """For this process's clients of the broker that advertises this address."""
    AIOKafkaClient.send = _send
    _brokers[host, port] = _Broker()
    try:
        yield
    finally:
        _brokers.pop((host, port), None)

"""Taking stored events to the broker, at least once.

It has a producer of its own and takes no lane's lock, so a backlog or a refusal holds up nothing else.
"""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from time import monotonic

from aiokafka import AIOKafkaProducer
from pydantic import ValidationError

from rcm_contracts.events import PUBLISHED, EventHeaders, RepublishViews
from rcm_contracts.topics import EVENT_TOPICS
from rcm_runtime import event_store
from rcm_runtime.backoff import supervised
from rcm_runtime.database import Pool
from rcm_runtime.event_store import StoredEvent
from rcm_runtime.gauges import Gauge
from rcm_runtime.publisher import ProducerRecord, open_producer, send_all
from rcm_runtime.service import On, Service
from rcm_runtime.settings import Settings
from rcm_runtime.work import Work

# Another replica's commit does not wake this one.
POLL_SECONDS = 1
# The answers go first, and events that come close together share a trip.
LINGER_SECONDS = 0.1
# While they keep coming, trips are this far apart, unless one is full.
PACE_SECONDS = 0.5
DRAIN_SECONDS = 2

# Not a tombstone, which neither FastStream nor the CloudEvents SDK can read as JSON.
GONE = "null"


def as_shown(view: str, document: str) -> str:
    """Read through its contract, as its view is. One that only another release can read goes as it is."""
    try:
        return PUBLISHED[view].model_validate_json(document).model_dump_json()
    except (KeyError, ValidationError):
        return document


async def _republish(work: Work, request: RepublishViews) -> None:
    await event_store.request_republishing(work.db, request.views)


def with_republishing(service: Service) -> Service:
    return replace(service, handlers=[*service.handlers, On(RepublishViews, _republish)])


async def _wait(event: asyncio.Event, at_most: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(at_most):
            await event.wait()


class EventRelay:
    def __init__(self, service: str, settings: Settings, pool: Pool, has_turn: Callable[[], bool]) -> None:
        """While the turn passes between replicas both may publish, which only repeats events."""
        self._service = service
        self._settings = settings
        self._topic = EVENT_TOPICS[service].name(settings.topic_prefix)
        self._pool = pool
        self._has_turn = has_turn
        self._wake = asyncio.Event()
        self._stopping = asyncio.Event()
        self._drained = asyncio.Event()
        self._sent_at = -math.inf
        self.gauges = [
            Gauge(
                "rcm_unpublished_events",
                "Events that the broker has yet to take, with those still to be published again",
                partial(pool.fetchval, event_store.UNPUBLISHED),
            ),
            Gauge(
                "rcm_unpublished_events_age_seconds",
                "How long the oldest event in the outbox has waited",
                partial(pool.fetchval, event_store.LONGEST_WAIT),
            ),
        ]

    def notice(self, committed: Work) -> None:
        if event_store.published_keys(committed):
            self._wake.set()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """On the way out it has a moment to publish what is left. The next to have the turn does the rest."""
        async with supervised(self._service, self._run):
            yield
            self._stopping.set()
            self._wake.set()
            await _wait(self._drained, DRAIN_SECONDS)

    async def _run(self) -> None:
        """Publish until something fails. The caller starts it again, which replaces the producer."""
        async with AsyncExitStack() as cleanup:
            producer: AIOKafkaProducer | None = None
            async for page in self._pages():
                producer = producer or await cleanup.enter_async_context(open_producer(self._settings))
                await send_all(producer, map(self._record, page))
                await event_store.forget(self._pool, page)
                self._sent_at = monotonic()
        self._drained.set()

    async def _pages(self) -> AsyncIterator[list[StoredEvent]]:
        """A slice is republished only once the outbox is short, so a new event waits for one at most."""
        while True:
            self._wake.clear()
            last_look = self._stopping.is_set()
            if self._has_turn():
                if page := await event_store.oldest(self._pool):
                    yield page
                if event_store.is_full(page):
                    continue
                if not last_look and await event_store.queue_next_slice(self._pool):
                    continue
            if last_look:
                return
            await self._pause()

    async def _pause(self) -> None:
        await _wait(self._wake, POLL_SECONDS)
        await _wait(self._stopping, max(LINGER_SECONDS, self._sent_at + PACE_SECONDS - monotonic()))

    def _record(self, event: StoredEvent) -> ProducerRecord:
        headers = EventHeaders.of(self._service, event.view, event.key, event.sequence, event.at)
        value = as_shown(event.view, event.document) if event.document else GONE
        return ProducerRecord(self._topic, None, event.key.encode(), headers.encode(), value.encode())

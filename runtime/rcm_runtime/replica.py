"""One running copy of a service."""

import asyncio
import logging
import secrets
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, aclosing, asynccontextmanager, nullcontext, suppress
from functools import partial
from time import monotonic

from rcm_contracts.delivery import Receipt, address
from rcm_contracts.topics import EVENT_TOPICS, RECEIPTS
from rcm_runtime import upgrades
from rcm_runtime.append_times import TimeIndex
from rcm_runtime.backoff import persist, supervised, tidy_up
from rcm_runtime.broker import group
from rcm_runtime.clocks import check_clock
from rcm_runtime.consumer import Batch, Consumer
from rcm_runtime.database import WatchedPool, is_passing, open_pool
from rcm_runtime.delivery import Delivery
from rcm_runtime.event_relay import EventRelay, with_republishing
from rcm_runtime.expiry import ExpiryWatch
from rcm_runtime.gauges import Gauge
from rcm_runtime.lanes import Lanes
from rcm_runtime.migrate import prepare
from rcm_runtime.outbox import SAVE_SECONDS, Outbox
from rcm_runtime.publisher import Publisher
from rcm_runtime.service import Service
from rcm_runtime.settings import Settings
from rcm_runtime.topic_checks import TopicWatch
from rcm_runtime.work import Work

log = logging.getLogger(__name__)

RECEIPT_SECONDS = 5
RETRY_SECONDS = 5


class Replica:
    def __init__(self, service: Service, settings: Settings, pool: WatchedPool) -> None:
        self.service = service
        self.settings = settings
        self.pool = pool
        self.name = f"{socket.gethostname()}-{secrets.token_hex(3)}"
        self.publisher = Publisher(settings)
        self.lanes = Lanes(service.topic, pool, self.publisher)
        if service.upgrade:
            self.lanes.on_begin.append(partial(upgrades.begin, service.upgrade))
        self.outbox = Outbox(service.name, pool, self.publisher)
        self.on_receipt: list[Callable[[Receipt], None]] = [self.outbox.note]
        self.gauges: list[Gauge] = []  # the service's own, beside the runtime's

        prefix = settings.topic_prefix
        topics = [topic.name(prefix) for topic in service.topics_read]
        self.consumer = Consumer(
            settings, group(prefix, service.name), topics, self._handle, service.topic.lanes
        )
        self._topic_watch = TopicWatch(service, settings)
        self.gauges.append(self._topic_watch.gauge)
        self._delivery = Delivery(
            with_republishing(service), prefix, self.lanes, self._hear, lambda: pool.watchdog.reachable
        )
        self.consumer.deferrals = self._delivery.deferrals
        self._time_index = TimeIndex(settings, service.feed.topic.name(prefix)) if service.feed else None
        self._receipt_owed = True
        self._receipted = 0.0
        self._receipted_lanes: list[int] = []

        self._expiry: ExpiryWatch | None = None
        if service.feed:
            feed = service.feed.topic.name(prefix)
            self._expiry = ExpiryWatch(feed, service.topic.lanes, self.consumer, self.lanes, pool)
            self.gauges.append(self._expiry.gauge)

        self._relay: EventRelay | None = None
        if service.name in EVENT_TOPICS:
            # Whichever replica reads lane 0 publishes the whole service's events, which keeps them in order.
            self._relay = EventRelay(service.name, settings, pool, lambda: 0 in self._receipted_lanes)
            self.lanes.after_commit.append(self._relay.notice)
            self.gauges += self._relay.gauges

    def transaction(self, lane: int) -> AbstractAsyncContextManager[Work]:
        """Work on a lane from outside a handler."""
        return self.lanes.transaction(lane, self.service.finish)

    @property
    def service_name(self) -> str:
        return self.service.name

    @property
    def ready(self) -> bool:
        """It is reading, writing to the broker, sending receipts and reaching its database."""
        recent = monotonic() - self._receipted < 3 * RECEIPT_SECONDS
        working = self.pool.watchdog.reachable and len(self.stalled_lanes) < self.service.topic.lanes
        return self.consumer.healthy and self.publisher.connected and working and recent

    @property
    def stalled_lanes(self) -> dict[str, str]:
        return self._delivery.stalled

    @property
    def timeouts(self) -> int:
        return self._delivery.timeouts

    @property
    def reads_every_lane(self) -> bool:
        return len(self._receipted_lanes) == self.service.topic.lanes

    async def _handle(self, records: Batch) -> bool:
        if self._expiry:
            await self._expiry.record_skips()
        if self._time_index:
            await self._time_index.stamp(records, self.consumer.cluster)
        worked = await self._delivery.deliver(records, self.consumer.cluster)
        self._receipt_owed |= worked
        return worked

    def _hear(self, receipt: Receipt) -> None:
        for listener in self.on_receipt:
            listener(receipt)

    def _partitions(self, topic: str) -> list[int]:
        return sorted(p.partition for p in self.consumer.assignment if p.topic == topic)

    async def _send_receipts(self) -> None:
        prefix, name = self.settings.topic_prefix, self.service.name
        while True:
            lanes = self._partitions(self.service.topic.name(prefix))
            overdue = monotonic() - self._receipted >= RECEIPT_SECONDS
            if self._receipt_owed or overdue or lanes != self._receipted_lanes:
                self._receipt_owed = False
                states = await self.lanes.states()
                applied = {address(name, lane): states[lane].applied for lane in lanes if lane in states}
                receipt = Receipt(
                    service=name,
                    replica=self.name,
                    applied=applied,
                    lag=self.consumer.lag,
                    stalled=self.stalled_lanes,
                    clock=await check_clock(self.pool),
                )
                self.publisher.post_bare(RECEIPTS.name(prefix), receipt.encode())
                self._receipted, self._receipted_lanes = monotonic(), lanes
            await asyncio.sleep(1 if lanes else 0.1)

    async def _tend_outbox(self) -> None:
        while True:
            await asyncio.sleep(1)
            # Receipts have one partition, so exactly one replica of each service hears them.
            if self._partitions(RECEIPTS.name(self.settings.topic_prefix)):
                await self.outbox.tend(self.lanes.states)

    async def _retry_blocked(self) -> None:
        topic = self.service.topic.name(self.settings.topic_prefix)
        while True:
            if lanes := self._partitions(topic):
                await self._delivery.retry_blocked(lanes, self.consumer.cluster)
            await asyncio.sleep(RETRY_SECONDS if lanes else 0.1)

    async def _resend_all(self) -> None:
        states = await self.lanes.states()
        await self.consumer.cluster_known.wait()
        await self.outbox.resend_all(states, self.consumer.cluster)

    async def _save_published(self) -> None:
        await self.consumer.cluster_known.wait()
        while True:
            await asyncio.sleep(SAVE_SECONDS)
            await self.outbox.save_published(self.consumer.cluster)

    async def _publish_the_rest(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self.publisher.flush(), 3)
        await tidy_up(self.outbox.save_published(self.consumer.cluster), 1)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """On the way out it stops taking work, finishes what it has, and sends what that produced."""
        service = self.service
        await self._topic_watch.check_at_start()
        jobs = [
            self.consumer.run,
            self._resend_all,
            self._save_published,
            self._send_receipts,
            self._tend_outbox,
            self._retry_blocked,
            self._topic_watch.run,
            *([self._expiry.run] if self._expiry else []),
        ]
        async with (
            supervised(service.name, self.publisher.run),
            self._relay.running() if self._relay else nullcontext(),
            aclosing(self._time_index) if self._time_index else nullcontext(),
        ):
            async with (
                aclosing(self._delivery),
                supervised(service.name, *jobs, *(partial(task, self) for task in service.tasks)),
                service.serve(self) if service.serve else nullcontext(),
            ):
                log.info("started", extra={"service": service.name, "replica": self.name})
                yield
            if self.publisher.connected:
                await self._publish_the_rest()


@asynccontextmanager
async def run_replica(service: Service, settings: Settings) -> AsyncIterator[Replica]:
    pool = await persist("connect to PostgreSQL", partial(open_pool, settings, service.name))
    try:
        preparing = partial(prepare, pool, service.topic, set_up=settings.set_up)
        await persist("prepare the schema", preparing, only=is_passing)
        replica = Replica(service, settings, pool)
        async with replica.running():
            yield replica
    finally:
        try:
            await tidy_up(pool.close(), 3)
        finally:
            pool.terminate()

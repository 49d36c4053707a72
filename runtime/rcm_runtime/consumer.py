"""One FastStream subscriber, set up so that no record can be lost or block those behind it."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from faststream import AckPolicy
from faststream.kafka import KafkaBroker
from faststream.message import StreamMessage

from rcm_runtime import broker, mends
from rcm_runtime.append_times import EMBEDDED_CLUSTER
from rcm_runtime.assignor import LaneAssignor
from rcm_runtime.backoff import tidy_up
from rcm_runtime.deferrals import Deferrals
from rcm_runtime.settings import Settings

MAX_BATCH = 8_000
# Each partition with a backlog keeps a few times this much in memory.
FETCH_BYTES = 2**20
DRAIN_SECONDS = 20
STALL_SECONDS = 30
# How soon a partition that is added is read.
METADATA_MS = 30_000
QUIET_SECONDS, QUIET_FETCH_MS = 10, 300
# FastStream sleeps for its whole timeout after an empty poll. So a poll waits for data, and is never empty.
_POLL_MS = 2**31 - 1

Batch = Sequence[ConsumerRecord]

mends.apply()


async def _parse(records: Batch) -> StreamMessage[Batch]:
    """FastStream's own parser raises on a header that is not text, and loses the batch."""
    return StreamMessage(raw_message=records, body=b"")


async def _decode(message: StreamMessage[Batch]) -> Any:
    return message.raw_message


class Consumer:
    def __init__(
        self,
        settings: Settings,
        group: str,
        topics: Sequence[str],
        handle: Callable[[Batch], Awaitable[bool]],
        lanes: int = 1,
    ) -> None:
        self._assignor: Any = LaneAssignor(lanes)  # FastStream's type is a class, but it only passes it on
        self._settings = settings
        self._group = group
        self._topics = topics
        self._handle = handle
        self._client: AIOKafkaConsumer | None = None
        self._handled: dict[TopicPartition, int] = {}
        self._committed: dict[TopicPartition, int] = {}
        self._committing: asyncio.Task[None] | None = None
        self._progressed = self._worked = monotonic()
        self._in_hand = 0
        self._failure: Exception | None = None
        self._closing = False
        self.cluster = ""
        self.deferrals = Deferrals()
        self.cluster_known = asyncio.Event()

    @property
    def assignment(self) -> set[TopicPartition]:
        return set(self._client.assignment()) if self._client else set()

    @property
    def lag(self) -> int:
        """Records on the broker, in this replica's partitions, that it has yet to handle."""
        passed_over = sum(self._handled.values()) - sum(self.deferrals.committable(self._handled).values())
        return self._in_hand + passed_over + (mends.unread(self._client) if self._client else 0)

    @property
    def stalled(self) -> bool:
        """Whether it has for too long neither finished a batch nor heard that there is none."""
        return monotonic() - self._progressed > STALL_SECONDS

    @property
    def healthy(self) -> bool:
        return self._client is not None and not self.stalled

    def skips(self, topic: str) -> dict[TopicPartition, mends.Skip]:
        """Offsets that the broker no longer had when they were asked for, until each is accepted."""
        return mends.skips(self._client, topic) if self._client else {}

    def accept_skip(self, place: TopicPartition, skip: mends.Skip) -> None:
        if self._client and self.skips(place.topic).get(place) == skip:
            mends.forget_skip(self._client, place)
            self._handled[place] = max(skip.end, self._handled.get(place, 0))

    def positions(self, topic: str) -> dict[int, int]:
        """How far each partition is dealt with. While idle, that includes transactions' markers."""
        if not self._client or self._failure:
            return {}
        read = self._handled if self._in_hand else mends.positions(self._client, topic)
        offsets = self.deferrals.committable(read)
        skips = self.skips(topic)
        return {p.partition: offset for p, offset in offsets.items() if p.topic == topic and p not in skips}

    async def run(self) -> None:
        """Consume until cancelled. It raises if the loop has died, and the caller starts it again."""
        settings = self._settings
        async with broker.admin(settings) as admin:
            self.cluster = str((await admin.describe_cluster())["cluster_id"])
        self.cluster_known.set()
        is_embedded = self.cluster.startswith(EMBEDDED_CLUSTER)
        kafka = KafkaBroker(
            settings.kafka.split(","),
            security=broker.security(settings),
            request_timeout_ms=broker.REQUEST_MS,
            metadata_max_age_ms=METADATA_MS,
            retry_backoff_ms=200,
            consumer_only=True,
            apply_types=False,
            serializer=None,
            graceful_timeout=DRAIN_SECONDS,
            logger=None,
        )
        subscriber = kafka.subscriber(
            *self._topics,
            group_id=self._group,
            partition_assignment_strategy=[self._assignor],
            batch=True,
            max_records=MAX_BATCH,
            batch_timeout_ms=_POLL_MS,
            ack_policy=AckPolicy.MANUAL,
            auto_offset_reset="earliest",
            # A metering system's aborted transaction is not data. The embedded broker never says which
            # were aborted, so there the records of every transaction are marked.
            isolation_level="read_uncommitted" if is_embedded else "read_committed",
            # aiokafka skips a record that is larger than this.
            max_partition_fetch_bytes=broker.MAX_RECORD_BYTES,
            # Kafka gives a larger record even so. The embedded broker is not trusted to.
            fetch_max_bytes=broker.MAX_RECORD_BYTES if is_embedded else FETCH_BYTES,
            # The batches check their own, and do not raise.
            check_crcs=False,
            fetch_max_wait_ms=settings.kafka_fetch_ms,
            session_timeout_ms=settings.kafka_session_ms,
            heartbeat_interval_ms=settings.kafka_session_ms // 5,
            parser=_parse,
            decoder=_decode,
            no_reply=True,
        )
        subscriber(self._on_batch)
        self._handled, self._committed, self._failure = {}, {}, None
        self._closing = False
        try:
            await kafka.start()
            self._client, self._progressed = subscriber.consumer, monotonic()
            await self._watch()
        finally:
            await tidy_up(self._close(kafka), DRAIN_SECONDS + 4)

    async def _close(self, kafka: KafkaBroker) -> None:
        committing = self._commit()
        self._client, self._closing = None, True
        await asyncio.wait([committing], timeout=2)
        committing.cancel()
        await kafka.stop()

    async def _on_batch(self, records: Batch) -> None:
        # FastStream swallows a handler's error and reads on, which would skip these records.
        if self._failure or self._closing:
            return
        self._in_hand, self._progressed = len(records), monotonic()
        try:
            if await self._handle(records):
                self._worked = monotonic()
                self._pace(self._settings.kafka_fetch_ms)
            last = {(record.topic, record.partition): record.offset for record in records}
            self._handled |= {TopicPartition(*partition): offset + 1 for partition, offset in last.items()}
            self._go_back()
            self.deferrals.resume()
        except Exception as error:
            self._failure = error
        finally:
            self._in_hand, self._progressed = 0, monotonic()

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(1)
            self._commit()
            if monotonic() - self._worked > QUIET_SECONDS:
                self._pace(max(self._settings.kafka_fetch_ms, QUIET_FETCH_MS))
            if self._failure:
                raise self._failure
            if self._in_hand:
                continue
            # A lane resumes only at the end of a batch, when no later one is on its way. This brings one.
            self._go_back()
            if self._client and mends.is_fetching(self._client, within=STALL_SECONDS / 3):
                self._progressed = monotonic()
            elif self.stalled:
                raise TimeoutError("the consumer has stopped reading")

    def _go_back(self) -> None:
        """To the first record that was passed over for a lane that is free again."""
        for partition, offset in self.deferrals.to_read_again(self._handled).items():
            self._handled[partition] = offset
            if self._client and partition in self.assignment:
                self._client.seek(partition, offset)

    def _pace(self, fetch_ms: int) -> None:
        """Kafka answers a held fetch when data comes. The embedded broker only looks again at half time.

        So there a short wait is quick and a long one is idle.
        """
        if self._client:
            mends.set_fetch_wait(self._client, fetch_ms)

    def _commit(self) -> asyncio.Task[None]:
        """In the background, one at a time, and free to fail: the inbox makes a redelivery harmless."""
        if self._committing is None or self._committing.done():
            assignment = self.assignment
            self._handled = {p: offset for p, offset in self._handled.items() if p in assignment}
            safe = self.deferrals.committable(self._handled)
            offsets = {p: offset for p, offset in safe.items() if self._committed.get(p) != offset}
            self._committing = asyncio.create_task(self._send_offsets(self._client, offsets))
        return self._committing

    async def _send_offsets(
        self, client: AIOKafkaConsumer | None, offsets: dict[TopicPartition, int]
    ) -> None:
        # A commit would queue behind the join, be refused as stale, and make aiokafka join again, and again.
        if client and offsets and not mends.is_rebalancing(client):
            with suppress(KafkaError):
                await client.commit(offsets)
                self._committed |= offsets

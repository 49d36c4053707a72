"""Putting records on the broker. It may drop any of them: the outbox has the copy that counts."""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import NamedTuple

from aiokafka import AIOKafkaProducer

from rcm_contracts.delivery import ENVELOPE_HEADER, split_address
from rcm_contracts.topics import GATEWAY, NOTIFICATIONS, SERVICES
from rcm_runtime import broker
from rcm_runtime.backoff import tidy_up
from rcm_runtime.settings import Settings

log = logging.getLogger(__name__)

MAX_QUEUED_BYTES = 32 * 2**20
SEND_SECONDS = 20
# Long work pauses while more than this is queued, but only for so long, in case the broker is away.
BACKLOG_BYTES, BACKLOG_SECONDS = 2**20, 2

# A lane of this service, and the address that it sends to.
Stream = tuple[int, str]


class Letter(NamedTuple):
    """An outbox row."""

    destination: str
    sequence: int
    key: str | None
    envelope: bytes
    body: bytes


class ProducerRecord(NamedTuple):
    topic: str
    partition: int | None  # with none, the key decides
    key: bytes | None
    headers: list[tuple[str, bytes]]
    value: bytes
    place: tuple[Stream, int] | None = None  # a letter's, in the outbox


@asynccontextmanager
async def open_producer(settings: Settings) -> AsyncIterator[AIOKafkaProducer]:
    if settings.set_up:
        await broker.create_topics(settings)
    # Not idempotent, which the embedded broker refuses: sequence numbers catch repeats and reordering.
    producer = AIOKafkaProducer(
        **broker.client_options(settings),
        acks="all",
        max_batch_size=2**18,
        max_request_size=broker.MAX_RECORD_BYTES,
    )
    try:
        await producer.start()
        yield producer
    finally:
        # Cutting it short would leave its connections open. It ends when its records expire.
        await tidy_up(producer.stop(), 2)


async def send_all(producer: AIOKafkaProducer, records: Iterable[ProducerRecord]) -> None:
    """Return once the broker has every one, or raise."""
    async with asyncio.timeout(SEND_SECONDS):
        sends = [
            await producer.send(r.topic, r.value, r.key, r.partition, headers=r.headers) for r in records
        ]
        for result in await asyncio.gather(*sends, return_exceptions=True):
            if isinstance(result, BaseException):
                raise result


class _Lingering:
    """Records that wait, so as to share a trip and a transaction with those that follow."""

    def __init__(self, enqueue: Callable[[ProducerRecord], None]) -> None:
        self._enqueue = enqueue
        self._records: list[ProducerRecord] = []
        self._timer: asyncio.TimerHandle | None = None
        self.released_at = -math.inf

    def add(self, record: ProducerRecord, seconds: float) -> None:
        """It waits no longer than this, and with no time to wait it takes the others along at once."""
        self._records.append(record)
        if seconds <= 0:
            self.release()
        elif self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(seconds, self.release)

    def release(self) -> None:
        if self._timer:
            self._timer.cancel()
        records, self._records, self._timer = self._records, [], None
        self.released_at = monotonic()
        for record in records:
            self._enqueue(record)


class Publisher:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._queue: list[ProducerRecord] = []
        self._queued_bytes = 0
        self._reports = _Lingering(self._enqueue)
        self._notices = _Lingering(self._enqueue)
        self._wake = asyncio.Event()
        self._idle = asyncio.Event()
        self._has_room = asyncio.Event()
        self._has_room.set()
        self.connected = False
        # The highest number in each stream that the broker has taken from this replica.
        self.acknowledged: dict[Stream, int] = {}

    def post(
        self,
        letters: Iterable[Letter],
        report_can_wait: bool = False,
        source: int | None = None,
        *,
        notices_can_wait: bool = False,
    ) -> None:
        """A report that can wait goes with the next. Notices that can wait do so only soon after others."""
        linger = self._settings.report_linger_ms / 1_000
        report_waits = linger if report_can_wait else 0
        notices_wait = self._notices.released_at + linger - monotonic() if notices_can_wait else 0
        for letter in letters:
            service, record = split_address(letter.destination)[0], self._record(letter, source)
            if service == GATEWAY.subject:
                self._reports.add(record, report_waits)
            elif service == NOTIFICATIONS.subject:
                self._notices.add(record, notices_wait)
            else:
                self._enqueue(record)

    def _record(self, letter: Letter, source: int | None) -> ProducerRecord:
        service, lane = split_address(letter.destination)
        return ProducerRecord(
            topic=SERVICES[service].name(self._settings.topic_prefix),
            partition=lane,
            key=letter.key.encode() if letter.key else None,
            headers=[(ENVELOPE_HEADER, letter.envelope)],
            value=letter.body,
            place=None if source is None else ((source, letter.destination), letter.sequence),
        )

    def post_bare(self, topic: str, value: bytes) -> None:
        self._enqueue(ProducerRecord(topic, 0, None, [], value))

    def _enqueue(self, record: ProducerRecord) -> None:
        if self._queued_bytes < MAX_QUEUED_BYTES:
            self._queue.append(record)
            self._queued_bytes += len(record.value)
            self._idle.clear()
            self._wake.set()
        if self._queued_bytes > BACKLOG_BYTES:
            self._has_room.clear()

    async def wait_for_room(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(BACKLOG_SECONDS):
                await self._has_room.wait()

    async def flush(self) -> None:
        self._reports.release()
        self._notices.release()
        async with asyncio.timeout(SEND_SECONDS):
            await self._idle.wait()

    async def run(self) -> None:
        """Send until something fails. The caller starts it again, which replaces the producer."""
        async with open_producer(self._settings) as producer:
            self.connected = True
            try:
                while True:
                    await self._send_queued(producer)
            finally:
                self.connected = False

    async def _send_queued(self, producer: AIOKafkaProducer) -> None:
        if not self._queue:
            self._idle.set()
            self._wake.clear()
            await self._wake.wait()
        records, self._queue, self._queued_bytes = self._queue, [], 0
        self._has_room.set()
        await send_all(producer, records)
        for stream, sequence in (record.place for record in records if record.place):
            self.acknowledged[stream] = max(sequence, self.acknowledged.get(stream, 0))

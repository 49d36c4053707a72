"""Putting records on the broker. It may drop any of them: the outbox has the copy that counts."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import NamedTuple

from aiokafka import AIOKafkaProducer

from rcm_contracts.delivery import ENVELOPE_HEADER, split_address
from rcm_contracts.topics import GATEWAY, SERVICES
from rcm_runtime import broker
from rcm_runtime.backoff import tidy_up
from rcm_runtime.settings import Settings

log = logging.getLogger(__name__)

MAX_QUEUED_BYTES = 32 * 2**20
SEND_SECONDS = 20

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


class Publisher:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._queue: list[ProducerRecord] = []
        self._queued_bytes = 0
        self._lingering: list[ProducerRecord] = []
        self._timer: asyncio.TimerHandle | None = None
        self._wake = asyncio.Event()
        self._idle = asyncio.Event()
        self.connected = False
        # The highest number in each stream that the broker has taken from this replica.
        self.acknowledged: dict[Stream, int] = {}

    def post(
        self, letters: Iterable[Letter], report_can_wait: bool = False, source: int | None = None
    ) -> None:
        """A report that can wait goes with the next, which saves the broker and the gateway a round each."""
        linger = self._settings.report_linger_ms / 1_000 if report_can_wait else 0
        for letter in letters:
            service, lane = split_address(letter.destination)
            topic = SERVICES[service].name(self._settings.topic_prefix)
            key = letter.key.encode() if letter.key else None
            place = None if source is None else ((source, letter.destination), letter.sequence)
            record = ProducerRecord(
                topic, lane, key, [(ENVELOPE_HEADER, letter.envelope)], letter.body, place
            )
            if service != GATEWAY.subject:
                self._enqueue(record)
            elif linger:
                self._lingering.append(record)
                self._timer = self._timer or asyncio.get_running_loop().call_later(linger, self._hurry)
            else:
                self._hurry()
                self._enqueue(record)

    def _hurry(self) -> None:
        if self._timer:
            self._timer.cancel()
        records, self._lingering, self._timer = self._lingering, [], None
        for record in records:
            self._enqueue(record)

    def post_bare(self, topic: str, value: bytes) -> None:
        self._enqueue(ProducerRecord(topic, 0, None, [], value))

    def _enqueue(self, record: ProducerRecord) -> None:
        if self._queued_bytes < MAX_QUEUED_BYTES:
            self._queue.append(record)
            self._queued_bytes += len(record.value)
            self._idle.clear()
            self._wake.set()

    async def flush(self) -> None:
        self._hurry()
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
        await send_all(producer, records)
        for stream, sequence in (record.place for record in records if record.place):
            self.acknowledged[stream] = max(sequence, self.acknowledged.get(stream, 0))

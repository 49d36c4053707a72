"""Putting records on a broker that no well-behaved producer would."""

import asyncio
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from confluent_kafka import Producer

from rcm_runtime.broker import MAX_RECORD_BYTES


class NotUtf8(str):
    """A header name that Kafka accepts, and aiokafka cannot read."""

    __slots__ = ()

    def encode(self, *_):
        return b"\xff\xfe"


@asynccontextmanager
async def started(client):
    try:
        await client.start()
        yield client
    finally:
        with suppress(Exception):
            await asyncio.wait_for(client.stop(), 5)


def producer_for(kafka, **options):
    return started(
        AIOKafkaProducer(bootstrap_servers=kafka, acks="all", request_timeout_ms=10_000, **options)
    )


async def put(producer, topic, partition, *records, codec=0):
    """Send (value, headers) pairs as one batch, and return the first offset."""
    batch = producer.create_batch()
    # The compiled builder would not let a header's name encode itself.
    batch._builder = _DefaultRecordBatchBuilderPy(2, codec, 0, -1, -1, -1, MAX_RECORD_BYTES)
    for value, headers in records:
        assert batch.append(key=None, value=value, timestamp=None, headers=headers)
    return (await (await producer.send_batch(batch, topic, partition=partition))).offset


async def read_back(kafka, topic, partitions):
    """Everything that a topic holds."""
    async with started(AIOKafkaConsumer(bootstrap_servers=kafka, fetch_max_wait_ms=50)) as consumer:
        places = [TopicPartition(topic, partition) for partition in range(partitions)]
        consumer.assign(places)
        for place in places:
            consumer.seek(place, 0)
        ends, records = await consumer.end_offsets(places), []
        while any([await consumer.position(place) < ends[place] for place in places]):
            for fetched in (await consumer.getmany(timeout_ms=200)).values():
                records += fetched
        return records


async def repeat(producer, records):
    sends = [
        await producer.send(r.topic, r.value, r.key, r.partition, headers=list(r.headers)) for r in records
    ]
    await asyncio.gather(*sends)


def in_transactions(options, topic, *, aborted, committed):
    """By librdkafka, since the embedded broker refuses aiokafka's transactions. It blocks."""
    producer = Producer(options)
    producer.init_transactions(60)
    for value, end in ((aborted, producer.abort_transaction), (committed, producer.commit_transaction)):
        producer.begin_transaction()
        producer.produce(topic, value, partition=0)
        assert producer.flush(60) == 0
        end(60)

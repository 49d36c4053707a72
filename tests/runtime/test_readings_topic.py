"""What only Apache Kafka can do to the readings topic."""

import asyncio

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, RecordsToDelete

from rcm_cli.provisioning.rewind import rewind
from rcm_contracts.delivery import DiscardDeadLetter
from rcm_runtime import broker, consumer, expiry, mends
from tests.runtime.rig import Note
from tests.support.records import in_transactions, producer_for, put
from tests.support.waiting import eventually

pytestmark = pytest.mark.kafka


def notes(*texts):
    return [(Note(text=text).encode(), []) for text in texts]


async def expire(rig, partition, before=-1):
    async with broker.admin(rig.settings) as admin:
        await admin.delete_records({TopicPartition(rig.feed, partition): RecordsToDelete(before)})


async def expired(rig):
    (gauge,) = (each for each in rig.replicas[0].gauges if each.name == "rcm_expired_readings")
    return await gauge.read()


async def test_readings_that_expire_unread_are_counted_once_and_until_discarded(rig, monkeypatch):
    monkeypatch.setattr(expiry, "SAVE_SECONDS", 0.005)
    options = {"bootstrap.servers": rig.settings.kafka, "transactional.id": rig.feed}
    values = {end: Note(text=end).encode() for end in ("aborted", "committed")}
    await asyncio.to_thread(in_transactions, options, rig.feed, **values)
    await put(rig.producer, rig.feed, 1, *notes("read"))
    await rig.notes(until="read")
    await eventually(lambda: rig.db.fetchval("SELECT position = 4 FROM feed_positions WHERE partition = 0"))
    await rig.stop()

    await expire(rig, 0)  # nothing that was unread, but for a transaction's marker
    await put(rig.producer, rig.feed, 1, *notes("lost", "lost", "left"))
    await expire(rig, 1, before=3)
    await put(rig.producer, rig.feed, 2, *notes("lost", "lost", "lost"))
    await expire(rig, 2)  # never read, and nothing follows
    await rig.start()
    await rig.notes(until="left")
    letters = sorted(await rig.dead_letters(2), key=lambda letter: letter["origin"])
    origins = [letter["origin"].removeprefix(rig.feed) for letter in letters]
    assert origins == [" partition 1 offsets 1 to 2", " partition 2 offsets 0 to 2"]

    # As after a restore, or a stop so long that Kafka forgets the group's offsets.
    await rig.stop()
    async with broker.admin(rig.settings) as admin:
        await rewind(admin, rig.settings)
    await rig.start()
    for partition in range(3):
        await put(rig.producer, rig.feed, partition, *notes(f"after {partition}"))
        await rig.notes(until=f"after {partition}")
    assert await expired(rig) == 5

    await put(rig.producer, rig.topic, 2, rig.letter(DiscardDeadLetter(dead_letter=letters[1]["id"])))

    async def fewer():
        return await expired(rig) == 2

    await eventually(fewer)


async def test_partitions_added_while_running_are_read_and_rewound(rig, monkeypatch):
    monkeypatch.setattr(consumer, "METADATA_MS", 500)
    await rig.stop()
    await rig.start()
    await eventually(lambda: rig.replicas[0].consumer.assignment)
    async with broker.admin(rig.settings) as admin:
        await admin.create_partitions({rig.feed: NewPartitions(12)})
        await mends.set_topic_config(admin, rig.feed, "max.message.bytes", str(4 * broker.MAX_RECORD_BYTES))
        await eventually(lambda: (rig.feed, 11) in rig.replicas[0].consumer.assignment)
        async with producer_for(rig.settings.kafka, max_request_size=2**24) as producer:
            # A topic may allow more than is ever fetched at once. That must not lose it.
            await producer.send_and_wait(rig.feed, b"x" * 2 * broker.MAX_RECORD_BYTES, partition=11)
            await put(producer, rig.feed, 11, *notes("added"))
        await rig.notes(until="added")
        assert [letter["size"] for letter in await rig.dead_letters(1)] == [2 * broker.MAX_RECORD_BYTES]

        await rig.stop()
        await rewind(admin, rig.settings)
        offsets = await admin.list_consumer_group_offsets(f"{rig.settings.topic_prefix}.testing")
        assert offsets[TopicPartition(rig.feed, 11)].offset == 0

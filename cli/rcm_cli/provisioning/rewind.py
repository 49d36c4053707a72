"""Taking the broker back to match a database that was restored from a backup.

The services' topics hold messages from after the backup, under sequence numbers that will be used again,
and receipts that would clear restored outbox rows unsent. Neither is needed: the outboxes have all that was
in flight. Readings exist nowhere else, so they are read again, and each lane skips those that it has seen.
Events from after the backup stay, because consumers have acted on them, and are superseded by new ones.
"""

from collections.abc import Awaitable, Callable
from functools import partial
from time import monotonic

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete
from aiokafka.errors import KafkaError, LeaderNotAvailableError, for_code

from rcm_cli.errors import Trouble
from rcm_cli.provisioning.acls import topics_read_by
from rcm_contracts.events import PUBLISHED, EventHeaders
from rcm_contracts.topics import EVENT_TOPICS, READINGS, RECEIPTS, SERVICES, Topic
from rcm_runtime import broker, event_store
from rcm_runtime.backoff import persist
from rcm_runtime.broker import group
from rcm_runtime.database import Connection
from rcm_runtime.settings import Settings

PATIENCE_SECONDS = 60

_EVERYTHING = RecordsToDelete(before_offset=-1)


async def _partitions(admin: AIOKafkaAdminClient, topics: list[Topic], prefix: str) -> list[TopicPartition]:
    """Readings may have more partitions than there are lanes."""
    partitions = []
    for found in await admin.describe_topics([topic.name(prefix) for topic in topics]):
        if found["error_code"]:
            raise for_code(found["error_code"])(found["topic"])
        partitions += [TopicPartition(found["topic"], each["partition"]) for each in found["partitions"]]
    return partitions


async def _has_members(admin: AIOKafkaAdminClient, name: str) -> bool:
    (response,) = await admin.describe_consumer_groups([name])
    (found,) = response.to_object()["groups"]
    if found["error_code"]:
        raise for_code(found["error_code"])(name)
    return bool(found["members"])


async def _patiently(what: str, attempt: Callable[[], Awaitable[None]]) -> None:
    deadline = monotonic() + PATIENCE_SECONDS

    def will_pass(error: BaseException) -> bool:
        """A new cluster, as after a disaster, takes a moment to elect leaders and coordinators."""
        return isinstance(error, KafkaError) and error.retriable and monotonic() < deadline

    await persist(what, attempt, only=will_pass)


async def rewind(admin: AIOKafkaAdminClient, settings: Settings) -> None:
    await _patiently("take Kafka back", partial(_rewind, admin, settings))


async def _rewind(admin: AIOKafkaAdminClient, settings: Settings) -> None:
    prefix = settings.topic_prefix
    if running := [service for service in SERVICES if await _has_members(admin, group(prefix, service))]:
        raise Trouble(f"Stop every service first. Still running: {', '.join(running)}.")
    emptied = await _partitions(admin, [*SERVICES.values(), RECEIPTS], prefix)
    await admin.delete_records(dict.fromkeys(emptied, _EVERYTHING))
    for service in SERVICES:
        partitions = await _partitions(admin, topics_read_by(service), prefix)
        async with AIOKafkaConsumer(
            **broker.client_options(settings), group_id=group(prefix, service), enable_auto_commit=False
        ) as consumer:
            consumer.assign(partitions)
            # From offset 0 the reader is sent on to the first that is left, and so learns what has expired.
            readings = {each: 0 for each in partitions if each.topic == READINGS.name(prefix)}
            await consumer.commit(await consumer.beginning_offsets(partitions) | readings)


async def supersede_events(db: Connection, settings: Settings, service: str) -> None:
    """Have a service publish every restored row as new, and the removal of each that the restore lost."""
    await _patiently("read the events", partial(_recall_events, db, settings, service))
    await event_store.request_republishing(db, PUBLISHED, renumber=True)


async def _recall_events(db: Connection, settings: Settings, service: str) -> None:
    topic = EVENT_TOPICS[service].name(settings.topic_prefix)
    async with AIOKafkaConsumer(
        topic,
        **broker.client_options(settings),
        auto_offset_reset="earliest",
        max_partition_fetch_bytes=broker.MAX_RECORD_BYTES,
    ) as consumer:
        if not consumer.assignment():
            raise LeaderNotAvailableError(topic)
        for partition, end in (await consumer.end_offsets(list(consumer.assignment()))).items():
            while await consumer.position(partition) < end:
                records = (await consumer.getmany(partition, timeout_ms=1_000)).get(partition, [])
                await event_store.recall(db, [EventHeaders.decode(record.headers) for record in records])

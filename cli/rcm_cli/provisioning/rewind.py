"""Taking the broker back to match a database that was restored from a backup.

The services' topics hold messages from after the backup, under sequence numbers that will be used again,
and receipts that would clear restored outbox rows unsent. Neither is needed: the outboxes have all that was
in flight. Readings exist nowhere else, so they are read again, and each lane skips those that it has seen.
"""

from functools import partial
from time import monotonic

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete
from aiokafka.errors import KafkaError, for_code

from rcm_cli.errors import Trouble
from rcm_cli.provisioning.acls import group, topics_read_by
from rcm_contracts.topics import RECEIPTS, SERVICES, Topic
from rcm_runtime import broker
from rcm_runtime.backoff import persist
from rcm_runtime.settings import Settings

PATIENCE_SECONDS = 60

_EVERYTHING = RecordsToDelete(before_offset=-1)


def _partitions(topics: list[Topic], prefix: str) -> list[TopicPartition]:
    return [TopicPartition(topic.name(prefix), lane) for topic in topics for lane in range(topic.lanes)]


async def _has_members(admin: AIOKafkaAdminClient, name: str) -> bool:
    (response,) = await admin.describe_consumer_groups([name])
    (found,) = response.to_object()["groups"]
    if found["error_code"]:
        raise for_code(found["error_code"])(name)
    return bool(found["members"])


async def rewind(admin: AIOKafkaAdminClient, settings: Settings) -> None:
    deadline = monotonic() + PATIENCE_SECONDS

    def will_pass(error: BaseException) -> bool:
        """A new cluster, as after a disaster, takes a moment to elect leaders and coordinators."""
        return isinstance(error, KafkaError) and error.retriable and monotonic() < deadline

    await persist("take Kafka back", partial(_rewind, admin, settings), only=will_pass)


async def _rewind(admin: AIOKafkaAdminClient, settings: Settings) -> None:
    prefix = settings.topic_prefix
    if running := [service for service in SERVICES if await _has_members(admin, group(prefix, service))]:
        raise Trouble(f"Stop every service first. Still running: {', '.join(running)}.")
    await admin.delete_records(
        dict.fromkeys(_partitions([*SERVICES.values(), RECEIPTS], prefix), _EVERYTHING)
    )
    for service in SERVICES:
        partitions = _partitions(topics_read_by(service), prefix)
        async with AIOKafkaConsumer(
            **broker.client_options(settings), group_id=group(prefix, service), enable_auto_commit=False
        ) as consumer:
            consumer.assign(partitions)
            await consumer.commit(await consumer.beginning_offsets(partitions))

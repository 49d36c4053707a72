"""Everything that reaches into aiokafka's private parts. tests/runtime fails if a release moves them."""

import asyncio
import struct
from collections.abc import Iterator
from time import monotonic, time
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.client import AIOKafkaClient
from aiokafka.consumer import fetcher
from aiokafka.consumer.subscription_state import TopicPartitionState
from aiokafka.errors import for_code
from aiokafka.protocol.admin import AlterConfigsResponse_v0
from aiokafka.protocol.api import Request, RequestStruct
from aiokafka.protocol.types import Array, Boolean, Int8, Schema, String
from aiokafka.record.default_records import _DefaultRecordBatchPy, _DefaultRecordPy
from aiokafka.record.memory_records import MemoryRecords

# Marks the one record that stands for a batch which cannot be taken apart. Its value is the batch's bytes.
DAMAGED = ("rcm-damaged", None)
# Marks a record that was sent in a transaction, for a consumer that is not told how that ended.
TRANSACTIONAL = ("rcm-transactional", None)
METADATA_SECONDS = 0.25

_BATCH_START = struct.Struct(">qi")  # its first offset, and the length of what follows
_metadata_update = AIOKafkaClient._metadata_update
_unpack_records = fetcher.PartitionRecords._unpack_records
_await_reset, _reset_to = TopicPartitionState.await_reset, TopicPartitionState.reset_to


class Skip(NamedTuple):
    """A jump to a partition's first offset: from where the consumer was, or from 0 if it had no place."""

    start: int
    end: int


def apply() -> None:
    fetcher.MemoryRecords = _Batches
    fetcher.PartitionRecords._unpack_records = _unpack_and_mark
    TopicPartitionState.await_reset = _note_lost_place
    TopicPartitionState.reset_to = _note_skip
    AIOKafkaClient._metadata_update = _paced_metadata_update


class _Lenient(bytearray):
    """Bytes that always decode."""

    def __getitem__(self, where: Any) -> Any:
        part = super().__getitem__(where)
        return _Lenient(part) if isinstance(where, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _Batch:
    """A batch that cannot raise.

    Kafka accepts a header whose name is not UTF-8. aiokafka raises on it after it has moved past the other
    records of that poll, which loses them, and then fetches the same batch for ever.
    """

    def __init__(self, batch: Any, raw: memoryview) -> None:
        self._batch = batch
        self._raw = raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Any]:
        try:
            return iter(list(self._batch) if self._batch.validate_crc() else [self._whole()])
        except Exception:
            return iter(self._salvaged())

    def _salvaged(self) -> list[Any]:
        try:
            batch = iter(_DefaultRecordBatchPy(self._raw))
            batch._buffer = _Lenient(batch._buffer)
            return list(batch)
        except Exception:
            return [self._whole()]

    def _whole(self) -> Any:
        return _DefaultRecordPy(self._batch.next_offset - 1, 0, 0, None, bytes(self._raw), [DAMAGED])


class _Batches:
    def __init__(self, data: bytes) -> None:
        self._batches = MemoryRecords(data)
        self._rest = memoryview(data)
        self.has_next = self._batches.has_next
        self.size_in_bytes = self._batches.size_in_bytes
        self.in_transaction = False

    def next_batch(self) -> Any:
        size = _BATCH_START.size + _BATCH_START.unpack_from(self._rest)[1]
        raw, self._rest = self._rest[:size], self._rest[size:]
        batch = self._batches.next_batch()
        self.in_transaction = batch.is_transactional
        return batch if batch.is_control_batch else _Batch(batch, raw)


def _unpack_and_mark(fetched: Any) -> Iterator[ConsumerRecord]:
    records: Iterator[ConsumerRecord] = _unpack_records(fetched)
    if fetched._isolation_level == fetcher.READ_COMMITTED:
        return records
    return _marked(records, fetched._records)


def _marked(records: Iterator[ConsumerRecord], batches: _Batches) -> Iterator[ConsumerRecord]:
    for record in records:
        if batches.in_transaction:
            record.headers = (*record.headers, TRANSACTIONAL)
        yield record


async def _paced_metadata_update(client: AIOKafkaClient, *arguments: Any) -> Any:
    """While a partition has no leader, aiokafka asks again at once, and spins. A short burst is free."""
    now = monotonic()
    turn = client._next_turn = max(getattr(client, "_next_turn", 0), now - 4 * METADATA_SECONDS)
    client._next_turn += METADATA_SECONDS
    if turn > now:
        await asyncio.sleep(turn - now)
    return await _metadata_update(client, *arguments)


def _note_lost_place(state: Any, strategy: int) -> None:
    state.lost_at = state._position or 0
    _await_reset(state, strategy)


def _note_skip(state: Any, position: int) -> None:
    """aiokafka goes on from the earliest offset that is left, and tells no one."""
    if state.awaiting_reset and position > state.lost_at:
        earlier = getattr(state, "skip", None)
        state.skip = Skip(earlier.start if earlier else state.lost_at, position)
    _reset_to(state, position)


def _states(client: AIOKafkaConsumer, topic: str) -> dict[TopicPartition, Any]:
    assigned = [place for place in client.assignment() if place.topic == topic]
    return {place: client._subscription.subscription.assignment.state_value(place) for place in assigned}


def skips(client: AIOKafkaConsumer, topic: str) -> dict[TopicPartition, Skip]:
    return {p: skip for p, state in _states(client, topic).items() if (skip := getattr(state, "skip", None))}


def forget_skip(client: AIOKafkaConsumer, place: TopicPartition) -> None:
    _states(client, place.topic)[place].skip = None


def positions(client: AIOKafkaConsumer, topic: str) -> dict[TopicPartition, int]:
    """Only where a fetch has succeeded: until then it is just the group's offset, which may have expired."""
    fetched = {p: state for p, state in _states(client, topic).items() if state.highwater is not None}
    return {p: state.position for p, state in fetched.items() if state.has_valid_position}


def set_fetch_wait(client: AIOKafkaConsumer, milliseconds: int) -> None:
    client._fetcher._fetch_max_wait_ms = milliseconds


def _partitions(client: AIOKafkaConsumer) -> list[Any]:
    assigned = client.assignment()
    return [client._subscription.subscription.assignment.state_value(each) for each in assigned]


def unread(client: AIOKafkaConsumer) -> int:
    """Records that the broker would give now. Those of an open transaction are not yet among them."""
    placed = [each for each in _partitions(client) if each.has_valid_position and each.highwater is not None]
    return sum(
        max(0, (each.lso if (each.lso or 0) > 0 else each.highwater) - each.position) for each in placed
    )


def is_rebalancing(client: AIOKafkaConsumer) -> bool:
    return bool(
        client._subscription.reassignment_in_progress or client._coordinator._rejoin_needed_fut.done()
    )


def is_fetching(client: AIOKafkaConsumer, within: float) -> bool:
    """Whether it is in its group, and every partition has answered lately.

    A partition is not fetched again until its last records are taken, so this also fails if polling has died.
    """
    alive = not (client._coordinator._coordination_task.done() or client._fetcher._fetch_task.done())
    answered = all((each.timestamp or 0) > 1000 * (time() - within) for each in _partitions(client))
    return alive and answered and not is_rebalancing(client)


class _IncrementalAlterConfigsV0(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE = 44, 0, AlterConfigsResponse_v0
    _CONFIGS = Array(("name", String("utf-8")), ("operation", Int8), ("value", String("utf-8")))
    _RESOURCES = Array(("type", Int8), ("name", String("utf-8")), ("configs", _CONFIGS))
    SCHEMA = Schema(("resources", _RESOURCES), ("validate_only", Boolean))


class _SetTopicConfig(Request[_IncrementalAlterConfigsV0]):  # type: ignore[misc]
    API_KEY = 44
    _SET = 0

    def __init__(self, topic: str, key: str, value: str) -> None:
        self._resource = ConfigResourceType.TOPIC, topic, [(key, self._SET, value)]

    def build(self, struct_class: Any) -> Any:
        return struct_class([self._resource], False)


async def set_topic_config(admin: AIOKafkaAdminClient, topic: str, key: str, value: str) -> None:
    """aiokafka has only the older request, which also takes away every setting that it does not name."""
    ((code, cause, *_),) = (await admin._send_request(_SetTopicConfig(topic, key, value))).resources
    if code:
        raise for_code(code)(cause)

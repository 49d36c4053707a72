"""Everything that reaches into aiokafka's private parts. tests/runtime fails if a release moves them."""

import asyncio
import struct
from collections.abc import Iterator
from time import monotonic, time
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.client import AIOKafkaClient
from aiokafka.consumer import fetcher
from aiokafka.record.default_records import _DefaultRecordBatchPy, _DefaultRecordPy
from aiokafka.record.memory_records import MemoryRecords

# Marks the one record that stands for a batch which cannot be taken apart. Its value is the batch's bytes.
DAMAGED = ("rcm-damaged", None)
METADATA_SECONDS = 0.25

_BATCH_START = struct.Struct(">qi")  # its first offset, and the length of what follows
_metadata_update = AIOKafkaClient._metadata_update


def apply() -> None:
    fetcher.MemoryRecords = _Batches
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

    def next_batch(self) -> Any:
        size = _BATCH_START.size + _BATCH_START.unpack_from(self._rest)[1]
        raw, self._rest = self._rest[:size], self._rest[size:]
        batch = self._batches.next_batch()
        return batch if batch.is_control_batch else _Batch(batch, raw)


async def _paced_metadata_update(client: AIOKafkaClient, *arguments: Any) -> Any:
    """While a partition has no leader, aiokafka asks again at once, and spins. A short burst is free."""
    now = monotonic()
    turn = client._next_turn = max(getattr(client, "_next_turn", 0), now - 4 * METADATA_SECONDS)
    client._next_turn += METADATA_SECONDS
    if turn > now:
        await asyncio.sleep(turn - now)
    return await _metadata_update(client, *arguments)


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

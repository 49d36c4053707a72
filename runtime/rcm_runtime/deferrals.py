"""Lanes that the consumer has stopped waiting for, and the offsets from which they must be read again.

Their records are passed over, not kept, so memory stays bounded however long a lane is stuck. Kafka keeps
them meanwhile: no offset is committed beyond the first that was passed over.
"""

from collections.abc import Iterable

from aiokafka import TopicPartition

Offsets = dict[TopicPartition, int]


def _lowest(each: Iterable[Offsets]) -> Offsets:
    lowest: Offsets = {}
    for offsets in each:
        for partition, offset in offsets.items():
            lowest[partition] = min(offset, lowest.get(partition, offset))
    return lowest


class Deferrals:
    def __init__(self) -> None:
        self.lanes: dict[int, Offsets] = {}
        self._free: set[int] = set()

    @property
    def busy(self) -> set[int]:
        return self.lanes.keys() - self._free

    def defer(self, lane: int, unhandled: Offsets) -> None:
        self.lanes[lane] = _lowest([self.lanes.get(lane, {}), unhandled])

    def free(self, lane: int) -> None:
        """It can take records again. But a later one must not overtake those that were passed over."""
        self._free.add(lane)

    def committable(self, read: Offsets) -> Offsets:
        """How far each partition is handled for every lane."""
        lowest = _lowest([read, *self.lanes.values()])
        return {partition: lowest[partition] for partition in read}

    def to_read_again(self, read: Offsets) -> Offsets:
        """Never further on than has been read: another lane may be catching up from further back."""
        wanted = _lowest(self.lanes[lane] for lane in self._free)
        return {p: min(offset, read[p]) for p, offset in wanted.items() if p in read}

    def resume(self) -> None:
        """Only between batches, and once the consumer has gone back."""
        while self._free:
            del self.lanes[self._free.pop()]

"""Which lane a key falls in."""

from functools import lru_cache

from aiokafka.partitioner import murmur2

from rcm_contracts.topics import Topic


# Enough for every facility and participant. Ids pass through here too, and each is seen only once or twice.
@lru_cache(maxsize=4_096)
def _hash(key: str) -> int:
    return int(murmur2(key.encode())) & 0x7FFFFFFF


def lane_of(topic: Topic, key: str | None) -> int:
    """Kafka's default partitioner, so that a replica's readings mostly fall in the lanes that it owns."""
    return _hash(key or "") % topic.lanes

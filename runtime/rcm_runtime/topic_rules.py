"""What each topic must be like for the guarantees to hold. More than is asked for is left as it is."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import NamedTuple

from rcm_contracts.delivery import MAX_MESSAGE_BYTES
from rcm_contracts.topics import EVENT_TOPICS, READINGS, RECEIPTS, SERVICES, Topic

# Room for the envelope and Kafka's own framing.
MAX_RECORD_BYTES = MAX_MESSAGE_BYTES + 2**16
# How old a backup can be, and still be brought up to date with the readings streamed since.
READINGS_KEPT = timedelta(days=30)
# How long a consumer can be away. After that it needs the present state published again.
EVENTS_KEPT = timedelta(days=30)
# The outboxes hold whatever is still needed, so this need only outlast a restart.
MESSAGES_KEPT = timedelta(minutes=10)

_UNLIMITED = -1
# The embedded broker reports only what was set.
_KAFKA_DEFAULTS = {
    "cleanup.policy": "delete",
    "max.message.bytes": "1048588",
    "message.timestamp.type": "CreateTime",
    "min.insync.replicas": "1",
    "retention.bytes": "-1",
    "retention.ms": "604800000",
}


class FoundTopic(NamedTuple):
    partitions: int
    replicas: int  # of the partition that has fewest
    config: Mapping[str, str] | None  # None if this login may not see it


class Fault(NamedTuple):
    setting: str  # a key of the topic's config, or else PARTITIONS or REPLICAS
    found: str
    wanted: str
    harm: str
    mendable: bool = True

    def describe(self, topic: str) -> str:
        if self.setting in (PARTITIONS, REPLICAS):
            wrong = f"{self.wanted} {self.setting}, and has {self.found}"
        else:
            wrong = f"{self.setting}={self.wanted}, and has {self.found}"
        return f"The topic {topic} must have {wrong}: {self.harm}."


PARTITIONS, REPLICAS = "partitions", "replicas"
_HARMS = {
    "cleanup.policy": "compaction keeps only the last record with each key",
    "max.message.bytes": "the largest records would be refused",
    "message.timestamp.type": "revisions are put in order by the broker's own time",
    "min.insync.replicas": "a majority must hold each record before it is acknowledged",
    "retention.bytes": "records would be deleted early",
    "retention.ms": "records would be deleted early",
}


def _milliseconds(span: timedelta) -> str:
    return str(span // timedelta(milliseconds=1))


def least_config(topic: Topic, replication: int) -> dict[str, str]:
    config = {
        "cleanup.policy": "delete",
        "max.message.bytes": str(MAX_RECORD_BYTES),
        "min.insync.replicas": str(replication // 2 + 1),
        "retention.ms": _milliseconds(MESSAGES_KEPT),
    }
    if topic is READINGS:
        config["message.timestamp.type"] = "LogAppendTime"
    if topic is READINGS or topic in EVENT_TOPICS.values():
        config["retention.ms"] = _milliseconds(READINGS_KEPT if topic is READINGS else EVENTS_KEPT)
        config["retention.bytes"] = str(_UNLIMITED)
    return config


def new_config(topic: Topic, replication: int) -> dict[str, str]:
    """Nothing that matters is left to the broker's defaults."""
    config = least_config(topic, replication)
    if topic is RECEIPTS:
        config["segment.ms"] = config["retention.ms"]
    if topic in SERVICES.values():
        config["retention.ms"] = _KAFKA_DEFAULTS["retention.ms"]
    return config


def faults(topic: Topic, found: FoundTopic, replication: int) -> Iterator[Fault]:
    yield from _partition_faults(topic, found.partitions)
    if found.replicas < replication:
        harm = "add replicas with kafka-reassign-partitions.sh, or lower RCM_REPLICATION"
        yield Fault(REPLICAS, str(found.replicas), str(replication), harm, mendable=False)
    if found.config is None:
        return
    config = _KAFKA_DEFAULTS | dict(found.config)
    # Asking for more copies in sync than there are could stop every write.
    wanted = least_config(topic, min(replication, found.replicas))
    for setting, least in wanted.items():
        if not _suffices(setting, config[setting], least):
            yield Fault(setting, config[setting], least, _HARMS[setting])
    if int(in_sync := config["min.insync.replicas"]) > found.replicas:
        harm = "that is more than its replicas"
        yield Fault("min.insync.replicas", in_sync, str(found.replicas // 2 + 1), harm)


def _partition_faults(topic: Topic, partitions: int) -> Iterator[Fault]:
    found, wanted = str(partitions), str(topic.lanes)
    if topic is READINGS:
        if partitions < topic.lanes:
            yield Fault(PARTITIONS, found, wanted, "each lane needs at least one")
    elif topic not in EVENT_TOPICS.values() and partitions != topic.lanes:
        harm = "stop the services, delete it and run 'rcm setup'. The outboxes hold all that it must carry"
        yield Fault(PARTITIONS, found, wanted, harm, mendable=False)


def _suffices(setting: str, found: str, least: str) -> bool:
    if setting == "retention.bytes":
        return int(found) < 0
    if setting == "retention.ms" and int(found) < 0:
        return True
    return int(found) >= int(least) if least.isdigit() else found == least

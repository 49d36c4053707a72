import pytest

from rcm_contracts.topics import ALL_TOPICS, EVENT_TOPICS, READINGS, RECEIPTS, TESTING
from rcm_runtime.topic_rules import MAX_RECORD_BYTES, FoundTopic, faults, new_config

EVENTS = EVENT_TOPICS["testing"]


def found_in(topic, config=(), partitions=None, replicas=3):
    found = FoundTopic(partitions or topic.lanes, replicas, new_config(topic, 3) | dict(config))
    return [(fault.setting, fault.wanted, fault.mendable) for fault in faults(topic, found, 3)]


def test_every_topic_is_fit_as_it_is_created():
    assert [topic for topic in ALL_TOPICS if found_in(topic)] == []


@pytest.mark.parametrize(
    ("topic", "setting", "value", "wanted"),
    [
        (READINGS, "cleanup.policy", "compact", "delete"),
        (RECEIPTS, "cleanup.policy", "compact,delete", "delete"),
        (READINGS, "retention.ms", "604800000", "2592000000"),
        (EVENTS, "retention.ms", "0", "2592000000"),
        (TESTING, "retention.ms", "1000", "600000"),
        (READINGS, "retention.bytes", "1000000000", "-1"),
        (READINGS, "message.timestamp.type", "CreateTime", "LogAppendTime"),
        (TESTING, "max.message.bytes", "1048588", str(MAX_RECORD_BYTES)),
        (READINGS, "min.insync.replicas", "1", "2"),
        (READINGS, "min.insync.replicas", "4", "2"),
    ],
)
def test_a_setting_that_could_lose_records_is_to_be_mended(topic, setting, value, wanted):
    assert found_in(topic, {setting: value}) == [(setting, wanted, True)]


def test_more_than_is_needed_is_left_alone():
    generous = {"retention.ms": "-1", "max.message.bytes": "50000000", "min.insync.replicas": "3"}
    assert found_in(READINGS, generous, partitions=12, replicas=5) == []
    assert found_in(EVENTS, {"retention.ms": "31536000000"}, partitions=1) == []


def test_only_readings_can_have_their_partitions_mended_and_no_topic_its_replicas():
    assert found_in(READINGS, partitions=1) == [("partitions", "8", True)]
    assert found_in(TESTING, partitions=16) == [("partitions", "8", False)]
    assert found_in(READINGS, replicas=2) == [("replicas", "3", False)]


def test_topics_that_c8c14a9_created_are_fit():
    config = {"max.message.bytes": "4259840", "min.insync.replicas": "2"}
    readings = config | {"message.timestamp.type": "LogAppendTime", "retention.ms": "2592000000"}
    receipts = config | {"retention.ms": "600000", "segment.ms": "600000"}
    for topic, released in ((TESTING, config), (READINGS, readings), (RECEIPTS, receipts)):
        assert list(faults(topic, FoundTopic(topic.lanes, 3, released), 3)) == []

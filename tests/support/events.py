"""Reading a market's events as an outsider would."""

import json
from collections import Counter
from functools import partial

from cloudevents.core.bindings.kafka import KafkaMessage, from_binary
from cloudevents.core.formats.json import JSONFormat

from rcm_contracts.topics import EVENT_TOPICS
from rcm_runtime.metrics import exposition
from tests.operations.markets import samples
from tests.support.records import read_back
from tests.support.waiting import eventually


async def unpublished(stack):
    gauges = samples((await exposition(list(stack.replicas.values()))).decode())
    return sum(gauges["rcm_unpublished_events", name] for name in EVENT_TOPICS if name in stack.replicas)


async def _all_out(stack):
    return not await unpublished(stack)


async def published_records(stack):
    """Every running service's records, once none is waiting."""
    await eventually(partial(_all_out, stack))
    settings = stack.settings
    topics = [topic for name, topic in EVENT_TOPICS.items() if name in stack.replicas]
    return [
        r for t in topics for r in await read_back(settings.kafka, t.name(settings.topic_prefix), t.lanes)
    ]


def cloud_event(record):
    """The SDK refuses a record that is not a valid CloudEvent."""
    return from_binary(KafkaMessage(dict(record.headers), record.key, record.value), JSONFormat())


async def published(stack):
    return [cloud_event(record) for record in await published_records(stack)]


def latest(events):
    """The event with the greatest sequence, by type and key."""
    in_order = sorted(events, key=lambda event: event.get_extension("sequence"))
    return {(event.get_type(), event.get_subject()): event for event in in_order}


def _counted(rows):
    return Counter(json.dumps(row, sort_keys=True) for row in rows)


async def assert_events_match_views(events, market, views):
    standing = [event for event in latest(events).values() if event.get_data() is not None]
    for view in views:
        rows = await market.show(view)
        if view == "obligations":
            rows = [row | {"status": "open"} if row["status"] == "overdue" else row for row in rows]
        told = _counted(event.get_data() for event in standing if event.get_type() == f"rcm.{view}")
        shown = _counted(rows)
        assert told == shown, f"{view}: only told {list(told - shown)}, only shown {list(shown - told)}"

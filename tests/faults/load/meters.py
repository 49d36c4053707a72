"""Metering systems. They use librdkafka, whose partitioner is not the services', and every codec."""

import asyncio
import json
import random
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import islice

from confluent_kafka import Producer

from rcm_contracts.topics import READINGS
from tests.faults.evidence import PROVIDERS, Reading, start_of
from tests.faults.load.clients import PATIENCE_SECONDS

METERED = tuple(f"M{n}" for n in range(10))
REVISED = tuple(f"REVISED_{n}" for n in range(4))
CODECS = ("none", "gzip", "snappy", "lz4", "zstd")
# The last is in the future, so it counts as none.
ISSUED = (*(f"2022-04-0{day}T12:00:00+08:00" for day in range(1, 5)), "2099-01-01T12:00:00+08:00")
# A broker notes the time of receipt to the millisecond.
BETWEEN_REVISIONS_SECONDS = 0.01


async def set_up(clients):
    await clients.register_facilities(dict.fromkeys(METERED, PROVIDERS[0]), kind="intermittent_generator")


def reading(facility, interval, dice, **details):
    return Reading(facility, interval, Decimal(dice.randrange(1, 10**6)) / 1000, **details)


def fields_of(sent):
    fields = {"facility": sent.facility, "start": start_of(sent.interval), "mwh": [str(sent.mwh)]}
    return fields | ({"as_of": sent.as_of} if sent.as_of else {})


def readings(facilities, dice):
    """One in five revises a recent one, so a record applied again out of turn leaves a wrong value."""
    counts = dict.fromkeys(facilities, 0)
    while True:
        facility = dice.choice(facilities)
        if counts[facility] and dice.random() < 0.2:
            yield reading(facility, max(0, counts[facility] - dice.randint(1, 5)), dice)
        else:
            yield reading(facility, counts[facility], dice)
            counts[facility] += 1


def _producer(kafka, codec="none"):
    options = {"bootstrap.servers": kafka, "acks": "all", "max.in.flight": 1, "log_level": 0}
    options |= {"message.timeout.ms": 1000 * PATIENCE_SECONDS, "reconnect.backoff.max.ms": 2000}
    return Producer(options | {"compression.type": codec})


async def stream(kafka, topic, clients, stop, a_second):
    producers = [_producer(kafka, codec) for codec in CODECS]
    source, failures = readings(METERED, random.Random(f"{clients.seed} meters")), []

    def delivered(sent, error, _):
        failures.append(error) if error else clients.evidence.readings.append(sent)

    while not stop.is_set() or any(map(len, producers)):
        for sent in islice(source, 0 if stop.is_set() else a_second // 5):
            # Padded, so that compressing it is worth the producer's while.
            value = json.dumps(fields_of(sent)).ljust(300)
            producer = producers[METERED.index(sent.facility) % len(producers)]
            producer.produce(topic, value, sent.facility, on_delivery=partial(delivered, sent))
        for producer in producers:
            producer.poll(0)
        await asyncio.sleep(0.2)
    assert not failures, f"the broker never took {len(failures)} readings: {failures[0]}"


async def post_one(clients, sent):
    await clients.send("operator", "record_readings", **fields_of(sent))
    clients.evidence.readings.append(replace(sent, route="gateway"))


async def post(clients, stop, pause):
    """Through the gateway, which keeps a reading even if the broker is lost."""
    source = readings(["POSTED_1", "POSTED_2"], random.Random(f"{clients.seed} posted"))
    while not stop.is_set():
        await post_one(clients, next(source))
        await asyncio.sleep(pause)


async def revise(kafka, topic, clients, stop, pause):
    """Several values for one interval, each by a route of its own, and each sent once the last is taken."""
    producer = _producer(kafka)

    async def stream_one(sent):
        outcome = []
        value = json.dumps(fields_of(sent))
        producer.produce(topic, value, partition=sent.route, on_delivery=lambda e, _: outcome.append(e))
        while not outcome:
            await asyncio.sleep(0.02)
            producer.poll(0)
        assert outcome == [None], f"the broker never took a revision: {outcome}"
        clients.evidence.readings.append(sent)

    async def revise_days(facility):
        dice, day = random.Random(f"{clients.seed} {facility}"), 0
        while not stop.is_set():
            # One interval a day, so that the day's energy shows which value stands.
            for sent in _revisions(facility, 48 * day, dice):
                await (post_one(clients, sent) if sent.route == "gateway" else stream_one(sent))
                await asyncio.sleep(BETWEEN_REVISIONS_SECONDS)
            day += 1
            await asyncio.sleep(pause)

    async with asyncio.TaskGroup() as group:
        for facility in REVISED:
            group.create_task(revise_days(facility))


def _revisions(facility, interval, dice):
    number = dice.randint(2, 3)
    routes = dice.sample(["gateway", *range(READINGS.lanes)], number, counts=[3, *[1] * READINGS.lanes])
    issues = dice.sample([*ISSUED, None, None, None], number)
    return [reading(facility, interval, dice, as_of=i, route=r) for i, r in zip(issues, routes, strict=True)]

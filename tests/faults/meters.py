"""Metering systems. They use librdkafka, whose partitioner is not the services', and every codec."""

import asyncio
import json
import random
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial

from confluent_kafka import Producer

from tests.faults.clients import METERED, PATIENCE_SECONDS
from tests.faults.evidence import Reading

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")
FIRST_INTERVAL = datetime.fromisoformat("2022-01-01T08:00+08:00")


def reading(facility, interval, dice):
    """A reading as the auditor counts it, and as it is sent."""
    mwh = Decimal(dice.randrange(1, 10**6)) / 1000
    day = FIRST_INTERVAL.date() + timedelta(days=interval // 48)
    start = FIRST_INTERVAL + timedelta(minutes=30 * interval)
    fields = {"facility": facility, "start": start.isoformat(), "mwh": [str(mwh)]}
    return Reading(facility, day.isoformat(), interval, mwh), fields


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


async def stream(kafka, topic, evidence, seed, stop, a_second):
    options = {"bootstrap.servers": kafka, "acks": "all", "max.in.flight": 1, "log_level": 0}
    options |= {"message.timeout.ms": 1000 * PATIENCE_SECONDS, "reconnect.backoff.max.ms": 2000}
    producers = [Producer(options | {"compression.type": codec}) for codec in CODECS]
    source, failures = readings(METERED, random.Random(f"{seed} meters")), []

    def delivered(sent, error, _):
        failures.append(error) if error else evidence.readings.append(sent)

    while not stop.is_set() or any(map(len, producers)):
        for _ in range(0 if stop.is_set() else a_second // 5):
            sent, fields = next(source)
            # Padded, so that compressing it is worth the producer's while.
            value = json.dumps(fields).ljust(300)
            producer = producers[METERED.index(sent.facility) % len(producers)]
            producer.produce(topic, value, sent.facility, on_delivery=partial(delivered, sent))
        for producer in producers:
            producer.poll(0)
        await asyncio.sleep(0.2)
    assert not failures, f"the broker never took {len(failures)} readings: {failures[0]}"


async def post(clients, seed, stop, pause):
    """Through the gateway, which keeps a reading even if the broker is lost."""
    source = readings(["POSTED_1", "POSTED_2"], random.Random(f"{seed} posted"))
    while not stop.is_set():
        sent, fields = next(source)
        await clients.send("operator", "record_readings", **fields)
        clients.evidence.readings.append(sent)
        await asyncio.sleep(pause)

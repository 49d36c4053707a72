"""Small things that these tests do to a market."""

import json
from contextlib import asynccontextmanager

import asyncpg
from aiokafka import AIOKafkaProducer
from prometheus_client.parser import text_string_to_metric_families

from rcm_contracts.topics import READINGS
from rcm_runtime.broker import client_options


@asynccontextmanager
async def connected(url, **options):
    db = await asyncpg.connect(url, **options)
    try:
        yield db
    finally:
        await db.close()


def reading(facility, day, mwh):
    return {"facility": facility, "start": f"{day}T14:00:00+08:00", "mwh": [mwh]}


async def stream(settings, *readings):
    async with AIOKafkaProducer(**client_options(settings)) as producer:
        for each in readings:
            value, key = json.dumps(each).encode(), each["facility"].encode()
            await producer.send_and_wait(READINGS.name(settings.topic_prefix), value, key)


async def metered(market):
    return {(row["facility"], row["day"]): row["mwh"] for row in await market.show("metering")}


async def ready_to_allocate(market, **recipient):
    """GENCO can then give RETAIL credits for April 2022."""
    position = {"trading_limit": 900_000, "outstanding_amount": 0, "through": "2022-04-20"}
    for command, fields in (
        ("register_participant", {"participant": "GENCO", "name": "Genco"}),
        ("register_participant", {"participant": "RETAIL", "name": "Retail", **recipient}),
        ("register_facility", {"facility": "GT1", "participant": "GENCO", "kind": "scheduled_generator"}),
        ("assign_credits", {"facility": "GT1", "capacity_year": 2021, "credits": 100}),
        ("set_price", {"capacity_year": 2021, "monthly_price": 9000}),
        (
            "publish_month_window",
            {"month": "2022-04", "opens": "2022-04-04T08:00", "closes": "2022-05-20T17:00"},
        ),
        ("record_position", {"participant": "GENCO", **position}),
        ("record_position", {"participant": "RETAIL", **position}),
    ):
        answer = await market.do(command, **fields)
        assert answer.ok, answer


ALLOCATION = {"facility": "GT1", "recipient": "RETAIL", "period": "2022-04", "credits": 5}


def samples(exposition):
    families = text_string_to_metric_families(exposition)
    return {(s.name, s.labels.get("service")): s.value for family in families for s in family.samples}

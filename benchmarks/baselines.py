"""The baselines. Each runs as a process of its own, takes RCM_* settings, and has no rules in it."""

import asyncio
import itertools
import json
import sys
from datetime import datetime
from decimal import Decimal

import asyncpg
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from faststream import AckPolicy
from faststream.kafka import KafkaBroker
from pydantic import BaseModel
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from rcm_contracts.calendar import INTERVAL
from rcm_contracts.topics import READINGS
from rcm_runtime.http import serve_http
from rcm_runtime.settings import Settings

TABLES = """
    CREATE TABLE readings (
        facility text, start timestamptz, mwh numeric, temperature numeric, fuel text,
        PRIMARY KEY (facility, start)
    );
    CREATE TABLE hops (hop text, body bytea);
"""
UPSERT = """
    INSERT INTO readings
    SELECT * FROM unnest($1::text[], $2::timestamptz[], $3::numeric[], $4::numeric[], $5::text[])
    ON CONFLICT (facility, start) DO UPDATE
    SET mwh = excluded.mwh, temperature = excluded.temperature, fuel = excluded.fuel
"""
# The path of a monthly submission: gateway, allocations, prudential, allocations, gateway.
CHAIN = ("front", "middle", "back")


class Readings(BaseModel):
    facility: str
    start: datetime
    mwh: list[Decimal]
    temperature: list[Decimal]
    fuel: str

    def rows(self) -> list[tuple[str, datetime, Decimal, Decimal, str]]:
        values = enumerate(zip(self.mwh, self.temperature, strict=True))
        return [
            (self.facility, self.start + n * INTERVAL, mwh, celsius, self.fuel)
            for n, (mwh, celsius) in values
        ]


def say(event: str) -> None:
    print(json.dumps({"event": event}), flush=True)


async def floor(settings: Settings, db: asyncpg.Connection, readings: int) -> None:
    """A bare aiokafka loop: validate each message, and upsert each batch in one statement."""
    topic = READINGS.name(settings.topic_prefix)
    options = {"group_id": f"{topic}.floor", "auto_offset_reset": "earliest", "enable_auto_commit": False}
    async with AIOKafkaConsumer(topic, bootstrap_servers=settings.kafka, **options) as consumer:
        while readings > 0:
            batch = await consumer.getmany(timeout_ms=1_000, max_records=10_000)
            records = itertools.chain(*batch.values())
            if rows := [
                row for record in records for row in Readings.model_validate_json(record.value).rows()
            ]:
                await db.execute(UPSERT, *zip(*rows, strict=True))
                await consumer.commit()
                readings -= len(rows)
        say("finished")


async def stock(settings: Settings, db: asyncpg.Connection, readings: int) -> None:
    """A plain FastStream handler: store one message, commit its offset, take the next."""
    topic = READINGS.name(settings.topic_prefix)
    broker = KafkaBroker(settings.kafka, logger=None)
    handled = itertools.count(1)

    @broker.subscriber(
        topic, group_id=f"{topic}.stock", auto_offset_reset="earliest", ack_policy=AckPolicy.ACK
    )
    async def store(message: Readings) -> None:
        await db.execute(UPSERT, *zip(*message.rows(), strict=True))
        if next(handled) == readings:
            say("finished")

    await broker.start()
    await asyncio.Future()


async def link(settings: Settings, db: asyncpg.Connection, place: int) -> None:
    """One process of the bare chain. At each hop it commits one row, and passes the message on."""
    answers: dict[bytes, asyncio.Future[None]] = {}
    numbers = itertools.count()
    topics = [f"{settings.topic_prefix}.{name}" for name in CHAIN]
    consumer = AIOKafkaConsumer(
        topics[place], bootstrap_servers=settings.kafka, group_id=topics[place], auto_offset_reset="earliest"
    )
    # Requests come at once, and a connection runs one statement at a time.
    free: asyncio.LifoQueue[asyncpg.Connection] = asyncio.LifoQueue()
    free.put_nowait(db)
    for _ in range(settings.database_pool - 1):
        free.put_nowait(await asyncpg.connect(settings.database_url.get_secret_value()))
    async with AIOKafkaProducer(bootstrap_servers=settings.kafka, acks="all") as producer, consumer:

        async def hop(key: bytes, body: bytes, to: int | None) -> None:
            connection = await free.get()
            await connection.execute("INSERT INTO hops VALUES ($1, $2)", CHAIN[place], body)
            free.put_nowait(connection)
            if to is not None:
                await producer.send(topics[to], body, key, headers=[("from", bytes([place]))])

        async def submit(request: Request) -> Response:
            key = str(next(numbers)).encode()
            answers[key] = asyncio.get_running_loop().create_future()
            await hop(key, await request.body(), 1)
            await answers[key]
            return Response(b'{"ok":true}', media_type="application/json")

        async def relay() -> None:
            async for record in consumer:
                came_from = record.headers[0][1][0]
                await hop(record.key, record.value, (None, 2 - came_from, 1)[place])
                if place == 0:
                    answers.pop(record.key).set_result(None)

        if place:
            await relay()
        async with serve_http(
            Starlette(routes=[Route("/", submit, methods=["POST"])]), settings.host, settings.port
        ):
            await relay()


async def main(name: str, argument: str) -> None:
    settings = Settings()
    db = await asyncpg.connect(settings.database_url.get_secret_value())
    say("started")
    await {"floor": floor, "stock": stock, "link": link}[name](settings, db, int(argument))


if __name__ == "__main__":
    uvloop.run(main(*sys.argv[1:]))

"""Connections that go silent, as in a failover, while the server still holds their sessions and locks."""

import asyncio
import socket
from contextlib import nullcontext

import asyncpg
import pytest

from tests.runtime.rig import Note
from tests.support.pgbouncer import pgbouncer, through
from tests.support.proxy import proxy
from tests.support.waiting import eventually

# Far longer than any test waits, so only the watchdog can end a silence or free a lock.
NEVER = {"frozen_seconds": 3_000, "statement_seconds": 3_000}


@pytest.fixture
async def relay(request, ground, rig):
    pooled = getattr(request, "param", None) == "pooled"
    async with (
        pgbouncer(ground) if pooled else nullcontext(ground.postgres.port) as port,
        proxy(port) as running,
    ):
        await rig.stop()
        rig.settings = through(running.port, rig.settings).model_copy(update=NEVER)
        yield running
        await rig.stop()


async def start(rig, silence_seconds):
    rig.settings = rig.settings.model_copy(update={"silence_seconds": silence_seconds})
    await rig.start()
    return rig.replicas[0]


@pytest.mark.parametrize("relay", ["direct", pytest.param("pooled", marks=pytest.mark.kafka)], indirect=True)
async def test_replica_drops_every_silent_connection_frees_its_lane_and_carries_on(rig, relay):
    replica = await start(rig, silence_seconds=1)
    await eventually(lambda: replica.ready)
    await asyncio.gather(*(replica.pool.execute("SELECT pg_sleep(0.05)") for _ in range(8)))

    async def caught_holding_the_lane():
        async with replica.transaction(0) as work:
            await work.db.execute("INSERT INTO notes (text) VALUES ('never committed')")
            relay.silence(new_ones_too=True)

    with pytest.raises(asyncpg.ConnectionDoesNotExistError):
        await asyncio.wait_for(caught_holding_the_lane(), 30)
    assert not replica.ready

    relay.admit()
    await asyncio.gather(*(replica.pool.execute("SELECT pg_sleep(0.05)") for _ in range(8)))
    await rig.post(rig.letter(Note(text="after")))
    assert await rig.notes(until="after") == ["after"]
    await eventually(lambda: replica.ready)


async def test_cancelled_work_ends_without_a_word_from_the_server(rig, relay):
    replica = await start(rig, silence_seconds=3_000)
    begun = asyncio.Barrier(4)
    silent = asyncio.Event()

    async def then(step):
        await begun.wait()
        await silent.wait()
        await step()

    async def in_a_statement():
        async with replica.transaction(1) as work, work.db.transaction():
            await then(lambda: work.db.fetchval("SELECT $1::int", 1))

    async def between_statements():
        async with replica.transaction(2):
            await then(asyncio.Event().wait)

    async def outside_a_transaction():
        async with replica.pool.acquire() as db:
            link = db._transport.get_extra_info("socket")
            assert link.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            assert await db.fetchval("SHOW tcp_keepalives_idle") == "5"
            await then(lambda: db.execute("SELECT 1"))

    async def give_up(work):
        async with asyncio.timeout(None) as deadline:
            deadlines.append(deadline)
            await work()

    deadlines = []
    tasks = [
        asyncio.create_task(give_up(work))
        for work in (in_a_statement, between_statements, outside_a_transaction)
    ]
    await asyncio.wait_for(begun.wait(), 30)
    relay.silence()
    silent.set()
    for deadline in deadlines:
        deadline.reschedule(asyncio.get_running_loop().time() + 0.1)
    _, hanging = await asyncio.wait(tasks, timeout=15)
    relay.close_all()
    assert not hanging
    assert [type(task.exception()) for task in tasks] == [TimeoutError] * 3

"""Heavy work takes turns, and leaves room for commands."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from rcm_contracts.base import Role
from rcm_contracts.outcomes import Sender
from rcm_gateway import pacing, patience, workload
from rcm_gateway.arrivals import Arrivals
from rcm_gateway.pacing import Pacer
from rcm_gateway.patience import Patience
from rcm_gateway.workload import Turns
from tests.operations.markets import connected
from tests.support.waiting import eventually

GEN, RETAIL, STRANGER = (Sender(role=Role.PARTICIPANT, participant=c) for c in ("GEN", "RETAIL", "STRANGER"))


@pytest.fixture
def overrides():
    return {"database_pool": 8}


async def test_loop_comes_round_between_the_slices_of_any_number_of_long_jobs(monkeypatch):
    monkeypatch.setattr(pacing, "SLICE_SECONDS", 0)
    pacer, done = Pacer(), []
    jobs = asyncio.gather(*(pacer.map(done.append, range(10)) for _ in range(30)))
    await asyncio.sleep(0)  # each has begun
    while not jobs.done():
        before = len(done)
        await asyncio.sleep(0)
        assert len(done) - before <= 1
    assert sorted(done) == sorted([*range(10)] * 30)


@pytest.mark.parametrize("kind", ["slices", "one step", "thread"])
async def test_long_work_rests_until_the_command_is_answered(monkeypatch, kind):
    monkeypatch.setattr(pacing, "SLICE_SECONDS", 0)
    monkeypatch.setattr(pacing, "LONG_REST", 10**12)
    monkeypatch.setattr(pacing, "LONGEST_REST_SECONDS", 600)
    pacer = Pacer()
    work = {
        "slices": lambda: pacer.map(str, range(3)),
        "one step": lambda: pacer.run(str),
        "thread": lambda: asyncio.to_thread(pacer.for_thread()),
    }[kind]
    async with asyncio.timeout(30):
        await work()
        with pacer.command_in_progress():
            pacer.for_thread()()  # the loop's own thread never rests
            _, (resting,) = await asyncio.wait([asyncio.ensure_future(work())], timeout=0.05)
        await resting


async def test_senders_queue_does_not_stand_before_anothers_turn():
    turns, order = Turns(each=1, in_all=1), []

    async def work(sender):
        async with turns.of(sender):
            await asyncio.sleep(0)
            order.append(str(sender))

    await asyncio.gather(*map(work, [GEN, GEN, GEN, RETAIL, STRANGER]))
    assert order == ["GEN", "RETAIL", "STRANGER", "GEN", "GEN"]


@pytest.mark.parametrize("may_bring_commands", [False, True])
async def test_queued_request_keeps_its_time_of_arrival_and_its_limit_if_it_has_one(may_bring_commands):
    request = Patience(0.01, Arrivals())
    request.begin(may_bring_commands=may_bring_commands)
    patience.current.set(request)
    with patience.queueing():
        await asyncio.wait([request.exhausted], timeout=0.1)
        assert (request.holds_arrival, request.exhausted.done()) == (may_bring_commands, may_bring_commands)
    request.end()


async def test_one_senders_heavy_requests_take_two_connections_and_are_capped(market, stack, monkeypatch):
    monkeypatch.setattr(workload, "MAX_HEAVY_REQUESTS", 12)
    gen, retail = await market.client("GEN"), await market.client("RETAIL")
    blocked = "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'gateway.net_credits'::regclass"
    async with AsyncExitStack() as cleanup:
        db = await cleanup.enter_async_context(connected(stack.settings.database_url.get_secret_value()))
        async with db.transaction():
            await db.execute("LOCK gateway.net_credits")
            downloads = [asyncio.create_task(gen.get("/v1/net_credits?format=csv")) for _ in range(13)]
            pages = [asyncio.create_task(gen.get("/v1/net_credits")) for _ in range(12)]
            (refused,), _ = await asyncio.wait(downloads, return_when=asyncio.FIRST_COMPLETED)
            assert (refused.result().status_code, refused.result().headers["Retry-After"]) == (429, "1")

            async def two_are_blocked():
                return await db.fetchval(blocked) == 2

            await eventually(two_are_blocked)
            heavy = [
                await gen.post("/v1/batch/compare", json={"commands": []}),
                await gen.post("/v1/batch", json={"commands": []}),
                await gen.post("/v1/uploads", content=b""),
                await gen.post("/v1/commands/submit_allocation", content=b" " * 100_000),
            ]
            assert [response.status_code for response in heavy] == [429] * 4
            assert (await retail.get("/v1/facilities?format=csv")).status_code == 200
            for client in (gen, retail):
                response = await client.post("/v1/commands/withdraw_allocation", json={"allocation": "A0"})
                assert response.json()["request"]
            assert await two_are_blocked()
        responses = await asyncio.gather(*downloads, *pages)
    assert sorted(response.status_code for response in responses) == [200] * 24 + [429]
    assert (await gen.get("/v1/net_credits?format=csv")).status_code == 200

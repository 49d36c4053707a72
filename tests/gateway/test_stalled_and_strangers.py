"""Clients that stall in the middle of a body, or that have no good token."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from rcm_cli.embedded.processes import LOOPBACK
from rcm_contracts.outcomes import Refused
from rcm_gateway import gateway, throttle
from rcm_gateway.api import body_deadline
from rcm_gateway.api.body_deadline import SLOWEST_BYTES_A_SECOND, BodyDeadline
from rcm_gateway.throttle import Throttle, Throttled

FILE = (
    b"Participant Code,Participant Name,Facility Code,Facility Class\nNEW,New,NEW_GT1,scheduled_generator\n"
)
AEMO_SUBMIT = "/WEM/RCM/api/v4/capacityCreditAllocations/peak/2024-01-15/submit"


@pytest.fixture
def overrides():
    return {"body_seconds": 0.5}


@asynccontextmanager
async def stalled(stack, path, token):
    """Sends the start of a body and no more. Gives all that comes back until the gateway hangs up."""
    reader, writer = await asyncio.open_connection(LOOPBACK, stack.settings.port)
    headers = {
        "Host": "gateway",
        "Authorization": f"Bearer {token}",
        "x-initiatingParticipantId": "GEN",
        "x-market": "WEM",
        "Content-Length": 1_000,
    }
    lines = [f"POST {path} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items()), "", "{"]
    writer.write("\r\n".join(lines).encode())
    try:
        async with asyncio.timeout(30):
            yield reader.read
    finally:
        writer.close()


async def test_every_kind_of_body_that_stalls_is_answered_408_and_its_connection_closed(market, stack):
    async def reply_at(path):
        token = await market.token("GEN") if path == AEMO_SUBMIT else stack.operator_token
        async with stalled(stack, path, token) as reply:
            return await reply()

    paths = [
        *("/v1/commands/register_participant", "/v1/batch", "/v1/batch/compare", "/v1/tokens", "/v1/clock"),
        *("/v1/uploads", "/v1/uploads/dry-run", "/sign-in", AEMO_SUBMIT),
    ]
    for path, reply in zip(paths, await asyncio.gather(*map(reply_at, paths)), strict=True):
        assert reply.startswith(b"HTTP/1.1 408"), path
        assert b"came too slowly" in reply, path


async def test_upload_that_stalls_does_not_block_its_accounts_next(market, stack):
    async with stalled(stack, "/v1/uploads", stack.operator_token):
        await market.status()
        assert (await market.operator.post("/v1/uploads", content=FILE)).status_code == 200


async def test_body_may_take_long_at_the_slowest_rate_but_cannot_save_up_time_or_trickle(monkeypatch):
    now, size = 0, 0
    monkeypatch.setattr(body_deadline, "monotonic", lambda: now)

    async def each_second():
        nonlocal now
        await asyncio.sleep(0)
        await asyncio.sleep(0)
        now += 1
        return {"body": bytes(size), "more_body": True}

    deadline = BodyDeadline(each_second, 20)
    for size in [SLOWEST_BYTES_A_SECOND] * 100 + [100 * SLOWEST_BYTES_A_SECOND] + [1] * 21:
        assert len((await deadline.receive())["body"]) == size
    with pytest.raises(Refused, match="too slowly"):
        await deadline.receive()


async def test_bad_tokens_are_throttled_and_a_good_one_from_the_same_address_is_not(market):
    gen = await market.client("GEN")

    async def guess(number):
        return await gen.get("/v1/facilities", headers={"Authorization": f"Bearer rcm_{number}"})

    assert (await guess(0)).status_code == 401
    responses = await asyncio.gather(*map(guess, range(gateway.BAD_TOKEN_BURST + 50)))
    assert {response.status_code for response in responses} == {401, 429}
    throttled = next(response for response in responses if response.status_code == 429)
    assert throttled.json()["message"].startswith("The token is unknown, expired or revoked. The limit is")
    assert throttled.headers["Retry-After"] == "1"
    *_, good = await asyncio.gather(*map(guess, range(20)), gen.get("/v1/facilities"))
    assert good.status_code == 200


async def test_tokens_and_sessions_are_looked_up_without_the_journals_pool(market, stack, monkeypatch):
    monkeypatch.setattr("rcm_gateway.clocks.clock.FRESH_SECONDS", 600)
    gen, pool = await market.client("GEN"), stack.replicas["gateway"].pool
    async with AsyncExitStack() as taken:
        for _ in range(pool.get_max_size()):
            await taken.enter_async_context(pool.acquire())
        responses = await asyncio.gather(
            gen.get("/v1/facilities", headers={"Authorization": "Bearer rcm_guess"}),
            gen.get("/v1/status"),
            gen.get("/facilities", headers={"Cookie": f"rcm_session={'a' * 43}"}),
        )
    assert [response.status_code for response in responses] == [401, 403, 303]


def test_throttle_forgets_the_address_that_it_admitted_longest_ago(monkeypatch):
    monkeypatch.setattr(throttle, "MAX_BUCKETS", 2)
    limit = Throttle(rate=0.001, burst=1)
    for address in ("first", "second", "third", "first"):
        limit.admit(address)
    with pytest.raises(Throttled):
        limit.admit("third")

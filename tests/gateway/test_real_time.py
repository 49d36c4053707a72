"""A market on the real clock, with two gateways, whose database is slow, silent or wrong about the time."""

import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import asyncpg
import pytest
import pytest_asyncio
from pydantic import SecretStr

from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import LOOPBACK, free_port
from rcm_cli.embedded.stack import Stack, run_stack, throwaway_settings
from rcm_gateway.clocks import clock
from rcm_gateway.service import SERVICE
from rcm_runtime.metrics import exposition
from rcm_runtime.replica import run_replica
from tests.operations.markets import ALLOCATION, connected, ready_to_allocate, samples
from tests.support.proxy import proxy
from tests.support.waiting import eventually

pytestmark = pytest.mark.asyncio(loop_scope="module")

SUBMIT = "/v1/commands/submit_allocation"
LEAP = timedelta(days=40)
SECOND = timedelta(seconds=1)

# In this database alone, the clock is as far ahead as a table says.
MOVABLE_CLOCK = """
    CREATE TABLE public.leap AS SELECT interval '0' AS ahead;
    ALTER FUNCTION pg_catalog.now RENAME TO true_now;
    ALTER FUNCTION pg_catalog.clock_timestamp RENAME TO true_clock_timestamp;
    CREATE FUNCTION pg_catalog.now() RETURNS timestamptz STABLE LANGUAGE sql
        AS 'SELECT true_now() + ahead FROM public.leap';
    CREATE FUNCTION pg_catalog.clock_timestamp() RETURNS timestamptz LANGUAGE sql
        AS 'SELECT true_clock_timestamp() + ahead FROM public.leap';
"""


@dataclass
class Live:
    stack: Stack
    market: Driver
    db: asyncpg.Connection

    @asynccontextmanager
    async def another_gateway(self, **changes):
        settings = self.stack.settings.model_copy(update={"port": free_port(), **changes})
        async with (
            run_replica(SERVICE, settings) as replica,
            Driver(f"http://{LOOPBACK}:{settings.port}", self.stack.operator_token) as driver,
        ):
            yield driver, replica

    async def close_window_at(self, closes):
        window = {"month": "2022-04", "opens": "2022-04-04T08:00", "closes": closes}
        assert (await self.market.do("publish_month_window", **window)).ok

    async def stamp_of(self, response):
        (row,) = await self.market.show("requests", request=response.json()["request"])
        return datetime.fromisoformat(row["received_at"])


def now():
    return datetime.now(UTC)


def registration(code):
    fields = {"participant": code, "name": code}
    return {"url": "/v1/commands/register_participant", "json": fields, "headers": {"Idempotency-Key": code}}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def live(ground):
    async with AsyncExitStack() as cleanup:
        patient = throwaway_settings(ground, scalable=True, unavailable_seconds=60, answer_seconds=60)
        settings = await cleanup.enter_async_context(patient)
        db = await cleanup.enter_async_context(connected(settings.database_url.get_secret_value()))
        await db.execute(MOVABLE_CLOCK)
        stack = await cleanup.enter_async_context(run_stack(ground, settings, processes=False))
        market = await cleanup.enter_async_context(Driver(stack.url, stack.operator_token))
        await ready_to_allocate(market)
        yield Live(stack, market, db)


async def test_no_wrong_clock_closes_a_window_or_ends_a_token(live, monkeypatch):
    market = live.market
    await live.close_window_at(now() + timedelta(days=1))
    wanted = {"participant": "GENCO", "expires_at": (now() + timedelta(days=1)).isoformat()}
    token = (await market.operator.post("/v1/tokens", json=wanted)).json()["token"]

    async def goes_by_the_true_time(gateway, *, despite):
        async def disputed():
            clocks = (await gateway.status()).disputed_clocks
            return [seconds for name, seconds in clocks.items() if name.startswith(despite)]

        assert await eventually(disputed) == pytest.approx([LEAP.total_seconds()], abs=5)
        before, headers = now(), {"Authorization": f"Bearer {token}"}
        response = await gateway.operator.post(SUBMIT, json=ALLOCATION, headers=headers)
        assert response.status_code == 200, response.text
        assert before - 3 * SECOND < await live.stamp_of(response) < now() + 3 * SECOND
        assert await gateway.show("windows", period="2022-04", status="open")

    async def disputes():
        return samples((await exposition([live.stack.replicas["gateway"]])).decode())[
            "rcm_disputed_clocks", "gateway"
        ]

    class Fast(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + LEAP

    assert await disputes() == 0
    with monkeypatch.context() as patch:
        patch.setattr(clock, "datetime", Fast)
        await goes_by_the_true_time(market, despite="gateway")
    await live.db.execute("UPDATE public.leap SET ahead = $1", LEAP)
    try:
        await goes_by_the_true_time(market, despite="database")
        assert await disputes() == 1
        async with live.another_gateway() as (started_since, _):
            await goes_by_the_true_time(started_since, despite="database")
    finally:
        await live.db.execute("UPDATE public.leap SET ahead = '0'")

    async def every_service_is_a_witness():
        query = "SELECT count(DISTINCT service) FROM gateway.clocks WHERE abs(seconds_ahead) < 5"
        return await live.db.fetchval(query) == len(live.stack.replicas)

    await eventually(every_service_is_a_witness)
    assert await disputes() == 0


async def test_a_command_that_arrives_in_time_is_overtaken_by_no_tick_and_no_later_command(live):
    genco = await live.market.client("GENCO")
    async with live.another_gateway() as (other, _):
        # A slower machine gets longer.
        began = now()
        await live.close_window_at(began + timedelta(days=2))
        closes = now() + 2 * SECOND + 3 * (now() - began)
        await live.close_window_at(closes)

        async def body_that_ends_late():
            yield b" "
            await eventually(lambda: now() > closes + SECOND / 2)
            yield json.dumps(ALLOCATION).encode()

        dawdling = asyncio.create_task(genco.post(SUBMIT, content=body_that_ends_late()))
        await genco.get("/v1/windows")
        async with live.db.transaction():
            # Holds up a participant's token, and not the operator's.
            await live.db.execute("LOCK gateway.tokens")
            in_time = asyncio.create_task(genco.post(SUBMIT, json=ALLOCATION))
            await eventually(lambda: now() > closes)
            later = [
                asyncio.create_task(gateway.operator.post(**registration(code)))
                for gateway, code in ((live.market, "HERE"), (other, "THERE"))
            ]
            await eventually(lambda: now() > closes + 1.5 * SECOND)
        in_time = await in_time
        assert in_time.status_code == 200, in_time.text
        assert await live.stamp_of(in_time) < closes
        for response in await asyncio.gather(*later):
            assert response.json()["request"] > in_time.json()["request"]
        assert (await dawdling).json()["reason"] == "window_closed"
    await eventually(lambda: live.market.show("allocations", id=in_time.json()["id"], status="lapsed"))


async def test_every_route_and_the_probe_fail_while_the_database_is_silent(live, ground):
    genco = {"Authorization": f"Bearer {await live.market.token('GENCO')}"}
    direct = live.stack.settings.database_url.get_secret_value()
    async with proxy(ground.postgres.port) as relay:
        url = SecretStr(direct.replace(f":{ground.postgres.port}/", f":{relay.port}/"))
        async with live.another_gateway(database_url=url, unavailable_seconds=2, silence_seconds=2) as (
            gateway,
            _,
        ):
            http = gateway.operator

            async def probe_says(status):
                return (await http.get("/healthz")).status_code == status

            async def slow_file():
                yield b"Participant Code,Participant Name\n"
                await asyncio.sleep(2.5)
                yield b"SLOW,Slow\n"

            async def long_waits_are_not_cut_short():
                quiet, upload = await asyncio.gather(
                    http.get("/v1/changes", params={"view": "holidays", "wait": 2.5}),
                    http.post("/v1/uploads", content=slow_file()),
                )
                return quiet.status_code == 200 and upload.json().get("file") == "upload"

            await eventually(lambda: probe_says(200))
            await eventually(long_waits_are_not_cut_short)

            async with live.db.transaction():
                await live.db.execute("LOCK gateway.journal")
                taken_up = await http.post(**registration("MAYBE"))
            assert taken_up.status_code == 503
            assert "may or may not have been stored" in taken_up.json()["message"]
            await eventually(lambda: live.market.show("participants", participant="MAYBE"))

            relay.silence(new_ones_too=True)
            # Each would wait a minute for its statement.
            async with asyncio.timeout(30):
                responses = await asyncio.gather(
                    http.post(**registration("NEVER")),
                    http.post(SUBMIT, json=ALLOCATION, headers=genco),
                    http.get("/v1/allocations"),
                    http.get("/v1/changes", params={"wait": 300}),
                    http.get("/v1/status"),
                    http.post("/v1/tokens", json={"role": "metering"}),
                    http.post("/v1/uploads", content=b"a,b\n1,2\n"),
                    http.get("/allocations"),
                )
            for response in responses:
                assert (response.status_code, response.headers["Retry-After"]) == (503, "1"), response.url
            for command in responses[:2]:
                assert "stored nothing" in command.json()["message"]
            assert "Reload this page" in responses[-1].text
            await eventually(lambda: probe_says(503))

            relay.admit()
            await eventually(lambda: probe_says(200))
            assert (await gateway.do("register_participant", participant="AFTER", name="After")).ok
            assert not await live.market.show("participants", participant="NEVER")

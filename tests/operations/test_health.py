"""Readiness follows real progress, and a service that is told to stop finishes what it has."""

import asyncio
import signal
from functools import partial

import httpx

from rcm_cli.driver import Driver
from rcm_cli.embedded.postgres import postgres
from rcm_cli.embedded.processes import LOOPBACK, free_port
from rcm_cli.embedded.stack import Ground, environment
from rcm_cli.embedded.tansu import tansu
from rcm_cli.serving import serving
from rcm_runtime import broker, publisher, replica
from tests.operations.deployments import all_ready
from tests.operations.markets import connected, samples
from tests.support.waiting import eventually


async def test_replica_is_not_ready_while_its_database_or_broker_is_away(tmp_path, monkeypatch):
    monkeypatch.setattr(replica, "RECEIPT_SECONDS", 0.7)
    monkeypatch.setattr(publisher, "SEND_SECONDS", 3)
    monkeypatch.setattr(broker, "REQUEST_MS", 3_000)
    port, health_port = free_port(), free_port()

    async def readiness_is(status):
        assert (await health.get("/healthz")).status_code == 200
        return (await health.get("/readyz")).status_code == status

    async def gauges_once_registry_is_unready():
        gauges = samples((await health.get("/metrics")).text)
        return gauges["rcm_ready", "registry"] == 0 and gauges

    async with postgres(tmp_path, tmp_path, durable=False) as database, tansu(tmp_path, port) as first:
        settings = Ground(database, first, tmp_path).settings(
            "postgres", health_port=health_port, answer_seconds=0, settle_seconds=0
        )
        async with (
            serving(["registry", "gateway"], settings),
            Driver(
                f"http://{LOOPBACK}:{settings.port}", settings.operator_token.get_secret_value()
            ) as market,
            httpx.AsyncClient(
                base_url=f"http://{LOOPBACK}:{health_port}", trust_env=False, timeout=30
            ) as health,
        ):
            await eventually(partial(readiness_is, 200))

            await database.stop()
            await eventually(partial(readiness_is, 503))
            assert ("rcm_dead_letters", "registry") not in await eventually(gauges_once_registry_is_unready)
            await database.start(durable=False)
            await eventually(partial(readiness_is, 200))

            await first.children[0].stop()
            await eventually(partial(readiness_is, 503))
            # The gateway is not ready, and yet it takes commands.
            assert (await register_genco(market)).status_code == 202
            async with tansu(tmp_path, port):
                await eventually(partial(readiness_is, 200))
                assert await eventually(lambda: market.show("participants"), 120)


async def test_sigterm_finishes_the_request_and_the_transaction_in_hand(settings, machine):
    patient = environment(settings) | {"RCM_ANSWER_SECONDS": "60"}
    gateway, registry = (machine.start(["serve", name], patient) for name in ("gateway", "registry"))
    await all_ready(gateway, registry)
    url = settings.database_url.get_secret_value()
    blocked = "SELECT count(*) FROM pg_stat_activity WHERE $1 = ANY(pg_blocking_pids(pid))"
    async with (
        Driver(gateway.url, settings.operator_token.get_secret_value()) as market,
        connected(url) as db,
        connected(url) as onlooker,
    ):
        async with db.transaction():
            # Holds the registry in the middle of its transaction.
            await db.execute("SELECT FROM registry.lanes FOR UPDATE")
            request = asyncio.create_task(register_genco(market))
            await eventually(lambda: onlooker.fetchval(blocked, db.get_server_pid()))
            for process in (gateway, registry):
                process.child.process.send_signal(signal.SIGTERM)
                await eventually(partial(is_draining, process))
            assert not request.done()
        response = await request
        assert (response.status_code, response.json()["ok"]) == (200, True)
    assert [await process.child.finish(60) for process in (gateway, registry)] == [0, 0]


async def is_draining(process):
    response = await process.get("/readyz")
    assert response is not None, "it left with work in hand"
    return response.status_code == 503


async def register_genco(market):
    fields = {"participant": "GENCO", "name": "Genco"}
    return await market.operator.post("/v1/commands/register_participant", json=fields)

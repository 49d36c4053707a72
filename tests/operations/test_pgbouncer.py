"""Behind PgBouncer in transaction mode, where no session is anyone's own."""

import asyncio
import secrets
from pathlib import Path

import pytest

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import Stack
from rcm_cli.provisioning.acls import account
from rcm_cli.provisioning.steps import set_up
from rcm_cli.replay import play
from rcm_cli.scenario import read_scenario
from rcm_contracts.topics import REFUNDS, REGISTRY, SERVICES
from rcm_runtime.broker import create_topics
from rcm_runtime.database import open_pool
from rcm_runtime.migrate import prepare
from tests.operations.markets import connected
from tests.support.pgbouncer import pgbouncer, through

pytestmark = pytest.mark.kafka

SCENARIOS = Path(__file__).parents[1] / "scenarios"


async def test_services_that_share_one_server_session_keep_to_their_own_schemas(ground, settings):
    async def note_the_schema(pool, topic):
        await prepare(pool, topic, set_up=True)
        await pool.execute("CREATE TABLE seen (schema text DEFAULT current_schema(), n int)")
        insert = "INSERT INTO seen (n) VALUES ($1) RETURNING n"
        for statement in (pool.execute, pool.fetch, pool.fetchrow, pool.fetchval):
            await statement(insert, 1)
        await pool.executemany(insert, [(1,)])
        await pool.copy_records_to_table("seen", records=[(1,)], columns=["n"])
        async with pool.acquire() as db, db.transaction(isolation="repeatable_read"), db.transaction():
            await db.execute(insert, 1)

    async with pgbouncer(ground, pool_size=1) as port:
        pooled = through(port, settings.model_copy(update={"silence_seconds": 60}))
        async with (
            connected(pooled.database_url.get_secret_value(), statement_cache_size=0) as careless,
            await open_pool(pooled, REGISTRY.subject) as registry,
            await open_pool(pooled, REFUNDS.subject) as refunds,
        ):
            await careless.execute("SET search_path = refunds, registry, public")
            await asyncio.gather(note_the_schema(registry, REGISTRY), note_the_schema(refunds, REFUNDS))

            async with careless.transaction():
                for schema in ("registry", "refunds"):
                    seen = await careless.fetch(f"SELECT schema FROM {schema}.seen")
                    assert [row["schema"] for row in seen] == [schema] * 7
                assert await careless.fetchval("SHOW search_path") == "refunds, registry, public"
                assert await careless.fetchval("SHOW idle_in_transaction_session_timeout") == "0"
                assert await careless.fetchval("SELECT count(*) FROM pg_prepared_statements") == 0


@pytest.mark.parametrize(
    ("name", "roles"),
    [("monthly-amendment.yaml", False), ("observation.yaml", True)],
    ids=["one login, migrating at start", "a role each, after rcm setup"],
)
async def test_market_runs(ground, settings, monkeypatch, name, roles):
    scenario = read_scenario(SCENARIOS / name)
    settings = settings.model_copy(update={"clock": scenario.steps[0].at, "set_up": not roles})
    logins = {each: (account(settings.topic_prefix, each), secrets.token_hex()) for each in SERVICES if roles}
    for service, (_, password) in logins.items():
        monkeypatch.setenv(f"RCM_ROLE_PASSWORD_{service.upper()}", password)

    async with pgbouncer(ground, logins=logins.values()) as port:
        if roles:
            await set_up(through(port, settings), [], roles=True, restored=False)
            await set_up(through(port, settings), [], roles=True, restored=False)
        await create_topics(settings)
        stack = Stack(ground, settings, processes=False)
        try:
            for service in SERVICES:
                stack.settings = through(port, settings, logins.get(service))
                await stack.start(service)
            await stack.ready()
            async with Driver(stack.url, stack.operator_token) as market:
                assert [
                    step.failure async for step in play(market, scenario, SCENARIOS) if step.failure
                ] == []
                assert await market.show("dead_letters") == []
        finally:
            await stack.close()

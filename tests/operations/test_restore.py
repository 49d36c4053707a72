"""The documented backup and restore, performed on a market with messages in flight."""

import re
import shlex

import pytest

from rcm_cli.driver import Driver
from rcm_cli.embedded.postgres import installation
from rcm_cli.embedded.processes import Child
from rcm_cli.embedded.stack import environment, run_stack
from rcm_cli.provisioning.steps import set_up
from rcm_runtime import broker
from tests.operations.deployments import ROOT
from tests.operations.markets import ALLOCATION, metered, reading, ready_to_allocate, stream
from tests.support.events import assert_events_match_views, published
from tests.support.waiting import eventually

pytestmark = [
    pytest.mark.kafka,
    pytest.mark.skipif(
        "config.getoption('--broker') != 'kafka'", reason="needs a broker that keeps its data"
    ),
]


def documented(program, url):
    (line,) = re.findall(
        rf"^{program} ([^#\n]*)", (ROOT / "docs" / "operations.md").read_text(), re.MULTILINE
    )
    return shlex.split(line.replace("$RCM_DATABASE_URL", url))


async def run_postgres_tool(program, url, folder):
    tool = Child(
        program,
        [installation() / "bin" / program, *documented(program, url)],
        folder / "tool.log",
        cwd=folder,
    )
    assert await tool.finish(120) == 0, tool.log.read_text()


async def sent_unanswered(market, participant):
    fields = {"participant": participant, "name": participant}
    response = await market.operator.post("/v1/commands/register_participant", json=fields)
    assert response.status_code == 202


async def test_restore_can_be_onto_a_broker_that_has_never_seen_the_market(settings):
    assert await set_up(settings, [], roles=False, restored=True)
    async with broker.admin(settings) as admin:
        offsets = await admin.list_consumer_group_offsets(f"{settings.topic_prefix}.registry")
    assert [each.offset for each in offsets.values()] == [0, 0]


async def test_restored_market_keeps_the_backup_and_the_readings_since(ground, settings, machine, tmp_path):
    patient = settings
    settings = settings.model_copy(update={"answer_seconds": 0})
    url = settings.database_url.get_secret_value()
    restored_url = ground.postgres.url(f"{settings.topic_prefix}_restored")
    setup = ["setup", "--restored"]
    administrator = environment(patient) | {"RCM_DATABASE_URL": restored_url}

    async with (
        run_stack(ground, settings, processes=False) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        await ready_to_allocate(market)
        kept = await market.do("submit_allocation", by="GENCO", **ALLOCATION)
        await stream(settings, reading("GT1", "2022-04-01", "1"))
        await eventually(lambda: metered(market))
        assert (await market.do("record_readings", **reading("GT1", "2022-04-01", "2"))).ok
        await stack.stop("registry")
        await sent_unanswered(market, "IN_FLIGHT")

        await run_postgres_tool("pg_dump", url, tmp_path)

        await stream(settings, reading("GT1", "2022-04-02", "3"))
        await eventually(lambda: has_day(market, "2022-04-02"))
        # It stays on the broker, unread, under the number that the next command to the registry will have.
        await sent_unanswered(market, "GHOST")

        await ground.postgres.execute(f"CREATE DATABASE {settings.topic_prefix}_restored")
        await run_postgres_tool("pg_restore", restored_url, tmp_path)
        status, printed = await machine.run(setup, administrator)
        assert (status, "Stop every service first" in printed) == (1, True), printed

    status, printed = await machine.run(["serve", "registry"], administrator)
    assert (status, "rcm setup --restored" in printed) == (1, True), printed
    status, printed = await machine.run(documented("rcm(?= setup --restored)", restored_url), administrator)
    assert status == 0, printed

    settings = ground.settings("postgres", **dict(patient) | {"database_url": restored_url, "set_up": False})
    async with (
        run_stack(ground, settings, processes=False) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        assert (await market.do("register_participant", participant="AFTER", name="After")).ok
        participants = {row["participant"] for row in await market.show("participants")}
        assert participants == {"GENCO", "RETAIL", "IN_FLIGHT", "AFTER"}
        assert (await market.do("accept_allocation", by="RETAIL", allocation=kept.id)).ok
        await eventually(lambda: has_day(market, "2022-04-02"))
        # Reading the stream again does not undo the correction that came by the gateway.
        assert await metered(market) == {("GT1", "2022-04-01"): "2", ("GT1", "2022-04-02"): "3"}
        await assert_events_match_views(await published(stack), market, ["participants", "allocations"])


async def has_day(market, day):
    return ("GT1", day) in await metered(market)

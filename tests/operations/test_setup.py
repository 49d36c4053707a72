"""rcm setup, and services that rely on it."""

import asyncio

import pytest
from aiokafka.admin import NewTopic

from rcm_cli.errors import Trouble
from rcm_cli.provisioning.steps import set_up
from rcm_contracts.topics import REGISTRY, TESTING
from rcm_runtime import broker
from rcm_runtime.database import open_pool
from rcm_runtime.migrate import NewerData, prepare
from tests.support.waiting import eventually


@pytest.fixture
async def pool(settings):
    async with await open_pool(settings, REGISTRY.subject) as opened:
        yield opened


async def test_service_waits_for_setup_which_can_be_run_again(settings, pool, caplog):
    waiting = asyncio.create_task(prepare(pool, REGISTRY, set_up=False))
    await eventually(lambda: "waiting for 'rcm setup'" in caplog.text)
    assert await pool.fetchval("SELECT to_regnamespace('registry')") is None
    await set_up(settings, [], roles=True, restored=False)
    await asyncio.wait_for(waiting, 60)

    await pool.execute("""UPDATE lanes SET state = '{"held": true}'""")
    await set_up(settings, [], roles=True, restored=False)
    assert await pool.fetchval("SELECT state FROM lanes") == '{"held": true}'


@pytest.mark.parametrize("migrating", [True, False])
async def test_schema_of_a_later_release_is_left_alone(pool, migrating):
    await prepare(pool, REGISTRY, set_up=True)
    await pool.execute("INSERT INTO migrations (name, breaking) VALUES ('rcm_registry/9999_later.sql', true)")
    with pytest.raises(NewerData, match="9999_later"):
        await prepare(pool, REGISTRY, set_up=migrating)


async def test_topic_with_the_wrong_number_of_partitions_is_refused(settings):
    name = TESTING.name(settings.topic_prefix)
    async with broker.admin(settings) as admin:
        await admin.create_topics([NewTopic(name, 1, 1)])

        async def listed():
            return name in await admin.list_topics()

        await eventually(listed)
    with pytest.raises(Trouble, match=f"{name} must have 8 partitions, and has 1"):
        await set_up(settings, [], roles=False, restored=False)

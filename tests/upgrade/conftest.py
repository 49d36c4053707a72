"""A release's market, opened by today's code on topics that are empty."""

import pytest
import pytest_asyncio

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import run_stack, throwaway_settings
from tests.support.copies import put_away
from tests.upgrade.fixture import DUMP, FORMAT_1, load, recording
from tests.upgrade.settling import upgrade_settles


@pytest.fixture
def release():
    """Override this fixture to open another release's market."""
    return FORMAT_1


@pytest.fixture
def recorded(release):
    return recording(release)


@pytest.fixture
async def settings(ground):
    async with throwaway_settings(ground, database_pool=3) as own:
        yield own


@pytest.fixture
async def released_database(settings, release):
    """Its name, which also begins its topics' names."""
    await load(settings.database_url.get_secret_value(), release / DUMP)
    return settings.topic_prefix


@pytest.fixture
async def stack(ground, settings, released_database):
    async with run_stack(ground, settings, processes=False) as running:
        yield running


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def upgraded_database(ground):
    """The release's market once its upgrade has settled, for `copy_of`."""
    async with throwaway_settings(ground) as settings:
        await load(settings.database_url.get_secret_value())
        async with run_stack(ground, settings, processes=False) as stack:
            async with Driver(stack.url, stack.operator_token) as market:
                await upgrade_settles(stack, market)
            yield await put_away(stack)


@pytest.fixture
async def market(stack):
    """It has settled when a test begins, and must have no dead letter when the test ends."""
    async with Driver(stack.url, stack.operator_token) as driver:
        await upgrade_settles(stack, driver)
        yield driver
        dead_letters = await driver.show("dead_letters")
        assert not dead_letters, f"{dead_letters}"

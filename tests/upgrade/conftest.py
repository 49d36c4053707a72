"""The release's market, opened by today's code on topics that are empty."""

import pytest
import pytest_asyncio

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import run_stack, throwaway_settings
from tests.support.copies import put_away
from tests.upgrade.fixture import load, recording


@pytest.fixture(scope="session")
def recorded():
    return recording()


@pytest.fixture
async def settings(ground):
    async with throwaway_settings(ground, database_pool=3) as own:
        yield own


@pytest.fixture
async def released_database(settings):
    """Its name, which also begins its topics' names."""
    await load(settings.database_url.get_secret_value())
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
                await market.settle()
            yield await put_away(stack)


@pytest.fixture
async def market(stack):
    """It has settled when a test begins, and must have no dead letter when the test ends."""
    async with Driver(stack.url, stack.operator_token) as driver:
        await driver.settle()
        yield driver
        dead_letters = await driver.show("dead_letters")
        assert not dead_letters, f"{dead_letters}"

"""Real services for any test that asks for `market`, `stack` or `ground`."""

import asyncio
import gc
import zlib
from datetime import datetime

import pytest
import pytest_asyncio
from hypothesis import HealthCheck, settings

from rcm_cli.demo import populate, story
from rcm_cli.driver import Driver
from rcm_cli.embedded.postgres import postgres
from rcm_cli.embedded.processes import free_port
from rcm_cli.embedded.stack import Ground, empty_market
from rcm_cli.embedded.tansu import tansu
from rcm_cli.serving import load
from rcm_contracts.calendar import AWST
from rcm_runtime.replica import run_replica
from tests.support.copies import put_away
from tests.support.kafka import apache_kafka
from tests.support.loops import Uvloop

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# As under the rcm command.
asyncio.set_event_loop_policy(Uvloop())
gc.set_threshold(50_000)

# Each is slow to prepare, so all the tests that copy it go to one worker.
COPIED = ("story_database", "upgraded_database")


def pytest_addoption(parser):
    parser.addoption("--broker", choices=["embedded", "kafka"], default="embedded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "ground" in item.fixturenames:
            item.add_marker(pytest.mark.integration)
    sharing = {item.path for item in items if _shares_a_fixture(item)}
    copied = {item.path: name for item in items for name in COPIED if name in item.fixturenames}
    for item in items:
        if item.path in sharing or item.path in copied:
            group = copied.get(item.path, f"{item.path.parent.name}-{item.path.stem}")
            item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: _turn(item.path))


def _turn(path):
    """Files are mixed, so that those that mostly wait for a timeout do not all run together.

    Scenarios come last, because they are many and short, so that the workers finish together.
    """
    return path.name == "test_scenarios.py", zlib.crc32(f"{path.parent.name}/{path.name}".encode())


def _shares_a_fixture(item):
    """Such a file stays on one worker. Any other's tests go to whichever is free."""
    definitions = item._fixtureinfo.name2fixturedefs.values()
    return any(each[-1].scope in ("class", "module") for each in definitions)


def pytest_collection_finish():
    """What is loaded by now lives for good, so the garbage collector need not go through it again."""
    gc.freeze()


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def ground(request, tmp_path_factory):
    """One database server and one broker for the whole run."""
    folder = tmp_path_factory.mktemp("ground")
    broker = apache_kafka if request.config.getoption("--broker") == "kafka" else tansu
    async with postgres(folder, folder, durable=False) as database, broker(folder) as running:
        yield Ground(database, running, folder)


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def story_database(ground):
    """A market that has played the demonstration, for `copy_of`."""
    async with empty_market(ground, clock=story().steps[0].at, set_up=False, database_pool=2) as stack:
        async with Driver(stack.url, stack.operator_token) as market:
            await populate(market)
        yield await put_away(stack)


@pytest.fixture
def overrides():
    """Settings for the stack. Override this fixture to change them."""
    return {}


@pytest.fixture
async def stack(request, ground, overrides):
    """An empty sandbox with every service running in this process. Its clock starts in 2005."""
    defaults = {"clock": datetime(2005, 1, 3, 9, tzinfo=AWST), "set_up": False, "database_pool": 3}
    scalable = "another_replica" in request.fixturenames
    async with empty_market(ground, scalable=scalable, **defaults | overrides) as running:
        yield running


@pytest.fixture
def another_replica(stack):
    """Runs one more of a service, on a port of its own. Only a test that asks for this may have two."""
    return lambda service: run_replica(load(service), stack.settings.model_copy(update={"port": free_port()}))


@pytest.fixture
async def market(stack):
    async with Driver(stack.url, stack.operator_token) as driver:
        yield driver

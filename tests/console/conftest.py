"""Markets that a whole module shares. Its tests run in the session's event loop, where the services are."""

import os
import shutil
from importlib.util import find_spec

import pytest_asyncio
from aiokafka import AIOKafkaProducer

from rcm_cli.demo import story
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market
from tests.console.visitors import HOSTILE
from tests.notifications.endpoints import webhook_receiver
from tests.support.copies import copy_of
from tests.support.waiting import eventually

QUIET = (
    "--disable-background-networking --disable-component-update --disable-sync --no-first-run --disable-quic"
)

shared = pytest_asyncio.fixture(scope="module", loop_scope="session")


def pytest_ignore_collect(collection_path):
    """Only `make test-browser` installs Playwright, and no other run could import the tests that use it."""
    if find_spec("playwright") is None and collection_path.suffix == ".py":
        return "mark.browser" in collection_path.read_text() or None
    return None


@shared
async def shared_stack(ground):
    options = {"clock": story().steps[0].at, "set_up": False, "database_pool": 3}
    async with empty_market(ground, scalable=True, **options) as stack:
        yield stack


@shared
async def shared_market(shared_stack):
    async with Driver(shared_stack.url, shared_stack.operator_token) as driver:
        yield driver


@shared
async def hook():
    async with webhook_receiver(410) as receiver:
        yield receiver


@shared
async def demo(ground, story_database, hook):
    """What rcm up --demo opens on, with a hostile name, a failed delivery and a dead letter besides."""
    async with copy_of(ground, story_database) as stack, Driver(stack.url, stack.operator_token) as market:
        await _add_troubles(market, stack.settings, hook)
        yield market


async def _add_troubles(market, settings, hook):
    await market.do("register_participant", participant="TUART", name=HOSTILE, webhook=hook.url)
    terms = {"facility": "JARRAH_WF1", "recipient": "TUART", "period": "2023-09", "credits": 5}
    assert (await market.do("submit_allocation", by="JARRAH", **terms)).ok
    async with AIOKafkaProducer(bootstrap_servers=settings.kafka, acks="all") as producer:
        await producer.send_and_wait(f"{settings.topic_prefix}.readings.v1", HOSTILE.encode(), b"KARRI_GT1")
    await eventually(lambda: market.show("dead_letters"))
    await eventually(lambda: market.show("deliveries", status="failed"))


@shared
async def chromium():
    """RCM_CHROMIUM, or one on the PATH, or else Playwright's own."""
    from playwright.async_api import async_playwright, expect

    path = os.environ.get("RCM_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    expect.set_options(timeout=30_000)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=QUIET.split())
        yield browser
        await browser.close()

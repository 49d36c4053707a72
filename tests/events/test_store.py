"""Numbering, on the real database."""

import secrets

import pytest

from rcm_contracts.topics import REGISTRY
from rcm_runtime import event_store
from rcm_runtime.database import open_pool
from rcm_runtime.event_store import Change
from rcm_runtime.migrate import prepare
from tests.runtime.rig import NOON


@pytest.fixture
async def pool(ground):
    name = f"events_{secrets.token_hex(4)}"
    await ground.postgres.execute(f"CREATE DATABASE {name}")
    async with await open_pool(ground.settings(name), REGISTRY.subject) as opened:
        await prepare(opened, REGISTRY, set_up=True)
        yield opened


async def take(pool):
    if page := await event_store.oldest(pool):
        await event_store.forget(pool, page)
    return page


async def test_only_a_change_is_an_event_and_its_sequence_grows_though_the_clock_goes_back(pool):
    for document in (None, "1", "1", None, None, "1"):
        await event_store.append(pool, [Change("prices", "K", NOON, document)])
    assert [event.document for event in await take(pool)] == ["1", None, "1"]

    ahead = await pool.fetchval("UPDATE latest_events SET sequence = 2 * sequence RETURNING sequence")
    for document in (None, "2"):
        await event_store.append(pool, [Change("prices", "K", NOON, document)])
    assert [(e.sequence, e.document) for e in await take(pool)] == [(ahead + 1, None), (ahead + 2, "2")]


async def test_republishing_repeats_the_latest_events_a_slice_at_a_time(pool, monkeypatch):
    await event_store.append(pool, [Change(v, k, NOON, "1") for v in ("holidays", "prices") for k in "ABCDE"])
    await event_store.append(pool, [Change("prices", "A", NOON, None)])
    latest = {event.key: event for event in await take(pool) if event.view == "prices"}
    monkeypatch.setattr(event_store, "PAGE_EVENTS", 2)

    await event_store.request_republishing(pool, ["prices"])
    waiting, repeats = [], []
    while await event_store.queue_next_slice(pool):
        repeats += await take(pool)
        waiting.append(await pool.fetchval(event_store.UNPUBLISHED))

    assert waiting == [3, 1, 0, 0]
    assert sorted(repeats) == sorted(latest.values())


async def test_page_of_large_events_is_cut_short(pool, monkeypatch):
    monkeypatch.setattr(event_store, "PAGE_BYTES", 10)
    await event_store.append(pool, [Change("prices", key, NOON, '"éé"') for key in "ABC"])
    pages = [await take(pool), await take(pool)]
    assert [(len(page), event_store.is_full(page)) for page in pages] == [(2, True), (1, False)]

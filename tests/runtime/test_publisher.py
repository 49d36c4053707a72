"""What waits to share a trip, and for how long."""

import asyncio
from types import SimpleNamespace

from rcm_runtime import publisher as publishing
from rcm_runtime.publisher import Letter, Publisher
from tests.support.waiting import eventually


def letters(*destinations):
    return [Letter(to, 1, None, b"", to.encode()) for to in destinations]


def publisher_with(linger_ms):
    return Publisher(SimpleNamespace(report_linger_ms=linger_ms, topic_prefix="rcm"))


def on_their_way(publisher):
    return [record.value.decode() for record in publisher._queue]


async def test_only_notices_that_follow_others_wait_and_they_keep_their_order():
    publisher = publisher_with(linger_ms=60_000)
    publisher.post(letters("notifications/0", "notifications/1"), notices_can_wait=True)
    publisher.post(letters("notifications/2", "prudential/0", "gateway/1"), notices_can_wait=True)
    at_once = ["notifications/0", "notifications/1", "prudential/0", "gateway/1"]
    assert on_their_way(publisher) == at_once

    publisher.post(letters("notifications/3"))
    assert on_their_way(publisher) == [*at_once, "notifications/2", "notifications/3"]


async def test_what_waits_goes_in_the_end_though_nothing_follows():
    publisher = publisher_with(linger_ms=20)
    for lane in range(2):
        both = letters(f"notifications/{lane}", f"gateway/{lane}")
        publisher.post(both, report_can_wait=True, notices_can_wait=True)
    assert "gateway/0" not in on_their_way(publisher)
    await eventually(lambda: len(on_their_way(publisher)) == 4)


async def test_long_work_waits_until_a_backlog_is_taken_or_for_a_limited_time(monkeypatch):
    async def take(*_):
        pass

    monkeypatch.setattr(publishing, "BACKLOG_BYTES", 20)
    monkeypatch.setattr(publishing, "BACKLOG_SECONDS", 600)
    monkeypatch.setattr(publishing, "send_all", take)
    publisher = publisher_with(linger_ms=0)
    publisher.post(letters("prudential/0", "prudential/0"))
    waiting = asyncio.create_task(publisher.wait_for_room())
    await asyncio.sleep(0)
    assert not waiting.done()
    await publisher._send_queued(producer=None)
    await asyncio.wait_for(waiting, 10)

    monkeypatch.setattr(publishing, "BACKLOG_SECONDS", 0)
    publisher.post(letters("prudential/0", "prudential/0"))
    await publisher.wait_for_room()
    assert len(on_their_way(publisher)) == 2

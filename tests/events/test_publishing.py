"""Real records, from the real services."""

import json
from collections import Counter, defaultdict
from contextlib import AsyncExitStack
from datetime import datetime
from importlib.resources import files
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import free_port
from rcm_cli.embedded.stack import Ground, empty_market
from rcm_cli.embedded.tansu import tansu
from rcm_cli.provisioning.rewind import supersede_events
from rcm_cli.replay import play
from rcm_cli.scenario import read_scenario
from rcm_cli.schemas import documents
from rcm_cli.serving import load
from rcm_contracts.events import PUBLISHED, PUBLISHED_BY
from rcm_contracts.registry_views import ParticipantRow
from rcm_contracts.topics import EVENT_TOPICS
from rcm_runtime import broker, consumer, event_relay, event_store, publisher
from rcm_runtime.replica import run_replica
from tests.support.events import (
    assert_events_match_views,
    cloud_event,
    latest,
    published,
    published_records,
    unpublished,
)
from tests.support.records import read_back
from tests.support.settlement import settlement_totals
from tests.support.waiting import eventually

STORY = read_scenario(Path(str(files("rcm_cli") / "stories" / "story.yaml")))
REGISTER = {"services": ["gateway", "registry"], "clock": "2022-04-21T09:00"}


def assert_documented(records):
    generated = {name: json.loads(text) for name, text in documents().items()}
    for record in records:
        headers = {name: value.decode() for name, value in record.headers}
        channel = generated["asyncapi.json"]["channels"][f"{headers['ce_source']}.events"]
        assert headers["ce_type"] in channel["messages"]
        message = generated["asyncapi.json"]["components"]["messages"][headers["ce_type"]]
        for part, value in (("headers", headers), ("payload", json.loads(record.value))):
            schema = json.loads(json.dumps(message[part]).replace("events.schema.json", ""))
            Draft202012Validator(generated["events.schema.json"] | schema).validate(value)


def names(events):
    """What has been said of the participants, in order, less repeats."""
    told = {event.get_id(): event for event in events if event.get_type() == "rcm.participants"}
    return [event.get_data()["name"] for event in told.values()]


@pytest.fixture
def overrides():
    return {"clock": STORY.steps[0].at}


async def test_story_is_published_as_cloudevents_and_again_on_request(stack, market, tmp_path):
    assert [step.failure async for step in play(market, STORY, tmp_path) if step.failure] == []
    records = await published_records(stack)
    events = [cloud_event(record) for record in records]

    assert_documented(records)
    assert {event.get_source() for event in events} == PUBLISHED_BY.keys()
    now, histories = (await market.status()).clock, defaultdict(list)
    for record, event in zip(records, events, strict=True):
        assert record.topic == EVENT_TOPICS[event.get_source()].name(stack.settings.topic_prefix)
        assert record.key.decode() == event.get_subject()
        assert STORY.steps[0].at <= event.get_time() <= now
        if event.get_type() == "rcm.notices":
            assert event.get_time() == datetime.fromisoformat(event.get_data()["issued_at"])
        histories[event.get_type(), event.get_subject()].append(event.get_extension("sequence"))
    assert all(list(dict.fromkeys(each)) == sorted(set(each)) for each in histories.values())
    assert len({event.get_id() for event in events}) == sum(len(set(each)) for each in histories.values())
    await assert_events_match_views(events, market, PUBLISHED)

    assert (await market.do("republish_events")).ok
    counts = [Counter(event.get_id() for event in each) for each in (events, await published(stack))]
    assert counts[1] - counts[0] == {event.get_id(): 1 for event in latest(events).values()}

    totals = await settlement_totals(stack.settings.kafka, stack.settings.topic_prefix, tmp_path)
    counted = [row for row in totals if (row["given"], row["received"]) != ("0.000", "0.000")]
    net_credits = await market.show("net_credits")
    assert net_credits
    assert sorted(counted, key=lambda row: (row["period"], row["participant"])) == net_credits


async def test_removal_secret_and_restore(ground):
    async with empty_market(ground, **REGISTER) as stack, Driver(stack.url, stack.operator_token) as market:
        pool = stack.replicas["registry"].pool

        async def do(command, **fields):
            # The other services are not running, so the market never settles.
            answer = await client.send(market.operator, command, fields)
            assert answer.ok, answer
            return answer

        async def holiday(day):
            return latest(await published(stack))["rcm.holidays", day]

        await do("register_participant", participant="A", name="A", webhook="https://hooks.example/T0KEN")
        await do("undo", request=(await do("set_holiday", day="2022-05-02", holiday=True)).request)
        assert (await holiday("2022-05-02")).get_data() is None
        await do("set_holiday", day="2022-05-02", holiday=True)
        records = await published_records(stack)
        assert_documented(records)
        assert sum(b"hooks.example" in record.value for record in records) == 2
        assert not any(b"T0KEN" in record.value for record in records)

        await pool.execute("CREATE TABLE backup AS SELECT * FROM latest_events")
        await do("set_holiday", day="2022-05-02", holiday=False)
        await do("set_holiday", day="2022-05-03", holiday=True)
        assert (await holiday("2022-05-02")).get_data()["holiday"] is False
        await pool.execute("DELETE FROM latest_events; INSERT INTO latest_events SELECT * FROM backup")
        async with pool.acquire() as db:
            await supersede_events(db, stack.settings, "registry")
        assert (await holiday("2022-05-02")).get_data()["holiday"] is True
        assert (await holiday("2022-05-03")).get_data() is None


async def test_events_outlive_the_replica_that_could_not_publish_them(ground, monkeypatch):
    async def fail(*_):
        raise ConnectionError

    async with (
        empty_market(ground, scalable=True, **REGISTER) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):

        async def rename(name):
            fields = {"participant": "A", "name": name}
            assert (await client.send(market.operator, "register_participant", fields)).ok

        with monkeypatch.context() as broken:
            # It dies between the broker's answer and noting it.
            broken.setattr(event_store, "forget", fail)
            await rename("Sent")
            topic = EVENT_TOPICS["registry"].name(stack.settings.topic_prefix)
            await eventually(lambda: read_back(stack.settings.kafka, topic, 1))
            broken.setattr(event_relay, "send_all", fail)
            await rename("Unsent")
            assert await unpublished(stack) == 4
            await stack.stop("registry")

        await stack.start("registry")
        async with run_replica(load("registry"), stack.settings):
            await rename("Later")
            events = await published(stack)
        assert names(events) == ["Sent", "Unsent", "Later"]
        assert len(events) > len({event.get_id() for event in events}) == 6


async def test_events_wait_for_a_broker_and_refill_one_that_lost_them(ground, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(consumer, "STALL_SECONDS", 6)
    monkeypatch.setattr(publisher, "SEND_SECONDS", 4)
    monkeypatch.setattr(broker, "REQUEST_MS", 4_000)
    port = free_port()
    async with AsyncExitStack() as running:
        first = await running.enter_async_context(tansu(tmp_path, port))
        base = Ground(ground.postgres, first, tmp_path)
        stack = await running.enter_async_context(empty_market(base, scalable=True, **REGISTER))
        market = await running.enter_async_context(Driver(stack.url, stack.operator_token))
        await client.send(market.operator, "register_participant", {"participant": "A", "name": "Lost"})
        assert names(await published(stack)) == ["Lost"]

        first.children[0].process.kill()
        await first.children[0].stop()
        async with stack.replicas["registry"].transaction(0) as work:
            work.show(ParticipantRow(participant="B", name="Meanwhile", email=None, webhook=None))
        await eventually(lambda: any("EventRelay" in getattr(each, "doing", "") for each in caplog.records))
        await eventually(lambda: not any(replica.publisher.connected for replica in stack.replicas.values()))
        assert await unpublished(stack) == 1

        async with tansu(tmp_path, port):
            assert names(await published(stack)) == ["Meanwhile"]
            assert (await client.send(market.operator, "republish_events", {"view": "participants"})).ok

            async def refilled():
                return names(await published(stack)) == ["Meanwhile", "Lost"]

            await eventually(refilled)
            await stack.close()

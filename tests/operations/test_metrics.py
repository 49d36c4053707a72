"""The gauges, the alerts on them, and the bounds on what the runtime stores."""

import re
import subprocess
from functools import partial

import pytest
import yaml

from rcm_contracts.topics import SERVICES
from rcm_runtime.metrics import exposition
from tests.operations.deployments import DEPLOY
from tests.operations.markets import ALLOCATION, connected, reading, ready_to_allocate, samples, stream
from tests.support.waiting import eventually

ALERTS = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]


@pytest.fixture
def overrides():
    return {"clock": "2022-04-21T09:00", "answer_seconds": 0}


async def scrape(stack):
    return samples((await exposition(list(stack.replicas.values()))).decode())


async def shows(stack, name, service, value):
    return (await scrape(stack))[name, service] == value


async def outboxes_are_empty(stack):
    return not any(
        value for (name, _), value in (await scrape(stack)).items() if name.startswith("rcm_outbox")
    )


async def test_gauges_rise_with_each_trouble_and_fall_when_it_is_mended(stack, market):
    await ready_to_allocate(market, email="nobody@retail.example")
    genco = await market.client("GENCO")
    await eventually(partial(outboxes_are_empty, stack))
    calm = await scrape(stack)
    assert {name for alert in ALERTS for name in re.findall(r"rcm_\w+", alert["expr"])} <= {
        n for n, _ in calm
    }
    assert calm["rcm_overdue_obligations", "gateway"] == calm["rcm_failed_deliveries", "gateway"] == 0

    await stack.stop("prudential")
    for _ in range(3):
        await genco.post("/v1/commands/submit_allocation", json=ALLOCATION)
    await eventually(partial(shows, stack, "rcm_waiting_messages", "allocations", 2))
    await eventually(partial(shows, stack, "rcm_outbox_messages", "allocations", 1))
    assert 0 < (await scrape(stack))["rcm_outbox_age_seconds", "allocations"] < 120
    await stack.start("prudential")
    await eventually(partial(shows, stack, "rcm_waiting_messages", "allocations", 0))
    # No mail server is set.
    await eventually(partial(shows, stack, "rcm_failed_deliveries", "gateway", 3))

    await stream(stack.settings, reading("GT1", "2022-04-01", "plenty"))
    (letter,) = await eventually(lambda: market.show("dead_letters"))
    assert await shows(stack, "rcm_dead_letters", "testing", 1)
    assert (await market.do("discard_dead_letter", dead_letter=letter["id"])).ok
    assert await shows(stack, "rcm_dead_letters", "testing", 0)

    await market.operator.post("/v1/clock", json={"at": "2023-01-01T09:00"})
    await market.settle()
    overdue = await market.show("obligations", status="overdue")
    assert (await scrape(stack))["rcm_overdue_obligations", "gateway"] == len(overdue) > 0


async def test_lag_counts_the_records_behind_a_stuck_lane(stack, market):
    await stream(stack.settings, reading("GT1", "2022-04-01", "1"))
    await eventually(lambda: market.show("metering"))

    async def lags():
        return (await scrape(stack))["rcm_consumer_lag", "testing"] > 0

    async with connected(stack.settings.database_url.get_secret_value()) as db, db.transaction():
        await db.execute("SELECT FROM testing.lanes FOR UPDATE")
        await stream(stack.settings, *(reading("GT1", "2022-04-01", str(n)) for n in range(5)))
        await eventually(lags)
    await eventually(partial(shows, stack, "rcm_consumer_lag", "testing", 0))


async def test_inboxes_and_outboxes_do_not_grow_with_traffic(stack, market):
    async def bookkeeping_after(count):
        fields = [reading("GT1", "2022-04-01", str(n)) for n in range(count)]
        commands = [{"command": "record_readings", "fields": each} for each in fields]
        (await market.operator.post("/v1/batch", json={"commands": commands})).raise_for_status()
        await stream(stack.settings, *fields)
        await market.settle()
        await eventually(partial(outboxes_are_empty, stack))
        async with connected(stack.settings.database_url.get_secret_value()) as db:
            # Each number counts as one character, however large it has grown.
            size = r"SELECT sum(length(regexp_replace(state, '\d+', '0', 'g'))) FROM {}.lanes"
            return {service: await db.fetchval(size.format(service)) for service in SERVICES}

    assert await bookkeeping_after(20) == await bookkeeping_after(300)


@pytest.mark.kafka
@pytest.mark.parametrize("arguments", ["check config prometheus.yml", "test rules alerts.test.yml"])
def test_promtool_accepts_the_alerts(arguments):
    run = subprocess.run(
        ["promtool", *arguments.split()], cwd=DEPLOY / "prometheus", capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr


def test_every_alert_is_shown_to_fire():
    cases = yaml.safe_load((DEPLOY / "prometheus" / "alerts.test.yml").read_text())["tests"]
    fired = {
        each["alertname"]
        for case in cases
        for each in case.get("alert_rule_test", ())
        if each.get("exp_alerts")
    }
    assert fired == {alert["alert"] for alert in ALERTS}

"""Webhook secrets are encrypted wherever they rest or travel, and outlive slips with the password."""

import logging

import pytest

from rcm_cli.embedded.processes import LOOPBACK
from rcm_contracts.outcomes import Refused
from rcm_runtime.keyring import Keyring
from rcm_runtime.logs import JsonFormatter
from rcm_runtime.metrics import exposition
from tests.notifications.endpoints import webhook_receiver
from tests.notifications.leaks import holding, tables, topics
from tests.notifications.test_delivery import deliveries, notify, register, verifies
from tests.operations.markets import connected, samples
from tests.support.waiting import eventually

HOLDERS = ("notifications", "gateway")
FIRST, SECOND, THIRD = (letter * 32 for letter in "abc")


@pytest.fixture
def restart(stack, monkeypatch):
    # One counted attempt would be enough to give a delivery up.
    for name, value in {"POLL": 0.05, "LONGEST_WAIT": 0.2, "ATTEMPTS": 1}.items():
        monkeypatch.setenv(f"RCM_DELIVERY_{name}", str(value))

    async def with_password(password, spare=""):
        for service in HOLDERS:
            await stack.stop(service)
        monkeypatch.setenv("RCM_KEYRING_PASSWORD", password)
        monkeypatch.setenv("RCM_KEYRING_PASSWORD_SPARE", spare)
        for service in HOLDERS:
            await stack.start(service)
        await stack.ready()

    return with_password


async def locked_keys(stack):
    scraped = samples((await exposition([stack.replicas[service] for service in HOLDERS])).decode())
    return [scraped["rcm_locked_keys", service] for service in HOLDERS]


async def test_no_topic_or_table_holds_a_secret_with_or_without_a_password(
    stack, market, another_replica, restart, caplog
):
    await register(market, "GENCO")
    genco, url = await market.client("GENCO"), stack.settings.database_url.get_secret_value()

    async def send(command, key, to=stack.url):
        return (
            await genco.post(f"{to}/v1/commands/{command}", json={}, headers={"Idempotency-Key": key})
        ).json()

    await restart("")
    assert "RCM_KEYRING_PASSWORD is not set" in caplog.text
    answers = {"reveal_webhook_secret": await send("reveal_webhook_secret", "reveal_webhook_secret")}
    before = await tables(url)
    await restart(FIRST)
    answers["rotate_webhook_secret"] = await send("rotate_webhook_secret", "rotate_webhook_secret")
    await restart(SECOND, spare=FIRST)
    await restart(SECOND)

    async with another_replica("gateway") as replica:
        other = f"http://{LOOPBACK}:{replica.settings.port}"
        for command, answer in answers.items():
            assert await send(command, command, other) == answer
            assert (await genco.get(f"{other}/v1/requests/{answer['request']}")).json() == answer

    secrets = {answer["result"]["secret"] for answer in answers.values()}
    stored, sent = await tables(url), await topics(stack.settings)
    assert len(secrets) == 2
    assert b"encrypted_secret" in sent[f"{stack.settings.topic_prefix}.gateway.v1"]
    assert holding(before, secrets) == holding(stored, secrets) == holding(sent, secrets) == set()
    for service in HOLDERS:
        assert b"unprotected" in before[f"{service}.keyring"]
        assert b"unprotected" not in stored[f"{service}.keyring"]


async def test_wrong_password_loses_nothing_and_a_lost_one_has_a_way_out(stack, market, restart, caplog):
    await restart(FIRST)
    async with webhook_receiver() as receiver:
        await register(market, "GENCO", webhook=receiver.url)
        genco = await market.client("GENCO")
        revealed = await market.do("reveal_webhook_secret", by="GENCO")
        answer = f"/v1/requests/{revealed.request}"

        await restart(SECOND)
        assert "RCM_KEYRING_PASSWORD is missing or wrong" in caplog.text
        assert await locked_keys(stack) == [1, 1]
        await notify(market, "GENCO", 1)
        (waiting,) = await deliveries(market, status="retrying")
        assert (waiting["attempts"], receiver.posts) == (0, [])
        assert "RCM_KEYRING_PASSWORD" in waiting["last_error"]
        for command in ("reveal_webhook_secret", "rotate_webhook_secret"):
            assert (await market.do(command, by="GENCO")).reason == "secret_locked"
        assert (await genco.get(answer)).status_code == 503

        await restart(FIRST)
        await deliveries(market, status="delivered")
        assert verifies(revealed.result["secret"], receiver.posts[0])
        assert (await genco.get(answer)).json()["result"] == revealed.result

        await restart(THIRD)
        async with connected(stack.settings.database_url.get_secret_value()) as db:
            await db.execute(
                "UPDATE notifications.keyring SET lost = true; UPDATE gateway.keyring SET lost = true"
            )
        assert await locked_keys(stack) == [0, 0]
        await notify(market, "GENCO", 2)
        (waiting,) = await deliveries(market, status="retrying")
        assert "rotate_webhook_secret" in waiting["last_error"]
        assert (await genco.get(answer)).json()["reason"] == "secret_lost"
        assert (await market.do("reveal_webhook_secret", by="GENCO")).reason == "secret_lost"
        rotated = await market.do("rotate_webhook_secret", by="GENCO")
        await eventually(lambda: len(receiver.posts) == 2)
        assert verifies(rotated.result["secret"], receiver.posts[1])
    assert await market.show("dead_letters") == []


@pytest.mark.parametrize("setting", ["RCM_KEYRING_PASSWORD", "RCM_KEYRING_PASSWORD_SPARE"])
def test_short_password_is_refused_by_name_and_none_is_logged(setting, monkeypatch):
    monkeypatch.setenv(setting, "far too short")
    with pytest.raises(Refused, match=f"^{setting}: must be 32 or more"):
        Keyring(None)
    assert "far too short" not in JsonFormatter().format(
        logging.makeLogRecord({"msg": "tried far too short"})
    )

"""The webhook secrets that commit c8c14a9 stored in clear are encrypted, and go on working."""

import pytest

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import run_stack
from rcm_contracts.delivery import ENVELOPE_HEADER
from rcm_contracts.topics import GATEWAY, NOTIFICATIONS, REPORT_LANES
from rcm_runtime.broker import create_topics
from tests.notifications.endpoints import webhook_receiver
from tests.notifications.leaks import holding, tables, topics
from tests.notifications.test_delivery import deliveries, notify, register, verifies
from tests.support.records import producer_for, put
from tests.upgrade.fixture import SECRETS_DUMP, SECRETS_RECORDING, SecretsRecording, load

RELEASED = SecretsRecording.model_validate_json(SECRETS_RECORDING.read_bytes())


@pytest.fixture
async def settings(settings):
    await load(settings.database_url.get_secret_value(), SECRETS_DUMP)
    return settings


async def leave_report_on_broker(settings):
    envelope, body = RELEASED.on_broker
    topic, lane = GATEWAY.name(settings.topic_prefix), REPORT_LANES[NOTIFICATIONS.subject]
    await create_topics(settings)
    async with producer_for(settings.kafka) as producer:
        await put(producer, topic, lane, (body.encode(), [(ENVELOPE_HEADER, envelope.encode())]))
    return topic


@pytest.mark.parametrize("on_broker", [False, True])
async def test_released_secrets_are_encrypted_and_still_answer_and_sign(
    ground, settings, on_broker, monkeypatch
):
    monkeypatch.setenv("RCM_KEYRING_PASSWORD", "p" * 32 if on_broker else "")
    url, issued = settings.database_url.get_secret_value(), RELEASED.secrets
    assert holding(await tables(url), issued.values()) == {
        *("notifications.webhook_secrets", "notifications.outbox"),
        *("gateway.outcomes", "gateway.dead_letters", "gateway.view_rows"),
    }
    left_by_release = {await leave_report_on_broker(settings)} if on_broker else set()

    async with (
        run_stack(ground, settings, processes=False) as stack,
        Driver(stack.url, stack.operator_token) as market,
        client.client_for(stack.url, RELEASED.token) as genco,
        webhook_receiver() as receiver,
    ):
        await market.settle()
        assert holding(await tables(url), issued.values()) == set()

        (dead_letter,) = await market.show("dead_letters")
        resent = await client.send(market.operator, "resend_dead_letter", {"dead_letter": dead_letter["id"]})
        assert resent.ok
        for name, request in RELEASED.requests.items():
            assert (await genco.get(f"/v1/requests/{request}")).json()["result"] == {"secret": issued[name]}

        await register(market, "GENCO", webhook=receiver.url)
        await notify(market, "GENCO", 1)
        await deliveries(market, status="delivered")
        assert verifies(issued["unsent"], receiver.posts[0])
        assert holding(await tables(url), issued.values()) == set()
        assert holding(await topics(settings), issued.values()) == left_by_release

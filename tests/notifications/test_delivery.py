"""Delivery through the real services. A shortfall in a month that has ended makes one notice."""

import asyncio

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from rcm_contracts.catalogue import VIEWS
from rcm_notifications.service import SERVICE
from rcm_runtime.logs import JsonFormatter
from rcm_runtime.replica import run_replica
from tests.notifications.endpoints import LOGIN, certificate, mail_server, webhook_receiver
from tests.support.waiting import eventually


@pytest.fixture
def restart(stack, monkeypatch):
    """Start the notifications service again, with these settings and no long waits."""

    async def with_settings(**settings):
        for name, value in ({"delivery_poll": 0.05, "delivery_first_wait": 0.05} | settings).items():
            monkeypatch.setenv(f"RCM_{name.upper()}", str(value))
        await stack.stop("notifications")
        await stack.start("notifications")

    return with_settings


async def register(market, participant, **addresses):
    assert (await market.do("register_participant", participant=participant, name="Name", **addresses)).ok


async def notify(market, participant, month):
    start = f"2004-{month:02}-10T12:00"
    assert (await market.do("record_stem_shortfall", participant=participant, start=start, mw=[1])).ok


async def deliveries(market, count=1, **filters):
    async def enough():
        rows = await market.show("deliveries", **filters)
        return len(rows) >= count and rows

    return await eventually(enough)


async def test_notice_reaches_inbox_email_and_webhook(market, restart, tmp_path):
    trusted, context = certificate(tmp_path)
    async with mail_server(starttls=context) as mailbox, webhook_receiver() as receiver:
        await restart(smtp_host="127.0.0.1", smtp_port=mailbox.port, delivery_ca_file=trusted, **LOGIN)
        await register(market, "GENCO", email="desk@localhost", webhook=receiver.url)
        await notify(market, "GENCO", 1)
        await deliveries(market, 2, status="delivered")

    (notice,), (message,), (post,) = (
        await market.show("notices", by="GENCO"),
        mailbox.messages,
        receiver.posts,
    )
    assert post.notice == notice
    assert (message["Subject"], len(list(message.iter_attachments()))) == (notice["title"], 1)
    assert await market.show("deliveries", by="GENCO") == []


async def test_each_participant_has_a_secret_that_it_alone_sees_and_can_rotate(market, caplog):
    for package in ("rcm_gateway", "rcm_notifications", "rcm_runtime"):
        caplog.set_level("DEBUG", package)

    async def secret(command, by="GENCO", **fields):
        return (await market.do(command, by=by, **fields)).result["secret"]

    async def signers(month, *secrets):
        await notify(market, "GENCO", month)
        await eventually(lambda: len(receiver.posts) == month)
        return [candidate for candidate in secrets if verifies(candidate, receiver.posts[-1])]

    async with webhook_receiver() as receiver:
        await register(market, "GENCO", webhook=receiver.url)
        await register(market, "OTHER")
        first, others = await secret("reveal_webhook_secret"), await secret("reveal_webhook_secret", "OTHER")
        assert await signers(1, first, others) == [first]
        second = await secret("rotate_webhook_secret")
        assert await signers(2, first, second) == [first, second]
        third = await secret("rotate_webhook_secret", overlap_hours=0)
        assert await signers(3, first, second, third) == [third]

    revealed = await market.do("reveal_webhook_secret", by="GENCO")
    assert revealed.result == {"secret": third}
    assert (await market.do("reveal_webhook_secret")).reason == "forbidden"
    paths = [f"/v1/requests/{revealed.request}", *(f"/v1/{view}" for view in VIEWS)]
    seen = "".join([(await market.operator.get(path)).text for path in paths])
    assert "rotate_webhook_secret" in seen
    assert "whsec_" not in seen + "".join(map(JsonFormatter().format, caplog.records))


def verifies(secret, post):
    try:
        return Webhook(secret).verify(post.body, post.headers)
    except WebhookVerificationError:
        return None


async def test_silent_endpoint_delays_nobody_else(market, restart):
    await restart(delivery_timeout=600, webhook_connections=2)
    async with webhook_receiver(status=None) as silent, webhook_receiver() as healthy:
        await register(market, "SILENT", webhook=silent.url)
        await register(market, "GENCO", webhook=healthy.url)
        for month in (1, 2, 3):
            await notify(market, "SILENT", month)
        await eventually(lambda: silent.posts)
        await notify(market, "GENCO", 1)
        assert [row["recipient"] for row in await deliveries(market, status="delivered")] == ["GENCO"]
        assert len(silent.posts) == 1

        await register(market, "SILENT", webhook=None)
        cancelled = await deliveries(market, 3, status="cancelled")
        assert (await market.do("resend_notice", delivery=cancelled[0]["id"])).reason == "no_address"


async def test_failure_that_persists_shows_to_the_operator_who_can_send_again(market, restart):
    await restart(delivery_attempts=3)
    async with webhook_receiver(status=503) as receiver:
        await register(market, "GENCO", email="desk@localhost", webhook=f"{receiver.url}?token=private")
        await notify(market, "GENCO", 1)
        failed = {row["channel"]: row for row in await deliveries(market, 2, status="failed")}
        email, webhook = failed["email"], failed["webhook"]
        assert (email["attempts"], webhook["attempts"], len(receiver.posts)) == (1, 3, 3)
        assert "RCM_SMTP_HOST" in email["last_error"]
        assert (webhook["destination"], webhook["last_error"]) == ("127.0.0.1", "The webhook answered 503.")

        receiver.status = 200
        assert (await market.do("resend_notice", by="GENCO", delivery=webhook["id"])).reason == "forbidden"
        assert (await market.do("resend_notice", delivery="unknown")).reason == "not_found"
        assert (await market.do("resend_notice", delivery=webhook["id"])).ok
        await deliveries(market, status="delivered")
    assert [post.headers["webhook-id"] for post in receiver.posts] == [webhook["notice"]] * 4


async def test_attempt_cut_short_by_a_restart_is_made_again_and_follows_a_new_address(market, restart):
    await restart(delivery_timeout=1)
    async with webhook_receiver(status=None) as old, webhook_receiver() as new:
        await register(market, "GENCO", webhook=old.url)
        await notify(market, "GENCO", 1)
        await eventually(lambda: old.posts)
        await restart(delivery_timeout=1)
        (retrying,) = await deliveries(market, status="retrying")
        assert retrying["last_error"] == "There was no answer within 1 seconds."
        await eventually(lambda: len(old.posts) >= 2)

        await register(market, "GENCO", webhook=new.url)
        await deliveries(market, status="delivered")
    assert [post.notice for post in new.posts] == [old.posts[0].notice]


async def test_two_replicas_send_each_notice_once(market, stack, restart):
    await restart(delivery_poll=0.01)
    async with webhook_receiver() as receiver, run_replica(SERVICE, stack.settings):
        await register(market, "GENCO", webhook=receiver.url)
        await asyncio.gather(*(notify(market, "GENCO", month) for month in range(1, 13)))
        delivered = await deliveries(market, 12, status="delivered")
    assert sorted(post.notice["id"] for post in receiver.posts) == sorted(row["notice"] for row in delivered)

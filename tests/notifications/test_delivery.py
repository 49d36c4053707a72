"""Delivery through the real services. A shortfall in a month that has ended makes one notice."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from rcm_contracts.catalogue import VIEWS
from rcm_notifications import resending, store
from rcm_runtime.logs import JsonFormatter
from rcm_runtime.metrics import exposition
from tests.notifications.endpoints import LOGIN, certificate, mail_server, webhook_receiver
from tests.operations.markets import samples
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


async def test_refused_relaying_is_never_given_up_and_shows_in_a_gauge(market, stack, restart):
    async def blocked():
        scraped = await exposition([stack.replicas["notifications"]])
        return samples(scraped.decode())["rcm_blocked_emails", "notifications"]

    async def tried(times):
        (row,) = await deliveries(market)
        return row["attempts"] >= times and row

    async with mail_server() as mailbox:
        server = {"smtp_host": "127.0.0.1", "smtp_port": mailbox.port, "smtp_security": "none"}
        await restart(**server, delivery_attempts=2, delivery_longest_wait=0.05)
        mailbox.refusal = "554 5.7.1 Relay access denied"
        await register(market, "GENCO", email="desk@localhost")
        await notify(market, "GENCO", 1)
        assert ((await eventually(lambda: tried(4)))["status"], await blocked()) == ("retrying", 1)

        # Both of its attempts are still to come.
        mailbox.refusal = "451 Try later"
        (failed,) = await deliveries(market, status="failed")
        excused = await stack.replicas["notifications"].pool.fetchval("SELECT excused FROM deliveries")
        assert (failed["attempts"] - excused, await blocked()) == (2, 0)


async def test_wrong_password_is_not_tried_for_every_waiting_email(market, restart, tmp_path):
    trusted, context = certificate(tmp_path)
    async with mail_server(starttls=context) as mailbox, webhook_receiver() as receiver:
        server = {"smtp_host": "127.0.0.1", "smtp_port": mailbox.port, "delivery_ca_file": trusted}
        await restart(**server, **LOGIN | {"smtp_password": "mistaken"}, delivery_first_wait=60)
        await register(market, "GENCO", email="desk@localhost", webhook=receiver.url)
        await notify(market, "GENCO", 1)
        await deliveries(market, status="retrying")
        logins = mailbox.logins
        for month in (2, 3):
            await notify(market, "GENCO", month)
        await deliveries(market, 3, status="delivered")
        assert mailbox.logins == logins

        await restart(**server, **LOGIN)
        assert (await market.do("resend_notices", status="retrying")).result == {"done": 1, "left": 0}
        await deliveries(market, 3, status="delivered", channel="email")


async def test_retry_after_holds_back_all_of_an_endpoints_notices_and_nobody_elses(market, restart):
    await restart()
    async with webhook_receiver(429) as busy, webhook_receiver() as healthy:
        busy.retry_after = "3600"
        await register(market, "BUSY", webhook=busy.url)
        await register(market, "GENCO", webhook=healthy.url)
        await notify(market, "BUSY", 1)
        (waiting,) = await deliveries(market, status="retrying")
        wait = datetime.fromisoformat(waiting["next_attempt_at"]) - datetime.now(UTC)
        assert timedelta(minutes=55) < wait <= timedelta(hours=1)

        await notify(market, "BUSY", 2)
        await notify(market, "GENCO", 1)
        await deliveries(market, status="delivered")
        assert len(busy.posts) == 1

        busy.status = 204
        assert (await market.do("resend_notice", delivery=waiting["id"])).ok
        await deliveries(market, 2, status="delivered", recipient="BUSY")


async def test_failed_deliveries_are_sent_again_in_bulk(market, restart, monkeypatch):
    async def resend(**filters):
        answer = await market.do("resend_notices", **filters)
        return answer.reason, *(answer.result or {}).values()

    monkeypatch.setattr(resending, "SLICE_DELIVERIES", 2)
    await restart()
    async with webhook_receiver(410) as receiver:
        for participant in ("GENCO", "RETAIL", "GONE"):
            await register(market, participant, email="desk@localhost", webhook=receiver.url)
            await asyncio.gather(*(notify(market, participant, month) for month in (1, 2, 3)))
        await deliveries(market, 18, status="failed")
        await register(market, "GONE", webhook=None)
        receiver.status = 204

        assert await resend(issued_from="2005-01-03T09:01") == ("not_found", 0, 0)
        assert await resend(issued_to="2005-01-03T08:59") == ("not_found", 0, 0)
        assert await resend(recipient="GONE", channel="webhook") == ("no_address", 0, 3)
        assert await resend(recipient="GENCO", error="ANSWERED 410") == (None, 3, 0)
        answer = await market.do("resend_notices", channel="webhook", issued_to="2005-01-03T09:00")
        assert (
            answer.message == "Deliveries started afresh: 3 of 6. 3 left: GONE now has no webhook registered."
        )
        await deliveries(market, 6, status="delivered")
    assert len(receiver.posts) == 9 + 6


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


async def test_two_replicas_send_each_notice_once(market, another_replica, restart):
    await restart(delivery_poll=0.01)
    async with webhook_receiver() as receiver, another_replica("notifications"):
        await register(market, "GENCO", webhook=receiver.url)
        await asyncio.gather(*(notify(market, "GENCO", month) for month in range(1, 13)))
        delivered = await deliveries(market, 12, status="delivered")
    assert sorted(post.notice["id"] for post in receiver.posts) == sorted(row["notice"] for row in delivered)


@pytest.mark.parametrize("failing", ["lease", "record"])
async def test_database_error_cancels_no_send_and_repeats_none(market, restart, monkeypatch, failing):
    working, failures = getattr(store, failing), []

    async def fail_twice(*arguments):
        if len(failures) < 2 and (failing == "record" or arguments[1] == "email"):
            failures.append(failing)
            raise ConnectionResetError
        return await working(*arguments)

    async with mail_server() as mailbox:
        mailbox.slow_for = "slow@localhost"
        await restart(smtp_host="127.0.0.1", smtp_port=mailbox.port, smtp_security="none")
        for participant in ("SLOW", "QUICK"):
            await register(market, participant, email=f"{participant.lower()}@localhost")
        await notify(market, "SLOW", 1)
        await eventually(lambda: mailbox.envelopes)
        monkeypatch.setattr(store, failing, fail_twice)
        await notify(market, "QUICK", 1)
        await eventually(lambda: len(failures) == 2)
        mailbox.may_answer.set()
        await deliveries(market, 2, status="delivered")

    assert [each.rcpt_tos for each in mailbox.envelopes] == [["slow@localhost"], ["quick@localhost"]]

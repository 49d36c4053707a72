from datetime import UTC, datetime

import httpx
import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from rcm_notifications.attempts import Undelivered
from rcm_notifications.delivery import webhooks
from rcm_notifications.settings import DeliverySettings
from rcm_notifications.signing_secrets import new_secret
from tests.notifications.endpoints import notice, webhook_receiver

SECRET = new_secret()


async def test_webhook_carries_the_notice_and_verifies_only_with_its_secret():
    async with webhook_receiver() as receiver:
        await webhooks.send(DeliverySettings(), receiver.url, notice(figures=[["MW"], ["90"]]), [SECRET])
    (post,) = receiver.posts
    payload = Webhook(SECRET.get_secret_value()).verify(post.body, post.headers)
    assert (payload["type"], payload["timestamp"]) == ("test_failed", "2022-04-21T09:00:00+08:00")
    assert (post.headers["webhook-id"], payload["data"]["figures"]) == ("N1", [["MW"], ["90"]])
    with pytest.raises(WebhookVerificationError):
        Webhook(new_secret().get_secret_value()).verify(post.body, post.headers)


@pytest.mark.parametrize(
    ("status", "final"), [(302, False), (307, False), (404, False), (500, False), (410, True)]
)
async def test_only_2xx_is_delivered_and_no_redirect_is_followed(status, final):
    async with webhook_receiver(status) as receiver:
        with pytest.raises(Undelivered, match=str(status)) as failure:
            await webhooks.send(DeliverySettings(), receiver.url, notice(), [SECRET])
    assert ([post.path for post in receiver.posts], failure.value.final) == (["/hook"], final)


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"Retry-After": "120"}, 120),
        ({"Retry-After": "Mon, 15 Jan 2024 08:05:00 GMT"}, 300),
        ({"Retry-After": "Monday, 15-Jan-24 08:05:00 GMT"}, 300),
        ({"Retry-After": "Mon Jan 15 08:05:00 2024"}, 300),
        ({"Retry-After": "Mon, 15 Jan 2024 07:01:00 GMT", "Date": "Mon, 15 Jan 2024 07:00:00 GMT"}, 60),
        ({"Retry-After": "Mon, 15 Jan 2024 07:00:00 GMT"}, 0),
        *(({"Retry-After": text}, 0) for text in ("", "-5", "nan", "soon", "Mon, 99 Jan 2024 08:05:00 GMT")),
    ],
)
def test_retry_after_is_seconds_or_a_date(headers, seconds):
    assert webhooks.retry_after(httpx.Headers(headers), datetime(2024, 1, 15, 8, tzinfo=UTC)) == seconds


async def test_pause_is_at_most_a_day():
    async with webhook_receiver(429) as receiver:
        receiver.retry_after = "9" * 400
        with pytest.raises(Undelivered, match="86400 seconds") as failure:
            await webhooks.send(DeliverySettings(), receiver.url, notice(), [SECRET])
    assert failure.value.retry_after == 86_400


def test_wait_doubles_up_to_the_longest_and_ends_after_about_two_days():
    settings = DeliverySettings()
    *waits, last = map(settings.wait_after, range(1, settings.delivery_attempts + 1))
    assert (waits[:3], waits[-1], last) == ([5, 10, 20], 21_600, None)
    assert round(sum(waits) / 86_400) == 2

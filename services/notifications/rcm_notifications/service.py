"""The notifications service: who is told what, and getting it to them."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from rcm_contracts.notifications import ResendNotice, RevealWebhookSecret, RotateWebhookSecret
from rcm_contracts.secret_answers import GatewayKey
from rcm_contracts.standing import StandingChanged
from rcm_contracts.sweeps import DeliverySweep
from rcm_contracts.topics import NOTIFICATIONS
from rcm_notifications import handlers, resending, secret_answers, store
from rcm_notifications.delivery.courier import deliver_email, deliver_webhooks
from rcm_notifications.rules.notices import TOLD
from rcm_runtime.gauges import Gauge
from rcm_runtime.host import Host
from rcm_runtime.service import On, Service


@asynccontextmanager
async def _serve(replica: Host) -> AsyncIterator[None]:
    meaning = "Emails that wait because the mail server cannot be used, or refuses the operator's settings"
    read = partial(store.awaiting_operator, replica.pool)
    replica.gauges.append(Gauge("rcm_blocked_emails", meaning, read))
    async with secret_answers.serve(replica):
        yield


SERVICE = Service(
    NOTIFICATIONS,
    handlers=[
        *(On(event, handlers.tell) for event in TOLD),
        On(StandingChanged, handlers.standing_changed),
        On(ResendNotice, resending.resend_notice),
        On(DeliverySweep, resending.take_slice),
        On(RevealWebhookSecret, secret_answers.reveal_webhook_secret),
        On(RotateWebhookSecret, secret_answers.rotate_webhook_secret),
        On(GatewayKey, secret_answers.send_answers),
    ],
    tasks=[deliver_email, deliver_webhooks],
    serve=_serve,
)

"""The notifications service: who is told what, and getting it to them."""

from rcm_contracts.notifications import ResendNotice, RevealWebhookSecret, RotateWebhookSecret
from rcm_contracts.secret_answers import GatewayKey
from rcm_contracts.standing import StandingChanged
from rcm_contracts.topics import NOTIFICATIONS
from rcm_notifications import handlers, secret_answers
from rcm_notifications.delivery.courier import deliver_email, deliver_webhooks
from rcm_notifications.rules.notices import TOLD
from rcm_runtime.service import On, Service

SERVICE = Service(
    NOTIFICATIONS,
    handlers=[
        *(On(event, handlers.tell) for event in TOLD),
        On(StandingChanged, handlers.standing_changed),
        On(ResendNotice, handlers.resend_notice),
        On(RevealWebhookSecret, secret_answers.reveal_webhook_secret),
        On(RotateWebhookSecret, secret_answers.rotate_webhook_secret),
        On(GatewayKey, secret_answers.send_answers),
    ],
    tasks=[deliver_email, deliver_webhooks],
    serve=secret_answers.serve,
)

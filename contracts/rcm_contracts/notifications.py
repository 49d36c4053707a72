"""Notices, the events that call for them, and their delivery by email and webhook."""

from typing import Literal

from pydantic import AwareDatetime, Field

from rcm_contracts.base import Command, Identifier, Message, Model, Role, Row
from rcm_contracts.calendar import AnyInstant
from rcm_contracts.outcomes import Explanation
from rcm_contracts.topics import NOTIFICATIONS

Channel = Literal["email", "webhook"]
DeliveryStatus = Literal["pending", "retrying", "delivered", "failed", "cancelled"]


class Event(Message):
    """Something that a procedure says someone must be told. The notifications service decides who."""

    topic = NOTIFICATIONS

    subject: str


class Draft(Model):
    """A notice without its id, time and subject. A recipient of EVERYONE means each participant."""

    recipient: str
    kind: str
    reason: str | None = None
    step: str
    title: str
    text: str
    explanation: Explanation = ()
    # A table of figures, header first, that is attached to the notice as CSV.
    figures: tuple[tuple[str, ...], ...] = ()


class _Issued(Model):
    id: str
    issued_at: AnyInstant
    subject: str


class Notice(Draft, _Issued, Row):
    """A participant's inbox."""

    view = "notices"

    def key(self) -> str:
        return self.id

    def audience(self) -> tuple[str, ...]:
        return (self.recipient,)


class Delivery(Row):
    """A notice on its way by email or webhook. Only the operator sees these. Times are the wall clock's."""

    view = "deliveries"

    id: str
    notice: str
    recipient: str
    title: str
    channel: Channel
    destination: str = Field(description="The email address, or the webhook's host")
    status: DeliveryStatus
    attempts: int
    last_error: str | None
    next_attempt_at: AwareDatetime | None
    delivered_at: AwareDatetime | None

    def key(self) -> str:
        return self.id


class ResendNotice(Command):
    """Start a delivery afresh, to the address that is registered now. The notice keeps its id."""

    topic = NOTIFICATIONS

    delivery: Identifier

    def about(self) -> str:
        return self.delivery


class WebhookSecret(Model):
    secret: str


class RevealWebhookSecret(Command):
    """Learn the secret that signs your webhooks. It is in the answer's result, and in no view."""

    topic = NOTIFICATIONS
    roles = (Role.PARTICIPANT,)
    result_model = WebhookSecret


class RotateWebhookSecret(Command):
    """Replace the secret that signs your webhooks. The new one is in the answer's result."""

    topic = NOTIFICATIONS
    roles = (Role.PARTICIPANT,)
    result_model = WebhookSecret

    overlap_hours: int = Field(24, ge=0, le=168, description="How long the old secret signs beside the new")

"""Notices, and the events that call for them."""

from rcm_contracts.base import Message, Row
from rcm_contracts.calendar import Instant
from rcm_contracts.outcomes import Explanation
from rcm_contracts.topics import NOTIFICATIONS


class Event(Message):
    """Something that a procedure says someone must be told. The notifications service decides who, and how."""

    topic = NOTIFICATIONS

    subject: str


class Notice(Row):
    """A participant's inbox."""

    view = "notices"

    id: str
    issued_at: Instant
    recipient: str
    kind: str
    subject: str
    reason: str | None = None
    step: str
    title: str
    text: str
    explanation: Explanation = ()
    # A table of figures, header first, that is attached to the notice as CSV.
    figures: tuple[tuple[str, ...], ...] = ()

    def key(self) -> str:
        return self.id

    def audience(self) -> tuple[str, ...]:
        return (self.recipient,)

"""What travels between services besides their own messages: envelopes, reports, receipts and ticks.

A lane's address is "service/lane". The messages from one address to another are a stream, numbered
from 1 without gaps, so a receiver can tell a repeat, an early arrival and a loss apart.
"""

from typing import Annotated, Literal

from pydantic import AwareDatetime

from rcm_contracts.base import Command, Identifier, Message, Model, Row, Text, optional
from rcm_contracts.calendar import AnyInstant
from rcm_contracts.outcomes import Outcome, Request
from rcm_contracts.secret_fields import Secret
from rcm_contracts.topics import GATEWAY, RECEIPTS

ENVELOPE_HEADER = "rcm"
MAX_MESSAGE_BYTES = 4 * 2**20
MAX_READINGS_BYTES = 2**20

# The lane that stamps commands. It is the only source of market time.
SEQUENCER = "gateway/0"


def address(service: str, lane: int) -> str:
    return f"{service}/{lane}"


def split_address(lane_address: str) -> tuple[str, int]:
    service, _, lane = lane_address.partition("/")
    return service, int(lane)


class Envelope(Model):
    """Sent as a header, beside the message that is the record's value."""

    type: str
    source: str
    sequence: int
    at: AwareDatetime
    request: Request | None = None
    # What a lane must have applied before this, or anything it causes: {lane: {source: sequence}}.
    after: dict[str, dict[str, int]] = {}
    trace: str | None = None
    # The number of the request that set this off, through however many services.
    caused_by: int | None = None
    # When the gateway got a command, by the real clock. In a sandbox, that is not its market time.
    received: AwareDatetime | None = None


class Tick(Message):
    """Carries the time to a lane that has something due and no command to bring it."""

    complete_through: int | None = optional(
        None,
        "For a refunds lane, how many of the messages that it has applied have nothing still to follow them",
    )


class Upgraded(Message):
    """Sent once down every lane, ahead of any new command, when data of an earlier format is opened."""

    essential = True

    from_format: int


class RowChange(Model):
    """A row ready to store, and the lane that shows it. With no document, the row is removed."""

    view: str
    key: str
    lane: str
    audience: tuple[str, ...] = ()
    document: str | None = None


class Progress(Row):
    """How far each lane has got with its streams in and out, and when it next needs the time."""

    view = "lanes"

    lane: str
    applied: dict[str, int] = {}
    sent: dict[str, int] = {}
    next_due: AwareDatetime | None = None
    held: bool = optional(False)
    blocked: str | None = optional(None, "Why it cannot handle the message at which it waits")

    def key(self) -> str:
        return self.lane


class Report(Message):
    """What a transaction changed. Its last row is the lane's Progress, which shows what is in flight."""

    topic = GATEWAY

    rows: tuple[RowChange, ...] = ()
    outcomes: dict[int, Outcome] = {}


class ClockCheck(Model):
    """A replica's clock beside the database's."""

    database_time: AwareDatetime
    seconds_ahead: float


class Receipt(Message):
    """One replica's word on its lanes: {lane: {source: last sequence applied}}. Losing one does no harm."""

    topic = RECEIPTS

    service: str
    replica: str
    applied: dict[str, dict[str, int]]
    lag: int = 0
    stalled: dict[str, str] = optional({}, "Lanes whose transactions time out or fail, with the cause")
    clock: ClockCheck | None = None


class DeadLetter(Row):
    """Records that could never be handled, with their bytes and the cause."""

    view = "dead_letters"

    id: str
    service: str
    origin: str
    type: str | None
    cause: str
    at: AnyInstant
    size: int
    # The first 64 KiB, with bytes that are not text escaped. It can be anything, so all of it is secret.
    body: Annotated[str, Secret()]
    status: Literal["waiting", "resent", "discarded"] = "waiting"
    received: AnyInstant | None = optional(
        None, "When the broker received an outside record, by the real clock"
    )
    offset: int | None = optional(None, "An outside record's place in its partition")

    def key(self) -> str:
        return self.id


class AboutDeadLetter(Command):
    """It goes to whichever service has the dead letter. If none has, the gateway's own lanes say so."""

    topic = GATEWAY

    dead_letter: Identifier

    def about(self) -> str:
        return self.dead_letter


class ResendDeadLetter(AboutDeadLetter):
    """Handle a dead letter again, as it was or with a corrected body."""

    body: Annotated[Text, Secret()] | None = None


class DiscardDeadLetter(AboutDeadLetter):
    """Mark a dead letter as needing no more attention. Its bytes are kept."""

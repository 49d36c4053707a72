"""Commands about many dead letters or deliveries at once, and the sweeps that carry them out.

A sweep visits a service's lanes in turn, one slice to a transaction, and carries its own progress. Between
slices it goes back through the sequencer, so each slice takes its turn among the lane's commands.
"""

import re
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from rcm_contracts.base import Code, Command, Identifier, Line, Message, Model, Row
from rcm_contracts.calendar import Instant
from rcm_contracts.delivery import SEQUENCER
from rcm_contracts.notifications import Channel
from rcm_contracts.outcomes import Request
from rcm_contracts.topics import GATEWAY, NOTIFICATIONS, SERVICES

_CAUSE_ID = re.compile(rf"({'|'.join(SERVICES)})-[0-9a-f]{{10}}")


class DeadLetterCause(Row):
    """Waiting dead letters, counted by cause. Causes that differ only in values, codes or places are one."""

    view = "dead_letter_causes"

    cause_id: str
    service: str
    waiting: int
    cause: str = Field(description="As the first of them gives it")
    first: str = Field(description="The earliest dead letter")
    last: str = Field(description="The latest dead letter")


class BulkResult(Model):
    done: int
    left: int = Field(description="The message says why")


class BulkCommand(Command):
    topic = GATEWAY
    result_model = BulkResult

    def routing_key(self) -> str:
        return SEQUENCER


class AboutCause(BulkCommand):
    cause_id: Identifier = Field(description="From the dead_letter_causes view")

    @field_validator("cause_id")
    @classmethod
    def _is_a_cause_id(cls, cause_id: str) -> str:
        if not _CAUSE_ID.fullmatch(cause_id):
            raise ValueError("must be a cause_id in the dead_letter_causes view, such as testing-3f9a0c51be")
        return cause_id

    @property
    def service(self) -> str:
        return self.cause_id.partition("-")[0]


class ResendDeadLetters(AboutCause):
    """Handle every dead letter with one cause again, in order. Any that still fails stays as it is."""

    status: Literal["waiting", "discarded"] = Field(
        "waiting", description="Give discarded for those that were discarded by mistake"
    )


class DiscardDeadLetters(AboutCause):
    """Mark every waiting dead letter with one cause as needing no more attention. Their bytes are kept."""

    reason: Line | None = Field(None, description="Why, for the journal")


class ResendNotices(BulkCommand):
    """Start afresh every failed delivery that meets all the filters given, to the address registered now."""

    status: Literal["failed", "retrying"] = Field(
        "failed", description="Give retrying to cut short the wait of those not yet given up on"
    )
    recipient: Code | None = None
    channel: Channel | None = None
    error: Line | None = Field(None, description="Text that last_error holds, in capitals or not")
    issued_from: Instant | None = Field(None, description="Only notices issued at or after this time")
    issued_to: Instant | None = Field(None, description="Only notices issued at or before this time")

    @model_validator(mode="after")
    def _times_are_in_order(self) -> Self:
        if self.issued_from and self.issued_to and self.issued_to < self.issued_from:
            raise ValueError("issued_to must not be before issued_from")
        return self


class Tally(Model):
    done: int = 0
    # How many were left as they were, for each reason.
    left: dict[str, int] = {}


class Sweep(Message):
    request: Request
    # Those still to finish. The first is the one in hand.
    lanes: tuple[str, ...]
    tally: Tally = Tally()


class DeadLetterPlace(Model):
    """How far a sweep has got in a lane. Dead letters that come after it began there are left alone."""

    after: int
    last: int


class DeadLetterSweep(Sweep):
    """The next slice of a request to resend or discard dead letters."""

    action: Literal["resend", "discard"]
    cause_id: str
    status: Literal["waiting", "discarded"] = "waiting"
    place: DeadLetterPlace | None = None


class DeliverySweep(Sweep):
    """The next slice of a request to send notices again."""

    topic = NOTIFICATIONS

    filters: ResendNotices
    place: str | None = None  # the last delivery looked at in this lane


class SliceDone(Message):
    """A lane hands a sweep back to the sequencer, to be sent on."""

    topic = GATEWAY

    sweep: DeadLetterSweep | DeliverySweep

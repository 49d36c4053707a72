"""What the gateway itself takes and gives."""

from typing import Annotated, Generic, Literal, Self, TypeVar

from pydantic import AwareDatetime, Field, JsonValue, ValidationInfo, field_validator, model_validator

from rcm_contracts.allocation_totals import CreditUnit
from rcm_contracts.base import Code, Identifier, Line, Model, Role, Row, Strict, optional
from rcm_contracts.calendar import AnyInstant, Instant
from rcm_contracts.outcomes import Explanation
from rcm_contracts.quantities import Number
from rcm_contracts.secret_fields import CommandFields

MAX_BODY_BYTES = 2**20
MAX_BATCH = 1_000
MAX_PAGE = 1_000

# Stands where a token's id would, for the operator's token that the settings give.
CONFIGURED_TOKEN = "configured"

R = TypeVar("R")


class Answer(Model):
    """A command's outcome. While it is stored but not yet decided, ok is null."""

    ok: bool | None
    id: str | None = Field(None, description="What the command created or acted on")
    reason: str | None = None
    message: str
    explanation: Explanation = ()
    result: dict[str, JsonValue] | None = Field(None, description="The figures that a command asked for")
    request: int | None = Field(None, description="Its place in the order of receipt")
    warnings: tuple[str, ...] = optional((), "It was carried out, but looks like a slip")
    not_taken: int = optional(0, "How many of its readings were not taken, because newer ones stand")
    # Not sent, so that a repeated command gets the very same answer.
    repeated: bool = Field(False, exclude=True)


class BatchItem(Strict):
    command: Identifier
    fields: dict[str, object]
    key: Identifier | None = Field(None, description="As the Idempotency-Key header")


class Batch(Strict):
    """Commands that are received together, in this order, and each judged alone."""

    commands: Annotated[list[BatchItem], Field(max_length=MAX_BATCH)]


class BatchAnswer(Answer):
    repeated: bool = Field(False, description="It is the answer to an earlier command with the same key")


class Answers(Model):
    answers: list[BatchAnswer]


class Page(Model, Generic[R]):
    rows: list[R]
    next: str | None = Field(description="Pass it as cursor for the next page")
    count: int | None = optional(None, "With totals=true: how many rows there are, on every page")
    totals: dict[str, Number] | None = optional(None, "With totals=true: the sums of their quantities")
    totals_unit: CreditUnit | None = optional(None, "With totals of credits: what they are counted in")


class TokenRequest(Strict):
    """Name a participant, or the role operator or metering."""

    participant: Code | None = None
    role: Role = Role.PARTICIPANT
    label: Line | None = Field(None, description="The person or system that will use it")
    expires_at: Instant | None = Field(None, description="By the wall clock, also in a sandbox")
    read_only: bool = Field(False, description="It changes nothing. An auditor is a read-only operator")
    administrator: bool = Field(False, description="It also issues and revokes its participant's tokens")

    @model_validator(mode="after")
    def _one_holder(self) -> Self:
        if (self.role is Role.PARTICIPANT) != (self.participant is not None):
            raise ValueError("give either participant, or a role of operator or metering")
        return self

    @field_validator("read_only")
    @classmethod
    def _has_something_to_read(cls, read_only: bool, info: ValidationInfo) -> bool:
        if read_only and info.data.get("role") is Role.METERING:
            raise ValueError("a metering token is for sending readings, so it cannot be read-only")
        return read_only

    @field_validator("administrator")
    @classmethod
    def _can_administer(cls, administrator: bool, info: ValidationInfo) -> bool:
        if administrator and info.data.get("role") in (Role.OPERATOR, Role.METERING):
            raise ValueError("only a participant has administrators")
        if administrator and info.data.get("read_only"):
            raise ValueError("an administrator cannot be read-only")
        return administrator


class IssuedToken(Model):
    id: str
    token: str = Field(description="Shown once: only its hash is kept")
    expires_at: AnyInstant | None = optional()


class TokenRow(Row):
    """Issued tokens, without their secrets. An administrator sees its own participant's."""

    view = "tokens"

    id: str
    role: Role
    participant: str | None
    label: str | None
    expires_at: AnyInstant | None
    revoked: bool
    status: Literal["active", "expired", "revoked"] = "active"
    read_only: bool = optional(False)
    administrator: bool = optional(False)
    issued_by: str | None = optional(None, "The id of the token that issued it")
    issued_at: AnyInstant | None = optional(None, "By the wall clock")
    revoked_by: str | None = optional(None, "The id of the token that revoked it")
    revoked_at: AnyInstant | None = optional(None, "By the wall clock")

    def audience(self) -> tuple[str, ...]:
        return (self.participant,) if self.participant else ()


class ClockRequest(Strict):
    """Move a sandbox's clock forward."""

    at: Instant


class ReplicaStatus(Model):
    service: str
    replica: str
    lanes: int
    lag: int = Field(description="Records on the broker that it has yet to handle")
    heard_at: AwareDatetime


class Status(Model):
    clock: AnyInstant
    sandbox: bool
    settled: bool = Field(description="Every service has handled everything sent to it, and nothing is due")
    in_flight: dict[str, int] = Field({}, description="Messages that each service has yet to handle")
    replicas: list[ReplicaStatus] = []
    missing: list[str] = Field([], description="Services with a lane that no replica is reading")
    held: tuple[str, ...] = optional(
        (), "Lanes that wait for a margin check, or are part-way through a change"
    )
    blocked: dict[str, str] = optional(
        {}, "Lanes that wait at a message that they cannot handle, with the cause"
    )
    disputed_clocks: dict[str, float] = optional(
        {}, "Clocks that disagree with the time in use, and by how many seconds each is ahead of it"
    )


class RequestRow(Row):
    """The journal: every command in order of receipt, with its answer."""

    view = "requests"

    request: int
    received_at: AnyInstant
    sender: str
    command: str
    fields: Annotated[dict[str, JsonValue], CommandFields()]
    answer: Answer
    token_id: str | None = optional(None, "The token that sent it")

"""What a command comes to, and why."""

from pydantic import Field, JsonValue

from rcm_contracts.base import Command, Model, Role, optional
from rcm_contracts.calendar import AnyInstant


class Working(Model):
    """One step of a decision, in enough detail to redo it by hand."""

    clause: str = Field(examples=["Monthly 4.1.4"])
    finding: str = Field(description="What was found, in plain words")
    inputs: dict[str, str] = {}
    arithmetic: str | None = None


Explanation = tuple[Working, ...]


class Sender(Model):
    role: Role
    participant: str | None = None
    # Only the gateway judges by these, so they are sent to no other service.
    read_only: bool = Field(False, exclude=True)
    administrator: bool = Field(False, exclude=True)
    token_id: str | None = Field(None, exclude=True)

    def __str__(self) -> str:
        return self.participant or self.role.value

    @property
    def manages_tokens(self) -> bool:
        return not self.read_only and (self.role is Role.OPERATOR or self.administrator)

    @property
    def sees_tokens(self) -> bool:
        return self.role is Role.OPERATOR or self.administrator

    def may_send(self, kind: type[Command]) -> bool:
        return self.role in kind.roles and not self.read_only

    def require_write_access(self) -> None:
        if self.read_only:
            raise Refused("forbidden", "This token is read-only.")

    def account(self) -> "Sender":
        """What its limits are counted against, so that more tokens bring no more of an allowance."""
        return Sender(role=self.role, participant=self.participant, read_only=self.read_only)


class Request(Model):
    """The gateway's stamp on a command: its place in the order of receipt, its sender and its time."""

    number: int
    sender: Sender
    received_at: AnyInstant


class Outcome(Model):
    ok: bool
    id: str | None = Field(None, description="What the command created or acted on")
    reason: str | None = None
    message: str
    explanation: Explanation = ()
    result: dict[str, JsonValue] | None = Field(None, description="The figures that a command asked for")
    warnings: tuple[str, ...] = optional((), "It was carried out, but looks like a slip")
    not_taken: int = optional(0, "How many of its readings were not taken, because newer ones stand")

    def warning(self, *warnings: str) -> "Outcome":
        return self.model_copy(update={"warnings": (*self.warnings, *warnings)})


def done(message: str, *why: Working, id: str | None = None) -> Outcome:
    return Outcome(ok=True, id=id, message=message, explanation=why)


def refused(reason: str, message: str, *why: Working, id: str | None = None) -> Outcome:
    return Outcome(ok=False, id=id, reason=reason, message=message, explanation=why)


class Refused(Exception):
    """A refusal that is only answered to its sender. Whatever its handler had done is taken back."""

    def __init__(self, reason: str, message: str, *why: Working) -> None:
        super().__init__(message)
        self.outcome = refused(reason, message, *why)

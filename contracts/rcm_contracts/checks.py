"""Checking a command first: its own service judges it, says what would change, and keeps nothing."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator

from rcm_contracts.base import Command, Identifier, Model, kinds_of, optional
from rcm_contracts.secret_fields import CommandFields

MAX_DIFFERENCES = 200


class Checkable(Command):
    checked: Identifier | None = optional(
        None, "A check's fingerprint: refuse unless this does just what that check showed"
    )

    def unchecked(self) -> Self:
        """The command as it would be sent with no check."""
        given = {name: getattr(self, name) for name in self.model_fields_set - {"checked"}}
        return self.model_validate(given) if "checked" in self.model_fields_set else self


class Difference(Model):
    """One value that would change, over one run of Trading Days."""

    subject: str | None = Field(description="The facility or participant. Null for the whole market")
    field: str
    old: str | None = Field(description="Null where there is no value")
    new: str | None
    first_day: date | None = Field(None, description="Null from the beginning")
    last_day: date | None = Field(None, description="Null until further notice")
    dated: bool = Field(True, description="False for a value that has no days, and is used from now on")


class CheckResult(Model):
    summary: str = Field(description="The message that the command would be answered with")
    differences: tuple[Difference, ...] = Field(description=f"The first {MAX_DIFFERENCES}")
    more: int = Field(description="How many differences are not listed")
    fingerprint: str = Field(description="Send it with the command, as checked")


class Check(Command):
    """Its answer has the refusal or the warnings that the command's would have."""

    result_model = CheckResult

    command: Identifier = Field(description="The name of the command to check")
    fields: Annotated[dict[str, Any], CommandFields()] = Field(description="That command's fields")

    @classmethod
    def of(cls, command: Checkable) -> Self:
        return cls(command=command.message_name, fields=command.model_dump(mode="json", exclude_unset=True))

    @classmethod
    def kinds(cls) -> dict[str, type[Checkable]]:
        """The commands that it checks, by name."""
        return {kind.message_name: kind for kind in kinds_of(Checkable) if kind.topic is cls.topic}

    @property
    def proposed(self) -> Checkable:
        return self.kinds()[self.command].model_validate(self.fields)

    @field_validator("command")
    @classmethod
    def _can_be_checked(cls, name: str) -> str:
        if name not in cls.kinds():
            raise ValueError(f"must be one of {', '.join(sorted(cls.kinds()))}")
        return name

    @field_validator("fields")
    @classmethod
    def _as_the_command_reads_them(cls, fields: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "command" not in info.data:
            return fields
        command = cls.kinds()[info.data["command"]].model_validate(fields).unchecked()
        return command.model_dump(mode="json", exclude_unset=True)


def fingerprint(check: int, digest: str) -> str:
    """It names the check, so the journal shows what the sender had been told."""
    return f"{check}-{digest}"


def check_named_in(fingerprint: str) -> int | None:
    number = fingerprint.partition("-")[0]
    return int(number) if number.isascii() and number.isdigit() and len(number) <= 18 else None

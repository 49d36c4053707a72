"""One attempt at a delivery, and how it can fail."""

from dataclasses import dataclass, field
from uuid import UUID

from rcm_contracts.notifications import Notice


@dataclass(frozen=True)
class Attempt:
    delivery: str
    lane: int
    lease: UUID
    number: int
    # How many of the earlier ones do not count towards giving up.
    excused: int
    # A webhook's address may hold a password or token.
    address: str = field(repr=False)
    notice: Notice


class Undelivered(Exception):
    """Why an attempt failed, in one line for the operator. A final failure is not tried again."""

    def __init__(self, cause: str, *, final: bool = False, retry_after: float = 0) -> None:
        # The cause may quote the other end, which can say anything.
        super().__init__("".join(c if c.isprintable() else " " for c in cause[:300]))
        self.final = final
        # The seconds for which the other end asked to be left alone.
        self.retry_after = retry_after


class Postponed(Undelivered):
    """Nothing could be sent, through no fault of the other end, so it does not count as an attempt."""


class Misconfigured(Undelivered):
    """The operator's mail server or its settings are at fault, so the delivery is never given up for it."""


class ServerUnusable(Misconfigured):
    """It failed before the recipient was named, so any other email would fail too."""

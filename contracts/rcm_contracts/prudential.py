"""Prudential positions, and the margin checks that allocations asks for (Monthly 8)."""

from typing import Annotated, Literal

from pydantic import Field

from rcm_contracts.allocations import Allocation
from rcm_contracts.base import Code, Message, Model, OwnRow
from rcm_contracts.calendar import AnyDay, AnyInstant, Day
from rcm_contracts.checks import Check, Checkable
from rcm_contracts.outcomes import Explanation, Request
from rcm_contracts.quantities import Money, Number
from rcm_contracts.topics import ALLOCATIONS, PRUDENTIAL

MarginAction = Literal["submit", "accept", "reverse"]
MarginReason = Literal["no_price", "no_position", "negative_margin"]


class RecordPosition(Checkable):
    """Record a prudential run. The one with the latest `through` governs, and of two such the later entered.

    A run that governs covers every acceptance before it, so the update starts afresh.
    """

    topic = PRUDENTIAL

    participant: Code
    trading_limit: Annotated[Money, Field(ge=0)]
    outstanding_amount: Money
    through: Day = Field(description="The last complete Trading Day that the run covered")


class SetTradingLimit(Checkable):
    """Change a Trading Limit alone, until the next run that governs. The updated amount stays."""

    topic = PRUDENTIAL

    participant: Code
    trading_limit: Annotated[Money, Field(ge=0)]


class CheckPosition(Check):
    """Learn what record_position or set_trading_limit would change, and any warnings. Nothing changes."""

    topic = PRUDENTIAL


class CheckMargin(Message):
    """Would this leave a negative Trading Margin? An acceptance or reversal that passes is booked at once."""

    topic = PRUDENTIAL

    request: Request
    action: MarginAction
    allocation: Allocation
    monthly_price: Number | None = Field(description="As it stood when the request was received")
    preview: bool = False

    @property
    def participant(self) -> str:
        """Whose margin is at stake: the one who would part with the credits (Monthly 8.1.1)."""
        return self.allocation.recipient if self.action == "reverse" else self.allocation.provider


class MarginVerdict(Model):
    reason: MarginReason | None = None
    days_exposed: int
    delta_oa: Number | None = Field(None, description="The action's own effect; absent with no price")
    trading_margin: Number | None = Field(None, description="After the action; absent with no price or run")
    affordable: Number | None = Field(
        None, description="The most credits that would pass; absent if any would"
    )
    explanation: Explanation


class MarginChecked(Message):
    topic = ALLOCATIONS

    check: CheckMargin
    verdict: MarginVerdict

    def routing_key(self) -> str:
        return self.check.allocation.provider


class BookAmendment(Message):
    """An accepted allocation was amended, which moves both parties' Outstanding Amounts (Monthly 8.1.3)."""

    topic = PRUDENTIAL

    allocation: Allocation
    lowered_by: Number = Field(description="Negative when credits have returned, and it is restored")
    request: Request | None = Field(description="Absent unless the provider asked for it")


class MarginRow(OwnRow):
    """Each participant's governing prudential run, updated for the allocations that have changed since."""

    view = "margins"

    trading_limit: Number
    last_calculated: Number = Field(description="The Outstanding Amount as the run gave it")
    outstanding_amount: Number | None = Field(
        description="Updated. Null while a price that it needs is missing"
    )
    trading_margin: Number | None = Field(description="Null when the Outstanding Amount is")
    through: AnyDay
    recorded_at: AnyInstant
    explanation: Explanation

    def key(self) -> str:
        return self.participant


class MarginCheckRow(MarginVerdict, OwnRow):
    """Every margin check, seen only by the participant whose margin it was."""

    view = "margin_checks"

    allocation: str
    action: MarginAction
    passed: bool
    request: int
    at: AnyInstant

    def key(self) -> str:
        return f"check/{self.request}"

"""Commands about a range of Trading Days. Each day is judged alone, as if it had been sent alone."""

from typing import Self

from pydantic import Field, model_validator

from rcm_contracts.allocations import Allocation, AllocationsCommand, Template
from rcm_contracts.base import Code, Model
from rcm_contracts.calendar import DAY, AnyDay, Day
from rcm_contracts.outcomes import Explanation
from rcm_contracts.quantities import ZERO, AnyCredits, Number
from rcm_contracts.timeline import DayRange

MAX_RANGE_DAYS = 366
MAX_WITHDRAWALS = 5_000


class DayOutcome(Model):
    day: AnyDay
    ok: bool = Field(description="Whether it was approved or withdrawn. In a preview, whether it would be")
    reason: str | None = Field(
        None, description="If not, the reason that this day alone would have been given"
    )
    message: str
    allocations: tuple[str, ...] = Field((), description="The one that was submitted, or those withdrawn")
    credits: Number = Field(ZERO, description="How many were allocated or withdrawn, or would be")
    free: AnyCredits | None = Field(
        None, description="In a preview, the credits that no allocation has taken"
    )
    explanation: Explanation = ()


class RangeResult(Model):
    days: tuple[DayOutcome, ...] = Field(description="One for each day of the range, in order")


class RangeCommand(AllocationsCommand):
    result_model = RangeResult


class Days(Model):
    first_day: Day
    last_day: Day = Field(description="It is included")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_day < self.first_day:
            raise ValueError("last_day must not be before first_day")
        if (self.last_day - self.first_day).days >= MAX_RANGE_DAYS:
            raise ValueError(f"last_day must be at most {MAX_RANGE_DAYS - 1} days after first_day")
        return self

    @property
    def days(self) -> DayRange:
        return DayRange(self.first_day, self.last_day + DAY)

    @property
    def periods(self) -> list[str]:
        return [(self.first_day + n * DAY).isoformat() for n in range(self.days_judged())]

    def days_judged(self) -> int:
        return (self.last_day - self.first_day).days + 1


class RangeSubmission(Days, Template):
    """The same terms for each day."""


class SubmitAllocationRange(RangeSubmission, RangeCommand):
    """Allocate the same credits on each of up to 366 Trading Days, each judged alone (Daily 4.1.1)."""

    result_model = RangeResult


class PreviewAllocationRange(RangeSubmission, RangeCommand):
    """Learn how each day of a range would be decided now. Nothing changes."""

    result_model = RangeResult


class WithdrawAllocationRange(Days, RangeCommand):
    """As provider, withdraw a facility's approved allocations on up to 366 Trading Days (Daily 6.1.1)."""

    result_model = RangeResult

    facility: Code
    recipient: Code | None = Field(None, description="Only those to this participant. By default, to anyone")
    request: int | None = Field(None, ge=1, description="Only those made by the request with this number")

    def takes(self, allocation: Allocation) -> bool:
        """Of the sender's approved allocations of the facility on those days."""
        return self.recipient in (None, allocation.recipient) and self.request in (None, allocation.made_by)

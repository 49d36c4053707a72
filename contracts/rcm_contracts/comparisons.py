"""How commands that have not been sent compare with what the market holds. Imports and dry runs ask this."""

from datetime import date
from typing import Literal

from pydantic import Field

from rcm_contracts.allocations import AllocationStatus
from rcm_contracts.base import Model
from rcm_contracts.gateway import Answer
from rcm_contracts.quantities import AnyCredits

Effect = Literal["added", "changed", "unchanged", "uncompared"]


class Part(Model):
    """One thing that a command sets."""

    subject: str = Field(examples=["KARRI_GT1's credits for Capacity Year 2024"])
    scope: str = Field("", description="Which of its days or intervals, unless it is all of them")
    value: str | None = Field(description="In words, and alike for equal values")
    held: str | None = Field(None, description="What is stored now, in the same words")
    effect: Effect
    intervals: int = Field(0, description="How many Trading Intervals it covers, if it is about them")
    summarised: bool = Field(False, description="Both are only a day's count and total of readings")


class Twin(Model):
    """An allocation of the sender's with the very terms of a submission."""

    id: str
    status: AllocationStatus


class Comparison(Model):
    parts: tuple[Part, ...] = ()
    earlier: Answer | None = Field(None, description="The answer to an earlier command with the same key")
    refusal: Answer | None = Field(None, description="How it would be refused, where that is known")
    lacks: str | None = Field(None, description="The subject whose absence is the only cause of the refusal")
    twins: tuple[Twin, ...] = ()
    free: AnyCredits | None = Field(None, description="For a submission, the credits that are free")
    caveat: str | None = Field(None, description="What only its service can decide")


class Comparisons(Model):
    today: date = Field(description="The market's Trading Day")
    comparisons: list[Comparison]

"""Capacity Cost Refunds: the command, the three views that make up a statement, and its event."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, Field, model_validator

from rcm_contracts.base import MAX_INTERVALS, Code, Command, Model, OwnRow, optional
from rcm_contracts.calendar import IntervalStart
from rcm_contracts.notifications import Event
from rcm_contracts.outcomes import Explanation
from rcm_contracts.quantities import Megawatts, Number
from rcm_contracts.topics import REFUNDS

RefundKind = Literal["generation", "load"]
Cause = Literal["capacity_shortfall", "forced_outage", "net_stem_shortfall"]
Missing = Literal["price", "relevant_demand", "certified_hours", "earlier_refund"]

_ASSUMED = "It rests on the assumed Refund Table, which the operator has not confirmed or replaced"

RULES_REPLACED_FROM = "2017-10"
RULES_REPLACED = (
    "This is not what the WEM Rules now give. It follows the refund clauses as made in 2008. Their "
    "Refund Table is taken to have given way to dynamic refund factors from 1 October 2017. "
    "Those factors, Flexible Capacity and credits by component are not applied."
)


class RecordStemShortfall(Command):
    """Supply a participant's Net STEM Shortfall (4.26.2). It replaces any in those intervals."""

    topic = REFUNDS

    participant: Code
    start: IntervalStart
    mw: Annotated[tuple[Megawatts, ...], Field(min_length=1, max_length=MAX_INTERVALS)]


class Gap(Model):
    """An input without which a refund cannot be worked out."""

    missing: Missing
    description: str


class RefundLine(OwnRow):
    """One Trading Interval on a statement: its shortfall in MW, times its rate in dollars a MW."""

    view = "refund_lines"

    month: str
    kind: RefundKind
    facility: str | None
    cause: Cause
    day: date
    interval: AwareDatetime
    recorded_mw: Number = Field(description="The instructed decrease, the outage or the supplied shortfall")
    consumption_mw: Number | None = None
    shortfall_mw: Number | None
    rate: Number | None = Field(description="To six decimals. The month is summed from exact values")
    amount: Number | None = Field(description="To six decimals. The month is summed from exact values")
    missing: Missing | Literal["reading"] | None = None
    assumed: bool = Field(False, description=_ASSUMED)
    arithmetic: str

    def key(self) -> str:
        return f"{self.participant}/{self.cause}/{self.facility or ''}/{self.interval.isoformat()}"


class Refund(OwnRow):
    """A month's Capacity Cost Refund, for one Curtailable Load or for all of a participant's generators."""

    view = "refunds"

    kind: RefundKind
    facility: str | None
    month: str
    amount: Number | None = Field(description="Null while a gap prevents it")
    before_cap: Number | None = Field(description="The sum of the month's lines")
    cap: Number | None = Field(description="The most for the Capacity Year")
    earlier_refunds: Number | None = Field(description="All the participant's, in the year's previous months")
    cap_left: Number | None
    missing_readings: int = Field(description="Dispatched intervals that have no reading, and add nothing")
    gaps: tuple[Gap, ...]
    assumed: bool = Field(description=_ASSUMED)
    earlier_refunds_assumed: bool = Field(description="The same, of earlier_refunds and cap_left")
    explanation: Explanation

    def key(self) -> str:
        return f"{self.participant}/{self.month}/{self.kind}/{self.facility or ''}"


class RefundStatement(OwnRow):
    """All of a participant's refunds for a month. Its detail is in refunds and refund_lines."""

    view = "refund_statements"

    month: str
    total: Number | None = Field(description="Null while a gap prevents any of its refunds")
    missing_readings: int
    gaps: tuple[Gap, ...]
    assumed: bool = Field(description=_ASSUMED)
    edition: int = Field(description="How many notices have stated it: none until the month ends")
    issued_at: AwareDatetime | None
    caused_by: int | None = optional(
        None, "The request that caused this revised edition; of several, the last"
    )
    rules_replaced: str | None = optional(None, "Set for a month whose refund rules are not those applied")

    @model_validator(mode="before")
    @classmethod
    def _say_if_replaced(cls, fields: Any) -> Any:
        """It follows from the month alone, so a statement stored without it needs no new edition."""
        if isinstance(fields, dict) and str(fields.get("month", "")) >= RULES_REPLACED_FROM:
            return fields | {"rules_replaced": RULES_REPLACED}
        return fields

    def key(self) -> str:
        return f"{self.participant}/{self.month}/statement"


class StatementIssued(Event):
    """A month has ended, or an amount has changed since. The subject is the month."""

    statement: RefundStatement
    refunds: tuple[Refund, ...]
    previous_total: Number | None
    requests: tuple[int, ...] = optional(
        (), "Those that caused a revision. Streamed readings are not requests"
    )

"""The commands, events and views of both allocation procedures."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from rcm_contracts.base import Code, Command, Identifier, Model, OwnRow, Role, Row, optional
from rcm_contracts.calendar import AnyInstant, AnyPeriod, CapacityYear, Period
from rcm_contracts.notifications import Event
from rcm_contracts.outcomes import Explanation, Working
from rcm_contracts.quantities import ZERO, AnyCredits, Credits, Number, PositiveCredits
from rcm_contracts.topics import ALLOCATIONS

MAX_TEMPLATES = 1_000
MAX_AMENDMENTS = 10_000

WITHHELD = "withheld"

AllocationStatus = Literal["submitted", "accepted", "approved", "rejected", "withdrawn", "reversed", "lapsed"]
# The statuses that count in settlement: a month's and a day's.
SETTLED: tuple[AllocationStatus, ...] = ("accepted", "approved")

Change = Literal[
    "allocation_approved",
    "allocation_rejected",
    "allocation_withdrawn",
    "allocation_lapsed",
    "acceptance_approved",
    "acceptance_rejected",
    "reversal_requested",
    "allocation_reversed",
    "reversal_rejected",
    "amended_by_provider",
    "amended_pro_rata",
    "restored_pro_rata",
    "reversal_request_lapsed",
]
ExcessStatus = Literal["open", "amended_by_provider", "amended_pro_rata", "cleared"]


class AllocationsCommand(Command):
    topic = ALLOCATIONS
    roles = (Role.PARTICIPANT,)


class Template(Model):
    """A submission without its period (Daily 3.1.3)."""

    facility: Code
    recipient: Code
    credits: PositiveCredits


class Submission(Template):
    period: Period


class SubmitAllocation(Submission, AllocationsCommand):
    """Allocate a facility's credits to a recipient for a month or a day (Monthly 4.1.1, Daily 4.1.1)."""


class Preview(Model):
    approved: bool
    reason: str | None = Field(None, description="Why it would be refused")
    free: AnyCredits = Field(description="Tradeable credits that no live allocation has taken")
    most: AnyCredits = Field(description="The most that would be approved, by credits and by margin")
    days_exposed: int | None = None
    delta_oa: Number | None = Field(None, description="The change in the Outstanding Amount; months only")
    trading_margin: Number | None = Field(None, description="The Trading Margin afterwards; months only")


class PreviewAllocation(Submission, AllocationsCommand):
    """Learn how a submission would be decided now. Nothing changes; the answer's result is a Preview."""

    result_model = Preview


class AboutAllocation(AllocationsCommand):
    allocation: Identifier

    def about(self) -> str:
        return self.allocation


class WithdrawAllocation(AboutAllocation):
    """As provider, withdraw a month's submission or a day's allocation (Monthly 4.1.6, Daily 6.1.1)."""


class AcceptAllocation(AboutAllocation):
    """As recipient, accept the whole of a month's submission (Monthly 5.1.1)."""


class RequestReversal(AboutAllocation):
    """As provider, ask the recipient to give back an accepted allocation (Monthly 6.1.2)."""


class AcceptReversal(AboutAllocation):
    """As recipient, agree to the provider's request for a reversal (Monthly 6.1.4)."""


class Amendment(Model):
    allocation: Identifier
    credits: Credits


class AmendAllocations(AllocationsCommand):
    """Lower a month's accepted allocations so that an excess is exactly zero (Monthly 7.1.4(a))."""

    facility: Code
    period: Period
    amendments: Annotated[tuple[Amendment, ...], Field(max_length=MAX_AMENDMENTS)]

    @field_validator("amendments")
    @classmethod
    def _distinct(cls, amendments: tuple[Amendment, ...]) -> tuple[Amendment, ...]:
        if len({amendment.allocation for amendment in amendments}) < len(amendments):
            raise ValueError("must not name an allocation twice")
        return amendments


class SetStandingList(AllocationsCommand):
    """Replace a Capacity Year's Standing Submission List. An empty one clears it (Daily 3.1.1)."""

    capacity_year: CapacityYear
    templates: Annotated[tuple[Template, ...], Field(max_length=MAX_TEMPLATES)]


def allocation_id(request: int, *, day: str | None = None, mark: str | None = None) -> str:
    """A range's allocations differ by their day, and a standing list's also by a mark."""
    parts = f"A{request}", day and day.replace("-", ""), mark
    return "-".join(filter(None, parts))


class Allocation(Model):
    id: str
    provider: str
    facility: str
    recipient: str
    period: AnyPeriod
    credits: AnyCredits
    status: AllocationStatus
    reversal_requested: bool = False
    origin: Literal["submission", "standing_list"] = "submission"
    submitted_at: AnyInstant

    @property
    def made_by(self) -> int:
        """The request that submitted it, or set the standing list that did."""
        return int(self.id.removeprefix("A").partition("-")[0])

    @property
    def parties(self) -> tuple[str, ...]:
        """Who knows of it. A rejected submission never reached its recipient."""
        if self.status == "rejected" or self.recipient == self.provider:
            return (self.provider,)
        return self.provider, self.recipient


class AllocationChanged(Event):
    """Something happened to an allocation, or was asked for and rejected.

    The reason and the grounds are for the confidant alone (Monthly 5.1.3). Replies, histories and notices
    all read them through the methods here.
    """

    allocation: Allocation
    change: Change
    finding: Working
    confidant: str
    reason: str | None = None
    grounds: Explanation = ()

    @property
    def witnesses(self) -> tuple[str, ...]:
        """Who may know that it happened. A failed reversal would betray the recipient's margin (6.1.7)."""
        return (self.confidant,) if self.change == "reversal_rejected" else self.allocation.parties

    def reason_for(self, participant: str) -> str | None:
        if self.reason and participant != self.confidant:
            return WITHHELD
        return self.reason

    def account_for(self, participant: str) -> str:
        """What happened in words and, for a rejection, the finding that decided it."""
        if self.reason is None:
            return self.finding.finding
        if participant == self.confidant:
            return f"{self.finding.finding} {self.grounds[-1].finding}"
        return f"{self.finding.finding} The reason is given only to {self.confidant}."

    def explanation_for(self, participant: str) -> Explanation:
        return (*self.grounds, self.finding) if participant == self.confidant else (self.finding,)


class Excess(Model):
    participant: str
    facility: str
    period: AnyPeriod
    number: int = Field(description="1 for the facility's first excess in this period, and so on")
    tradeable: AnyCredits
    allocated: AnyCredits
    excess: AnyCredits = Field(description="While it is open, as it stands; afterwards, as it last stood")
    notified_at: AnyInstant
    deadline: AnyInstant = Field(description="When the allocations are scaled pro rata")
    operator_due: AnyInstant = Field(description="When the operator's amendment would be late")
    status: ExcessStatus = "open"
    closed_at: AnyInstant | None = None
    caused_by: int | None = optional(None, "The request that last made it grow, if one did")
    explanation: Explanation = ()

    def key(self) -> str:
        return f"{self.facility}/{self.period}/{self.number}"


class ExcessFound(Event):
    """A fall in credits has left more allocated than is tradeable."""

    excess: Excess


class AllocationRow(Allocation, Row):
    """Allocations given and received. A rejected submission is hidden from its recipient."""

    view = "allocations"

    def key(self) -> str:
        return self.id

    def audience(self) -> tuple[str, ...]:
        return self.parties


class AllocationHistoryRow(OwnRow):
    """Everything that happened to each allocation, and why, as each party may know it."""

    view = "allocation_history"

    allocation: str
    at: AnyInstant
    request: int | None = Field(description="Its place in the order of receipt, if a party asked for it")
    caused_by: int | None = optional(None, "Otherwise, the operator's request that led to it, if one did")
    change: Change
    status: AllocationStatus
    credits: AnyCredits
    reason: str | None
    explanation: Explanation

    def key(self) -> str:
        occasion = self.request or f"{self.at.isoformat()}/{self.caused_by}/{self.credits}"
        return f"{self.allocation}/{self.change}/{occasion}/{self.participant}"


class StandingListRow(OwnRow):
    """Standing Submission Lists, as they are now held."""

    view = "standing_lists"

    capacity_year: int
    templates: tuple[Template, ...]
    request: int = Field(description="Its place in the order of receipt")
    set_at: AnyInstant

    def key(self) -> str:
        return f"{self.participant}/{self.capacity_year}"


class ExcessRow(Excess, OwnRow):
    """Each time that more was allocated than is tradeable, its deadline, and how it ended."""

    view = "excesses"


class PositionRow(OwnRow):
    """How much of an owner's tradeable credits, by facility and period, is allocated, and how much free."""

    view = "positions"

    facility: str
    period: AnyPeriod
    tradeable: AnyCredits
    submitted: AnyCredits = ZERO
    accepted: AnyCredits = ZERO
    approved: AnyCredits = ZERO
    free: AnyCredits

    def key(self) -> str:
        return f"{self.facility}/{self.period}/{self.participant}"


class NetCreditsRow(OwnRow):
    """For settlement: accepted and approved credits by participant and period. Net is received less given."""

    view = "net_credits"

    period: AnyPeriod
    given: Number
    received: Number
    net: Number

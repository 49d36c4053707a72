"""What the clients did, and what the market shows afterwards. It is all that the auditor is given."""

from dataclasses import dataclass, field
from decimal import Decimal

VIEWS = (
    "requests",
    "allocations",
    "net_credits",
    "allocation_history",
    "margin_checks",
    "margins",
    "notices",
    "metering",
    "dead_letters",
)

# The market that the load sets up. Credits and margins are tight, so a command out of turn changes outcomes.
START = "2022-04-21T09:00:00+08:00"
CLOSES = {"2022-03": "2022-04-21T10:00:00+08:00", "2022-04": "2022-05-20T17:00:00+08:00"}
PROVIDERS = tuple(f"P{n}" for n in range(6))
TRADEABLE = Decimal(100)
MONTHLY_PRICE = Decimal(12_000)
TRADING_LIMIT = Decimal(300_000)


@dataclass
class Sent:
    """One command, with each answer that its client saw, over every retry and look-up."""

    sender: str
    command: str
    fields: dict
    began: float
    acknowledged: float | None = None
    answers: list[dict] = field(default_factory=list)


@dataclass(frozen=True)
class Reading:
    facility: str
    day: str
    interval: int
    mwh: Decimal


@dataclass(frozen=True)
class BadRecord:
    kind: str
    body: bytes
    # As its dead letter would give it. None if the broker never said whether it took the record.
    origin: str | None


@dataclass
class Evidence:
    sent: list[Sent] = field(default_factory=list)
    # Those that were acknowledged, in order. A later one for the same interval is a revision.
    readings: list[Reading] = field(default_factory=list)
    bad_records: list[BadRecord] = field(default_factory=list)
    clock: str = START
    views: dict[str, list[dict]] = field(default_factory=dict)
    # The totals that the settlement example made of the events, in a run that has it.
    settlement: list[dict] | None = None

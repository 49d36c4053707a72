"""What the clients did, and what the market shows afterwards. It is all that the auditor is given."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal

# The views that have events, and that the load adds to.
PUBLISHED = (
    *("participants", "facilities", "facility_history", "register", "outages", "prices"),
    *("allocations", "allocation_history", "positions", "excesses", "standing_lists"),
    *("margins", "margin_checks", "observations", "dispatches", "consultations"),
    *("refunds", "refund_lines", "refund_statements", "notices", "obligations", "effects"),
)
VIEWS = (*PUBLISHED, "requests", "net_credits", "metering", "dead_letters")

# The market that the load sets up. Credits and margins are tight, so a command out of turn changes outcomes.
START = "2022-04-21T09:00:00+08:00"
CAPACITY_YEAR = 2021
CLOSES = {"2022-03": "2022-05-01T12:00:00+08:00", "2022-04": "2022-09-20T17:00:00+08:00"}
PROVIDERS = tuple(f"P{n}" for n in range(6))
TRADEABLE = Decimal(100)
MONTHLY_PRICE = Decimal(12_000)
TRADING_LIMIT = Decimal(300_000)
POSITIONS_THROUGH = "2022-04-20"

# Trading Intervals are numbered from this one.
FIRST_INTERVAL = datetime.fromisoformat("2022-01-01T08:00+08:00")
HALF_HOUR = timedelta(minutes=30)


def day_of(interval):
    return FIRST_INTERVAL.date() + timedelta(days=interval // 48)


def interval_at(start):
    return (datetime.fromisoformat(start) - FIRST_INTERVAL) // HALF_HOUR


def start_of(interval):
    return (FIRST_INTERVAL + interval * HALF_HOUR).isoformat()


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
    interval: int
    mwh: Decimal
    as_of: str | None = None
    # "gateway", a partition's number, or "keyed" if the producer chose one by the facility.
    route: str | int = "keyed"


@dataclass(frozen=True)
class BadRecord:
    kind: str
    body: bytes
    # As its dead letter would give it. None if the broker never said whether it took the record.
    origin: str | None


@dataclass(frozen=True)
class Event:
    view: str
    key: str
    sequence: str
    id: str
    row: dict | None


@dataclass(frozen=True)
class Probe:
    """One attempt at a command, at one gateway, while its connections were silent."""

    silent: str
    status: int | None  # None if no answer came
    seconds: float
    allowed: float


@dataclass
class Evidence:
    sent: list[Sent] = field(default_factory=list)
    # Those that were acknowledged. Each interval's are in the order in which they were received.
    readings: list[Reading] = field(default_factory=list)
    bad_records: list[BadRecord] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)
    clock: str = START
    views: dict[str, list[dict]] = field(default_factory=lambda: {name: [] for name in VIEWS})
    # In each partition's order. None in a run whose broker loses its data.
    events: list[Event] | None = None
    # The totals that the settlement example made of the events, in a run that has it.
    settlement: list[dict] | None = None

"""The registry's commands and events."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, AnyHttpUrl, Field, field_validator, model_validator

from rcm_contracts.base import (
    OPERATOR,
    Code,
    IntervalCount,
    Line,
    Message,
    Model,
    Text,
)
from rcm_contracts.calendar import DAY, AnyInstant, CapacityYear, Day, Instant, IntervalStart, Month
from rcm_contracts.checks import Checkable
from rcm_contracts.curves import Curve
from rcm_contracts.facilities import Availability, DatedCurve, FacilityKind, Limit
from rcm_contracts.parameters import Parameters, RefundTable, RunLength
from rcm_contracts.problems import pattern
from rcm_contracts.quantities import Credits, Hours, Megawatts, Number, Price
from rcm_contracts.secret_fields import Secret, origin_of
from rcm_contracts.standing import Market
from rcm_contracts.topics import GATEWAY, REGISTRY

MAX_DAY_WINDOWS = 1_100
MAX_OUTAGE_DAYS = 1_830

_EMAIL = pattern(
    r'^[^\x00-\x20@,;<>"]+@[^\x00-\x20@,;<>"]+$', "must be one email address, as name@example.com"
)

Email = Annotated[str, Field(pattern=_EMAIL, max_length=254)]
Webhook = Annotated[
    str, Field(max_length=2_000), AfterValidator(lambda url: str(AnyHttpUrl(url))), Secret(origin_of)
]
OutageKind = Literal["planned", "forced", "consequential", "commissioning"]

_EFFECTIVE = "Left out, today. But a first value, or a correction on the day of entry, holds for every day"


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(names)) < len(names):
        raise ValueError("must not name anything twice")
    return names


Fuels = Annotated[tuple[Line, ...], Field(max_length=10), AfterValidator(_distinct)]
Meters = Annotated[tuple[Code, ...], Field(max_length=10_000), AfterValidator(_distinct)]


class RegistryCommand(Checkable):
    topic = REGISTRY


class RegisterParticipant(RegistryCommand):
    """Register a participant, or update one. A field that is left out stays as it is; null clears it."""

    participant: Code
    name: Line
    email: Email | None = None
    webhook: Webhook | None = None

    @field_validator("participant")
    @classmethod
    def _not_reserved(cls, code: str) -> str:
        if code == OPERATOR:
            raise ValueError(f"'{OPERATOR}' is reserved")
        return code


class RegisterFacility(RegistryCommand):
    """Register a facility, or update one. A field that is left out stays as it is; null clears it."""

    facility: Code
    participant: Code
    kind: FacilityKind
    fuels: Fuels | None = None
    curve: Curve | None = None
    meters: Meters | None = None
    certified_hours: Hours | None = None
    availability: Availability | None = None
    stipulated_default_load: Megawatts | None = None
    storage_intervals: RunLength | None = Field(
        None, description="A battery's obligation duration, in Trading Intervals: 8 for four hours"
    )
    effective: Day | None = Field(None, description=_EFFECTIVE)


class TransferFacility(RegistryCommand):
    """Make a facility another participant's from a Trading Day, or put right a wrong owner."""

    facility: Code
    participant: Code
    effective: Day | None = Field(None, description=_EFFECTIVE)


class Undo(RegistryCommand):
    """Make the register what it would be had a request never been sent. Both stay on record."""

    request: int = Field(ge=1, lt=2**63, description="Its number, as its answer and the register give it")
    reason: Text | None = None


class AssignCredits(RegistryCommand):
    """Set a facility's original credits for a Capacity Year. Changes made within that year stay."""

    facility: Code
    capacity_year: CapacityYear
    credits: Credits
    special_price_credits: Credits | None = Field(None, description="Left out, it stays as it is")


class ChangeCredits(RegistryCommand):
    """Terminate, reinstate or reduce credits from a Trading Day to the end of its Capacity Year.

    One dated on the day of an earlier change corrects that, and leaves later ones in place.
    """

    facility: Code
    effective: Day
    credits: Credits


class SetPrice(RegistryCommand):
    """Set the Monthly Reserve Capacity Price, in dollars a credit ex GST, generally or for one facility."""

    capacity_year: CapacityYear
    monthly_price: Price
    facility: Code | None = None


class SetRelevantDemand(RegistryCommand):
    """Set a load's Relevant Demand from a Trading Day until the next one that is set."""

    facility: Code
    effective: Day
    mw: Megawatts


class PublishMonthWindow(RegistryCommand):
    """Publish when requests about a Trading Month's allocations are taken (Monthly 2.2.2)."""

    month: Month
    opens: Instant
    closes: Instant

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.closes <= self.opens:
            raise ValueError("closes must be after opens")
        return self

    def closings(self, market: Market) -> dict[str, datetime]:
        """When each of its windows would close, by period."""
        return {self.month: self.closes}


class PublishDayWindows(RegistryCommand):
    """Publish daily windows, which open at 08:00 and close at 17:00 on the Scheduling Day (Daily 2.1.3)."""

    first_day: Day
    last_day: Day
    opens_days_before: int = Field(ge=1, le=800)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not 0 <= (self.last_day - self.first_day).days < MAX_DAY_WINDOWS:
            raise ValueError(f"last_day must be from 0 to {MAX_DAY_WINDOWS - 1} days after first_day")
        return self

    def closings(self, market: Market) -> dict[str, datetime]:
        """When each of its windows would close, by period."""
        days = (self.first_day + n * DAY for n in range((self.last_day - self.first_day).days + 1))
        return {day.isoformat(): market.scheduling_deadline(day) for day in days}


class SetHoliday(RegistryCommand):
    """Add a public holiday, or remove one. It can put back an open deadline, and brings none forward."""

    day: Day
    holiday: bool = True


class SetParameters(RegistryCommand):
    """Replace or confirm dated parameters from a Trading Day. Those left out stay as they are."""

    effective: Day
    parameters: Parameters


class SetRefundTable(RegistryCommand):
    """Replace the Refund Table from a Trading Day or, with no table, confirm the one then in force."""

    effective: Day
    table: RefundTable | None = None


class RecordOutage(RegistryCommand):
    """Record an outage. It replaces any of the same kind in those intervals."""

    facility: Code
    kind: OutageKind
    start: IntervalStart
    intervals: IntervalCount
    mw: Megawatts
    withdrawn: bool = Field(False, description="There is no such outage in those intervals after all")

    @model_validator(mode="after")
    def _takes_nothing_out_if_withdrawn(self) -> Self:
        if self.withdrawn and self.mw:
            raise ValueError("mw must be 0 for an outage that is withdrawn")
        return self


class RecordOutageVersion(RegistryCommand):
    """Record one version of a numbered outage. The highest stands, in whatever order they come.

    The MW lost are the credits held less what remains, and follow any later change to the credits.
    """

    facility: Code
    outage_number: Code
    outage_version: Annotated[int, Field(ge=0, lt=10**9)]
    kind: OutageKind
    start: Instant = Field(description="On a five-minute boundary, as is the end")
    end: Instant = Field(description="When the capacity is back")
    remaining_mw: Megawatts = Field(
        Decimal(0), description="Remaining Available Capacity. Needed unless withdrawn"
    )
    withdrawn: bool = Field(False, description="It is cancelled, rejected or not yet approved")
    as_of: Instant | None = Field(None, description="When it was modified, which orders equal versions")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if any(time.minute % 5 or time.second or time.microsecond for time in (self.start, self.end)):
            raise ValueError("start and end must be on five-minute boundaries")
        if not self.start < self.end <= self.start + MAX_OUTAGE_DAYS * DAY:
            raise ValueError(f"end must be after start, by at most {MAX_OUTAGE_DAYS:,} days")
        if not (self.withdrawn or "remaining_mw" in self.model_fields_set):
            raise ValueError("give remaining_mw, unless it is withdrawn")
        return self

    def supersedes(self, other: "RecordOutageVersion") -> bool:
        if self.outage_version != other.outage_version:
            return self.outage_version > other.outage_version
        return bool(self.as_of and other.as_of and self.as_of > other.as_of)


class SetLimits(Message):
    """Every limit that test results now put on a facility's credits."""

    topic = REGISTRY
    essential = True

    facility: str
    limits: tuple[Limit, ...]


class AdoptCurve(Message):
    """An updated curve that the operator has accepted (Testing 3.1.5)."""

    topic = REGISTRY
    essential = True

    facility: str
    update: DatedCurve


class Outage(Model):
    facility: str
    participant: str
    kind: OutageKind
    start: AnyInstant
    intervals: int
    mw: Number
    withdrawn: bool = False


class OutageRecorded(Outage, Message):
    """What now stands in some intervals, all of one owner's. It comes again if that owner changes.

    The gateway passes it to testing and refunds, ahead of every later command.
    """

    topic = GATEWAY
    essential = True

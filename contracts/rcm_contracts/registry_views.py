"""The views of standing data."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, JsonValue

from rcm_contracts.base import (
    EVERYONE,
    OwnRow,
    PublicRow,
    Row,
    optional,
)
from rcm_contracts.calendar import AnyDay, AnyInstant, AnyPeriod
from rcm_contracts.facilities import Availability, FacilityKind
from rcm_contracts.outcomes import Explanation
from rcm_contracts.quantities import ZERO, AnyCredits, Number
from rcm_contracts.registry import Outage
from rcm_contracts.secret_fields import CommandFields, Secret, origin_of


class ParticipantRow(OwnRow):
    """Registered participants, and where their notices go."""

    view = "participants"

    name: str
    email: str | None
    webhook: Annotated[str, Secret(origin_of)] | None

    def key(self) -> str:
        return self.participant


class DirectoryRow(PublicRow):
    """Every participant's code and name, for choosing a recipient."""

    view = "directory"

    participant: str
    name: str


class _Facts(OwnRow):
    facility: str
    kind: FacilityKind
    fuels: tuple[str, ...]
    meters: tuple[str, ...]
    has_curve: bool
    certified_hours: Number | None
    availability: Availability | None
    stipulated_default_load: Number | None
    storage_intervals: int | None = optional(None, "A battery's obligation duration, in Trading Intervals")


class FacilityRow(_Facts):
    """Registered facilities, as they are on the current Trading Day."""

    view = "facilities"

    other_meters: tuple[str, ...] = optional((), "Its meters on other days. A participant is not shown them")

    def key(self) -> str:
        return self.facility


class FacilityHistoryRow(_Facts):
    """Each facility over time: a row for each run of Trading Days on which none of its facts changed."""

    view = "facility_history"

    first_day: date | None = Field(description="Null from the beginning")
    last_day: date | None = Field(description="Null until further notice")

    def key(self) -> str:
        return f"{self.facility}/{self.first_day or 'beginning'}"


class EntryRow(Row):
    """The register's entries: who made each and when, from which day it holds, and whether it is undone."""

    view = "register"

    id: str
    request: int | None = Field(description="What to undo. Null for an opening entry or an accepted curve")
    command: str
    sender: str | None = Field(description="Null for an opening entry")
    entered_at: AnyInstant
    facility: str | None
    participant: str | None = Field(description="Who may see it, besides the operator")
    effective: date | None = Field(description="The first Trading Day that it reaches. Null for every day")
    summary: str
    fields: Annotated[dict[str, JsonValue], CommandFields()] = Field(
        description="As they were sent, but for any curve or meters"
    )
    opening: bool = Field(description="It was brought forward from a release that kept no entries")
    undone: bool
    undone_by: int | None = Field(description="The request that undid it")

    def key(self) -> str:
        return self.id

    def audience(self) -> tuple[str, ...]:
        return (self.participant,) if self.participant else ()


class CreditsRow(OwnRow):
    """A facility's credits for a month or a day. Both facility and period must be given."""

    view = "credits"

    facility: str
    period: AnyPeriod
    tradeable: AnyCredits
    held: AnyCredits | None = None
    special_price_credits: AnyCredits = ZERO
    explanation: Explanation = ()


class OutageRow(Outage, OwnRow):
    """Outages, less the intervals that later ones replaced, and divided where the owner changes."""

    view = "outages"

    def key(self) -> str:
        return f"{self.facility}/{self.kind}/{self.start.isoformat()}/{self.intervals}"


class PriceRow(Row):
    """Monthly Reserve Capacity Prices. One with no facility is the year's general price."""

    view = "prices"

    capacity_year: int
    facility: str | None = None
    participant: str | None = None
    monthly_price: Number
    first_day: date | None = optional(None, "When this owner's days begin, if that is within the year")

    def key(self) -> str:
        whole_year = f"{self.capacity_year}/{self.facility or ''}"
        return f"{whole_year}/{self.first_day}" if self.first_day else whole_year

    def audience(self) -> tuple[str, ...]:
        return (self.participant or EVERYONE,)


class WindowRow(PublicRow):
    """Published allocation windows, and how each stands now."""

    view = "windows"

    period: AnyPeriod
    opens: AnyInstant
    closes: AnyInstant
    status: Literal["upcoming", "open", "closed"]


class HolidayRow(PublicRow):
    """The operator's corrections to the public holidays."""

    view = "holidays"

    day: AnyDay
    holiday: bool

    def key(self) -> str:
        return self.day.isoformat()


class ParameterRow(PublicRow):
    """The parameters in force on a Trading Day, by default today's."""

    view = "parameters"

    day: AnyDay
    name: str
    value: JsonValue
    source: str
    assumed: bool

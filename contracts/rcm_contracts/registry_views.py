"""The views of standing data."""

from typing import Literal

from pydantic import JsonValue

from rcm_contracts.base import (
    EVERYONE,
    OwnRow,
    PublicRow,
    Row,
)
from rcm_contracts.calendar import Day, Instant, Period
from rcm_contracts.facilities import Availability, FacilityKind
from rcm_contracts.outcomes import Explanation
from rcm_contracts.quantities import ZERO, Credits, Number
from rcm_contracts.registry import Outage


class ParticipantRow(OwnRow):
    """Registered participants, and where their notices go."""

    view = "participants"

    name: str
    email: str | None
    webhook: str | None

    def key(self) -> str:
        return self.participant


class FacilityRow(OwnRow):
    """Registered facilities."""

    view = "facilities"

    facility: str
    kind: FacilityKind
    fuels: tuple[str, ...]
    meters: tuple[str, ...]
    has_curve: bool
    certified_hours: Number | None
    availability: Availability | None
    stipulated_default_load: Number | None

    def key(self) -> str:
        return self.facility


class CreditsRow(OwnRow):
    """A facility's credits for a month or a day. Both facility and period must be given."""

    view = "credits"

    facility: str
    period: Period
    tradeable: Credits
    held: Credits | None = None
    special_price_credits: Credits = ZERO
    explanation: Explanation = ()


class OutageRow(Outage, OwnRow):
    """Outages, as they were recorded."""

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

    def key(self) -> str:
        return f"{self.capacity_year}/{self.facility or ''}"

    def audience(self) -> tuple[str, ...]:
        return (self.participant or EVERYONE,)


class WindowRow(PublicRow):
    """Published allocation windows, and how each stands now."""

    view = "windows"

    period: Period
    opens: Instant
    closes: Instant
    status: Literal["upcoming", "open", "closed"]


class HolidayRow(PublicRow):
    """The operator's corrections to the public holidays."""

    view = "holidays"

    day: Day
    holiday: bool

    def key(self) -> str:
        return self.day.isoformat()


class ParameterRow(PublicRow):
    """The parameters in force on a Trading Day, by default today's."""

    view = "parameters"

    day: Day
    name: str
    value: JsonValue
    source: str
    assumed: bool

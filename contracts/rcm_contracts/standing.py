"""Standing data: the registry's records, and the market that they add up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field, JsonValue

from rcm_contracts.base import Message, Model
from rcm_contracts.calendar import BusinessDays, Day, Instant, capacity_year, days_of
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.outcomes import Refused
from rcm_contracts.parameters import Parameters
from rcm_contracts.quantities import ZERO, Price, round_down
from rcm_contracts.topics import GATEWAY


class Participant(Model):
    record: Literal["participant"] = "participant"
    participant: str
    name: str
    email: str | None = None
    webhook: str | None = None

    def key(self) -> str:
        return self.participant


class GeneralPrice(Model):
    record: Literal["price"] = "price"
    capacity_year: int
    monthly_price: Price

    def key(self) -> int:
        return self.capacity_year


class Window(Model):
    """When requests about a period are taken: the opening instant included, the closing one not."""

    record: Literal["window"] = "window"
    period: str
    opens: Instant
    closes: Instant
    published_at: Instant

    def key(self) -> str:
        return self.period

    def is_open(self, moment: datetime) -> bool:
        return self.opens <= moment < self.closes


class Holiday(Model):
    record: Literal["holiday"] = "holiday"
    day: Day
    holiday: bool

    def key(self) -> date:
        return self.day


class ParameterChange(Model):
    record: Literal["parameters"] = "parameters"
    effective: Day
    values: dict[str, JsonValue]

    def key(self) -> date:
        return self.effective


Record = Annotated[
    Participant | Facility | GeneralPrice | Window | Holiday | ParameterChange, Field(discriminator="record")
]


class StandingChanged(Message):
    """Whole records, each replacing the one with its key.

    The registry sends it to the gateway, which passes it down each lane ahead of every later command.
    """

    topic = GATEWAY

    records: tuple[Record, ...]


_TABLES = {
    "participant": "participants",
    "facility": "facilities",
    "price": "prices",
    "window": "windows",
    "holiday": "holidays",
    "parameters": "parameter_changes",
}


@dataclass(frozen=True)
class Market:
    """The standing data as it was at one place in the order of receipt."""

    participants: Mapping[str, Participant] = field(default_factory=dict)
    facilities: Mapping[str, Facility] = field(default_factory=dict)
    prices: Mapping[int, GeneralPrice] = field(default_factory=dict)
    windows: Mapping[str, Window] = field(default_factory=dict)
    holidays: Mapping[date, Holiday] = field(default_factory=dict)
    parameter_changes: Mapping[date, ParameterChange] = field(default_factory=dict)

    def updated(self, records: Iterable[Record]) -> "Market":
        tables: dict[str, Any] = {}
        for record in records:
            name = _TABLES[record.record]
            if name not in tables:
                tables[name] = dict(getattr(self, name))
            tables[name][record.key()] = record
        return replace(self, **tables)

    def participant(self, code: str) -> Participant:
        if code not in self.participants:
            raise Refused("unknown_participant", f"No participant is registered as {code}.")
        return self.participants[code]

    def facility(self, code: str, *, owner: str | None = None) -> Facility:
        """A facility that must exist and, if an owner is named, be that participant's."""
        if code not in self.facilities:
            raise Refused("unknown_facility", f"No facility is registered as {code}.")
        facility = self.facilities[code]
        if owner is not None and facility.participant != owner:
            raise Refused("forbidden", f"{code} is not registered to {owner}.")
        return facility

    @cached_property
    def business_days(self) -> BusinessDays:
        return BusinessDays({day: correction.holiday for day, correction in self.holidays.items()})

    @cached_property
    def _parameters_from(self) -> list[tuple[date, Parameters]]:
        values: dict[str, JsonValue] = {}
        timeline = [(date.min, Parameters())]
        for effective, change in sorted(self.parameter_changes.items()):
            values |= change.values
            timeline.append((effective, Parameters.model_validate(values)))
        return timeline[::-1]

    def parameters(self, day: date) -> Parameters:
        return next(parameters for effective, parameters in self._parameters_from if effective <= day)

    def price(self, year: int, facility: Facility | None = None) -> Decimal | None:
        """The Monthly Reserve Capacity Price: the facility's own, else the year's general one."""
        if facility and year in facility.prices:
            return facility.prices[year]
        return self.prices[year].monthly_price if year in self.prices else None

    def tradeable(self, facility: Facility, period: str) -> Decimal:
        """Bilaterally tradeable credits: for a month, the mean of its days, rounded down (Monthly 3.1.5)."""
        days = days_of(period)
        return round_down(Fraction(sum(self._tradeable_on(facility, day) for day in days)) / len(days))

    def _tradeable_on(self, facility: Facility, day: date) -> Decimal:
        """Monthly 3.1.2 to 3.1.4."""
        assignment = facility.assignments.get(capacity_year(day))
        is_programme = facility.kind is FacilityKind.DEMAND_SIDE_PROGRAMME
        if assignment is None or (is_programme and day < self.parameters(day).programmes_tradeable_from):
            return ZERO
        return max(ZERO, facility.held(day) - assignment.special_price)

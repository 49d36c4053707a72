"""Standing data: the registry's records, and the market that they add up to."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, JsonValue

from rcm_contracts.base import Message, Model, optional
from rcm_contracts.calendar import (
    DAY,
    AnyDay,
    AnyInstant,
    BusinessDays,
    at,
    capacity_year,
    days_of,
    first_day,
    is_month,
    month_end,
)
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.outcomes import Refused
from rcm_contracts.parameters import Parameters
from rcm_contracts.quantities import ZERO, Number, round_down
from rcm_contracts.timeline import ALWAYS, DayRange
from rcm_contracts.topics import GATEWAY

# One record, with its history, must fit in a message.
MAX_RECORD_BYTES = 3 * 2**20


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
    monthly_price: Number

    def key(self) -> int:
        return self.capacity_year


class Window(Model):
    """When requests about a period are taken: the opening instant included, the closing one not."""

    record: Literal["window"] = "window"
    period: str
    opens: AnyInstant
    closes: AnyInstant
    published_at: AnyInstant
    # Whether it had opened under the times that these replaced.
    opened_before: bool = optional(False)

    def key(self) -> str:
        return self.period

    def is_open(self, moment: datetime) -> bool:
        return self.opens <= moment < self.closes

    def has_opened(self, moment: datetime) -> bool:
        return self.opened_before or self.opens <= moment


class Holiday(Model):
    record: Literal["holiday"] = "holiday"
    day: AnyDay
    holiday: bool

    def key(self) -> date:
        return self.day


class ParameterChange(Model):
    record: Literal["parameters"] = "parameters"
    effective: AnyDay
    values: dict[str, JsonValue]

    def key(self) -> date:
        return self.effective


Kept = Participant | Facility | GeneralPrice | Window | Holiday | ParameterChange


K = TypeVar("K", bound=Kept)


class Removed(Model):
    """An undo has taken a record away."""

    record: Literal["removed"] = "removed"
    was: Annotated[Kept, Field(discriminator="record")]


Record = Annotated[Kept | Removed, Field(discriminator="record")]


def subject_of(record: Record) -> Kept:
    """The record itself or, if it has been removed, as it last stood."""
    return record.was if isinstance(record, Removed) else record


def identity(record: Record) -> tuple[str, str]:
    subject = subject_of(record)
    return subject.record, str(subject.key())


class StandingChanged(Message):
    """Whole records, each replacing the one with its key.

    The registry sends it to the gateway, which passes it down each lane ahead of every later command.
    """

    topic = GATEWAY
    essential = True

    records: tuple[Record, ...]

    def about(self, kind: type[K]) -> list[K]:
        """The records of one kind that are new, changed or removed."""
        return [subject for subject in map(subject_of, self.records) if isinstance(subject, kind)]


def in_messages(records: Iterable[Record]) -> Iterator[StandingChanged]:
    """In order, in as few messages as will each fit on the broker."""
    batch: list[Record] = []
    room = MAX_RECORD_BYTES
    for record in records:
        size = len(record.model_dump_json())
        if batch and size > room:
            yield StandingChanged(records=tuple(batch))
            batch, room = [], MAX_RECORD_BYTES
        batch.append(record)
        room -= size
    if batch:
        yield StandingChanged(records=tuple(batch))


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
            subject = subject_of(record)
            name = _TABLES[subject.record]
            if name not in tables:
                tables[name] = dict(getattr(self, name))
            if isinstance(record, Removed):
                tables[name].pop(subject.key(), None)
            else:
                tables[name][subject.key()] = record
        return replace(self, **tables)

    def records(self) -> list[Kept]:
        return [record for name in _TABLES.values() for record in getattr(self, name).values()]

    def find(self, like: Kept) -> Kept | None:
        """The record with the same key."""
        found: Kept | None = getattr(self, _TABLES[like.record]).get(like.key())
        return found

    def participant(self, code: str) -> Participant:
        if code not in self.participants:
            raise Refused("unknown_participant", f"No participant is registered as {code}.")
        return self.participants[code]

    def facility(self, code: str, *, owner: str | None = None, days: DayRange = ALWAYS) -> Facility:
        """A facility that must exist and, if an owner is named, be that participant's on one of the days."""
        if code not in self.facilities:
            raise Refused("unknown_facility", f"No facility is registered as {code}.")
        facility = self.facilities[code]
        if owner is not None and owner not in facility.owners(days):
            when = f" {days}" if owner in facility.owners() else ""
            raise Refused("forbidden", f"{code} is not registered to {owner}{when}.")
        return facility

    @cached_property
    def _meter_holders(self) -> dict[str, list[tuple[DayRange, str]]]:
        holders: dict[str, list[tuple[DayRange, str]]] = {}
        for code, facility in self.facilities.items():
            for days, meters in facility.timeline("meters").spans():
                held = days, code
                for meter in meters:
                    holders.setdefault(meter, []).append(held)
        return holders

    def facility_of_meter(self, meter: str, day: date) -> str | None:
        """A meter belongs to at most one facility on any day."""
        return next((code for days, code in self._meter_holders.get(meter, ()) if days.covers(day)), None)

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

    def in_regime(self, period: str) -> bool:
        """Periods are months until the daily regime starts, and days from then on. No month is divided."""
        return is_month(period) == (first_day(period).replace(day=1) < self.daily_regime_from(period))

    def daily_regime_from(self, period: str) -> date:
        """As it stands at the end of the period's month, so a change within a month holds for all of it."""
        return self.parameters(month_end(first_day(period))).daily_regime_from

    def scheduling_deadline(self, day: date) -> datetime:
        """17:00 on a Trading Day's Scheduling Day (Daily 2.1.3, 7.1.4)."""
        return at(day - self.parameters(day).scheduling_days_before * DAY, time(17))

    def price(self, year: int, facility: Facility | None = None) -> Decimal | None:
        """The Monthly Reserve Capacity Price: the facility's own, else the year's general one."""
        if facility and year in facility.prices:
            return facility.prices[year]
        return self.prices[year].monthly_price if year in self.prices else None

    def tradeable(self, facility: Facility, period: str, owner: str | None = None) -> Decimal:
        """Bilaterally tradeable credits: for a month, the mean of its days, rounded down (Monthly 3.1.5).

        For one owner, the days on which the facility is another's count as nothing.
        """
        days = days_of(period)
        owned = [day for day in days if owner in (None, facility.owner(day))]
        return round_down(Fraction(sum(self._tradeable_on(facility, day) for day in owned)) / len(days))

    def _tradeable_on(self, facility: Facility, day: date) -> Decimal:
        """Monthly 3.1.2 to 3.1.4."""
        assignment = facility.assignments.get(capacity_year(day))
        is_programme = facility.on(day).kind is FacilityKind.DEMAND_SIDE_PROGRAMME
        if assignment is None or (is_programme and day < self.parameters(day).programmes_tradeable_from):
            return ZERO
        return max(ZERO, facility.held(day) - assignment.special_price)

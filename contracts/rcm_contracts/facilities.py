"""A facility's standing data, and the credits that follow from it."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Literal, TypeVar

from rcm_contracts.base import Model
from rcm_contracts.calendar import Day, Instant, capacity_year
from rcm_contracts.curves import Curve
from rcm_contracts.parameters import TimeOfDay
from rcm_contracts.quantities import ZERO, Credits, Hours, Megawatts, Price


class FacilityKind(StrEnum):
    SCHEDULED_GENERATOR = "scheduled_generator"
    INTERMITTENT_GENERATOR = "intermittent_generator"
    DEMAND_SIDE_PROGRAMME = "demand_side_programme"
    INTERRUPTIBLE_LOAD = "interruptible_load"
    OTHER = "other"


class Dated(Model):
    effective: Day


D = TypeVar("D", bound=Dated)


def in_force(steps: Iterable[D], day: date) -> D | None:
    """The step that took effect last on or before a day. Of two on one day, the later in the list."""
    return max(reversed([s for s in steps if s.effective <= day]), key=lambda s: s.effective, default=None)


class Level(Dated):
    credits: Credits


class RelevantDemand(Dated):
    mw: Megawatts


class DatedCurve(Dated):
    curve: Curve


class Limit(Dated):
    """A test result's cap on credits. It replaces the one before it of the same kind and fuel."""

    kind: Literal["testing", "verification"]
    fuel: str | None = None
    test: str
    capacity_year: int
    credits: Credits | None  # None lifts the limit


class Assignment(Model):
    """The operator's figures for one Capacity Year."""

    original: Credits
    special_price: Credits = ZERO
    changes: tuple[Level, ...] = ()


class Availability(Model):
    """The hours of the day in which a Demand Side Programme is certified to be available."""

    starts: TimeOfDay
    ends: TimeOfDay


class Facility(Model):
    record: Literal["facility"] = "facility"
    facility: str
    participant: str
    kind: FacilityKind
    registered_at: Instant
    fuels: tuple[str, ...] = ()
    curve: Curve | None = None
    curve_updates: tuple[DatedCurve, ...] = ()
    meters: tuple[str, ...] = ()
    certified_hours: Hours | None = None
    availability: Availability | None = None
    stipulated_default_load: Megawatts | None = None
    assignments: dict[int, Assignment] = {}
    limits: tuple[Limit, ...] = ()
    relevant_demands: tuple[RelevantDemand, ...] = ()
    prices: dict[int, Price] = {}

    def key(self) -> str:
        return self.facility

    @property
    def is_load(self) -> bool:
        return self.kind in (FacilityKind.DEMAND_SIDE_PROGRAMME, FacilityKind.INTERRUPTIBLE_LOAD)

    @property
    def is_generator(self) -> bool:
        return self.kind in (FacilityKind.SCHEDULED_GENERATOR, FacilityKind.INTERMITTENT_GENERATOR)

    def curve_on(self, day: date) -> Curve | None:
        update = in_force(self.curve_updates, day)
        return update.curve if update else self.curve

    def relevant_demand(self, day: date) -> Decimal | None:
        demand = in_force(self.relevant_demands, day)
        return demand.mw if demand else None

    def level(self, day: date) -> Decimal:
        """The operator's level: the original credits, as terminated, reinstated or reduced since."""
        assignment = self.assignments.get(capacity_year(day))
        if assignment is None:
            return ZERO
        change = in_force(assignment.changes, day)
        return change.credits if change else assignment.original

    def limits_on(self, day: date) -> list[Limit]:
        """The limit in force for each fuel and for verification. A limit ends with its test's year."""
        this_year = [limit for limit in self.limits if limit.capacity_year == capacity_year(day)]
        sources = dict.fromkeys((limit.kind, limit.fuel) for limit in this_year)
        latest = (in_force((x for x in this_year if (x.kind, x.fuel) == source), day) for source in sources)
        return [limit for limit in latest if limit]

    def held(self, day: date) -> Decimal:
        """The least of the operator's level and the limits, so a test never undoes a termination."""
        return min([self.level(day), *(x.credits for x in self.limits_on(day) if x.credits is not None)])

"""A facility's standing data, and the credits that follow from it."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum
from itertools import pairwise
from typing import Any, Literal, Self, TypeVar, get_args

from rcm_contracts.base import Model, optional
from rcm_contracts.calendar import AnyDay, AnyInstant, capacity_year, trading_day
from rcm_contracts.curves import Curve
from rcm_contracts.membership import Membership
from rcm_contracts.parameters import TimeOfDay
from rcm_contracts.quantities import ZERO, AnyCredits, Number
from rcm_contracts.timeline import ALWAYS, DayRange, Timeline, merged


class FacilityKind(StrEnum):
    SCHEDULED_GENERATOR = "scheduled_generator"
    INTERMITTENT_GENERATOR = "intermittent_generator"
    DEMAND_SIDE_PROGRAMME = "demand_side_programme"
    INTERRUPTIBLE_LOAD = "interruptible_load"
    OTHER = "other"


class Dated(Model):
    effective: AnyDay


D = TypeVar("D", bound=Dated)


def in_force(steps: Iterable[D], day: date) -> D | None:
    """The step that took effect last on or before a day. Of two on one day, the later in the list."""
    return max(reversed([s for s in steps if s.effective <= day]), key=lambda s: s.effective, default=None)


class Level(Dated):
    credits: AnyCredits


class RelevantDemand(Dated):
    mw: Number


class DatedCurve(Dated):
    curve: Curve


class Limit(Dated):
    """A test result's cap on credits. It replaces the one before it of the same kind and fuel."""

    kind: Literal["testing", "verification"]
    fuel: str | None = None
    test: str
    capacity_year: int
    credits: AnyCredits | None  # None lifts the limit


class Assignment(Model):
    """The operator's figures for one Capacity Year."""

    original: AnyCredits
    special_price: AnyCredits = ZERO
    changes: tuple[Level, ...] = ()


class Availability(Model):
    """The hours of the day in which a Demand Side Programme is certified to be available."""

    starts: TimeOfDay
    ends: TimeOfDay


Fact = Literal[
    "participant",
    "kind",
    "fuels",
    "curve",
    "meters",
    "certified_hours",
    "availability",
    "stipulated_default_load",
    "storage_intervals",
]
FACTS: tuple[Fact, ...] = get_args(Fact)


class History(Model):
    """The timeline of each fact that has been given a value since the day of registration, or from a date."""

    participant: Timeline[str] | None = optional()
    kind: Timeline[FacilityKind] | None = optional()
    fuels: Timeline[tuple[str, ...]] | None = optional()
    curve: Timeline[Curve | None] | None = optional()
    meters: Membership | None = optional()
    certified_hours: Timeline[Number | None] | None = optional()
    availability: Timeline[Availability | None] | None = optional()
    stipulated_default_load: Timeline[Number | None] | None = optional()
    storage_intervals: Timeline[int | None] | None = optional()
    # The last change of meters, before any were dated from when they left another facility. A correction on
    # the same day starts from this.
    meters_as_given: Membership | None = optional()


class Facility(Model):
    """The fields named in FACTS hold each fact's last dated value. A rule asks for facility.on(day)."""

    record: Literal["facility"] = "facility"
    facility: str
    participant: str
    kind: FacilityKind
    registered_at: AnyInstant
    fuels: tuple[str, ...] = ()
    curve: Curve | None = None
    curve_updates: tuple[DatedCurve, ...] = ()  # format 1 kept accepted curves apart from the operator's
    meters: tuple[str, ...] = ()
    certified_hours: Number | None = None
    availability: Availability | None = None
    stipulated_default_load: Number | None = None
    storage_intervals: int | None = optional()
    assignments: dict[int, Assignment] = {}
    limits: tuple[Limit, ...] = ()
    relevant_demands: tuple[RelevantDemand, ...] = ()
    prices: dict[int, Number] = {}
    history: History | None = optional()

    def key(self) -> str:
        return self.facility

    def timeline(self, fact: Fact) -> Timeline[Any]:
        dated: Timeline[Any] | None = getattr(self.history, fact, None)
        if dated:
            return dated
        registered = trading_day(self.registered_at)
        timeline = Timeline.always(getattr(self, fact), registered)
        for update in self.curve_updates if fact == "curve" else ():
            timeline = timeline.with_value(update.effective, update.curve, registered)
        return timeline

    def with_timeline(self, fact: Fact, timeline: Timeline[Any]) -> Self:
        plain = Timeline.always(timeline.latest, trading_day(self.registered_at))
        is_plain = [dict(each) for each in timeline.values] == [dict(each) for each in plain.values]
        changes = {fact: timeline.latest} | ({"curve_updates": ()} if fact == "curve" else {})
        return self.with_history(fact, None if is_plain else timeline).model_copy(update=changes)

    def with_history(self, name: str, timeline: Timeline[Any] | None) -> Self:
        written = timeline and {"values": map(dict, timeline.values)}
        history = History.model_validate(dict(self.history or ()) | {name: written})
        return self.model_copy(update={"history": None if history == History() else history})

    def without(self, *facts: Fact) -> Self:
        """For a reader that needs no curves or meters, which are most of the standing data."""
        blank = {fact: Facility.model_fields[fact].default for fact in facts}
        dated = dict.fromkeys([*facts, "meters_as_given"])
        history = self.history and self.history.model_copy(update=dated)
        return self.model_copy(update=blank | {"curve_updates": (), "history": history})

    def on(self, day: date) -> Self:
        """The facility with the facts of one Trading Day. It keeps all its credits, limits and prices."""
        if not (self.history or self.curve_updates):
            return self
        facts = {fact: dated.on(day) for fact in FACTS if (dated := getattr(self.history, fact, None))}
        return self.model_copy(
            update=facts | {"curve": self.curve_on(day), "curve_updates": (), "history": None}
        )

    def spans(self, days: DayRange = ALWAYS) -> list[tuple[DayRange, Self]]:
        """Some days, divided wherever any fact changes, each part with the facility as it then was."""
        dated = [fact for fact in FACTS if getattr(self.history, fact, None)]
        dated += ["curve"] if self.curve_updates else []
        points = {day for fact in dated for day in self.timeline(fact).turning_points if days.covers(day)}
        bounds = sorted({days.first, *points, days.end})
        return [(DayRange(first, end), self.on(first)) for first, end in pairwise(bounds)]

    def owner(self, day: date) -> str:
        owners = self.history and self.history.participant
        return owners.on(day) if owners else self.participant

    def owners(self, days: DayRange = ALWAYS) -> list[str]:
        """Whoever owns it on any of some days, in order."""
        return list(dict.fromkeys(owner for _, owner in self.timeline("participant").spans(days)))

    @property
    def all_meters(self) -> set[str]:
        """Its meters on any day."""
        return {meter for _, meters in self.timeline("meters").spans() for meter in meters}

    @property
    def is_load(self) -> bool:
        return self.kind in (FacilityKind.DEMAND_SIDE_PROGRAMME, FacilityKind.INTERRUPTIBLE_LOAD)

    @property
    def is_generator(self) -> bool:
        return self.kind in (FacilityKind.SCHEDULED_GENERATOR, FacilityKind.INTERMITTENT_GENERATOR)

    @property
    def battery_intervals(self) -> int | None:
        return self.storage_intervals if self.is_battery else None

    @property
    def is_battery(self) -> bool:
        """A storage duration means nothing for any other kind of facility."""
        return self.storage_intervals is not None and self.kind is FacilityKind.SCHEDULED_GENERATOR

    @property
    def tested_fuels(self) -> tuple[str, ...]:
        """A load or a battery has none, whatever the register lists."""
        return self.fuels if self.is_generator and not self.is_battery else ()

    @property
    def needs_temperature(self) -> bool:
        """Every generator's Required Level does, but that of a battery with no curve."""
        return self.is_generator and (self.curve is not None or not self.is_battery)

    def curve_on(self, day: date) -> Curve | None:
        if self.history and self.history.curve:
            return self.history.curve.on(day)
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
        if not self.limits:
            return self.level(day)
        return min([self.level(day), *(x.credits for x in self.limits_on(day) if x.credits is not None)])


def days_changed(before: Facility | None, after: Facility | None, *facts: Fact) -> list[DayRange]:
    """The days on which any of some facts differ. A facility that comes or goes differs on every day."""
    if before is None or after is None:
        return [ALWAYS]
    return merged(days for fact in facts for days in after.timeline(fact).differs_from(before.timeline(fact)))

"""Editing what the register already holds, and checking any command to it first."""

from datetime import date
from decimal import Decimal
from typing import Self

from pydantic import Field, field_validator, model_validator

from rcm_contracts.base import Code, IntervalCount
from rcm_contracts.calendar import Day, IntervalStart
from rcm_contracts.checks import Check
from rcm_contracts.curves import Curve
from rcm_contracts.facilities import Availability, FacilityKind
from rcm_contracts.parameters import RunLength
from rcm_contracts.quantities import Hours, Megawatts
from rcm_contracts.registry import Fuels, Meters, OutageKind, RecordOutage, RegistryCommand
from rcm_contracts.topics import REGISTRY


class CheckEntry(Check):
    """Learn what a command to the register would change, on which days, and any warnings. Nothing changes."""

    topic = REGISTRY


class EditFacility(RegistryCommand):
    """Change a facility's facts from a day, or correct them. One that is left out stays; null clears it."""

    facility: Code
    participant: Code | None = Field(None, description="Its owner")
    kind: FacilityKind | None = None
    fuels: Fuels | None = None
    meters: Meters | None = None
    certified_hours: Hours | None = None
    stipulated_default_load: Megawatts | None = None
    storage_intervals: RunLength | None = Field(None, description="A battery's obligation duration")
    curve: Curve | None = None
    availability: Availability | None = None
    effective: Day | None = Field(None, description="For a change: the first Trading Day of the new values")
    corrects: Day | None = Field(
        None, description="For a correction: the values in force on this day are replaced on all their days"
    )

    @field_validator("participant", "kind")
    @classmethod
    def _never_cleared(cls, value: str | None) -> str:
        if value is None:
            raise ValueError("is required of every facility, so it cannot be cleared")
        return value

    @model_validator(mode="after")
    def _change_or_correction(self) -> Self:
        if (self.effective is None) == (self.corrects is None):
            raise ValueError("give either effective, for a change, or corrects, for a correction")
        return self

    @property
    def day(self) -> date:
        day = self.effective or self.corrects
        assert day
        return day


class EditOutage(RegistryCommand):
    """Move, shorten or resize an outage. None of its kind is left in the intervals that it leaves."""

    facility: Code
    kind: OutageKind
    was_start: IntervalStart
    was_intervals: IntervalCount
    start: IntervalStart
    intervals: IntervalCount
    mw: Megawatts

    @property
    def outage(self) -> RecordOutage:
        return RecordOutage(
            facility=self.facility, kind=self.kind, start=self.start, intervals=self.intervals, mw=self.mw
        )

    @property
    def withdrawal(self) -> RecordOutage:
        """Of the outage as it was."""
        was = {"start": self.was_start, "intervals": self.was_intervals}
        return self.outage.model_copy(update=was | {"mw": Decimal(0), "withdrawn": True})

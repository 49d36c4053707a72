"""Meter data. The same contract is a command to the gateway and a record on the readings topic."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rcm_contracts.base import MAX_INTERVALS, Code, Command, Line, Role
from rcm_contracts.calendar import IntervalStart
from rcm_contracts.quantities import Celsius, MegawattHours
from rcm_contracts.topics import TESTING


class RecordReadings(Command):
    """Readings over consecutive Trading Intervals. The lists may differ in length; null leaves a value as it is."""

    topic = TESTING
    roles = (Role.OPERATOR, Role.METERING)

    facility: Code
    start: IntervalStart
    mwh: Annotated[tuple[MegawattHours | None, ...], Field(max_length=MAX_INTERVALS)] | None = None
    temperature: Annotated[tuple[Celsius | None, ...], Field(max_length=MAX_INTERVALS)] | None = None
    fuel: Line | None = Field(None, description="Left out, the stored one stays")
    meter: Code | None = Field(None, description="The NMI, when mwh is one meter's share of the facility's")

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.mwh or self.temperature):
            raise ValueError("give mwh, temperature or both")
        return self

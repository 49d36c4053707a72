"""Meter data and dispatch instructions: what the testing service takes in, and passes on to refunds."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, model_validator

from rcm_contracts.base import MAX_INTERVALS, Code, Command, IntervalCount, Line, Message, Model, Role, Row
from rcm_contracts.calendar import AnyInstant, Instant, IntervalStart
from rcm_contracts.quantities import Celsius, MegawattHours, Megawatts, Number
from rcm_contracts.topics import REFUNDS, TESTING


class RecordReadings(Command):
    """Readings over consecutive Trading Intervals.

    The lists may differ in length, and null leaves a value as it is. The same contract is a command to
    the gateway and a record on the readings topic.
    """

    topic = TESTING
    roles = (Role.OPERATOR, Role.METERING)

    facility: Code
    start: IntervalStart
    mwh: Annotated[tuple[MegawattHours | None, ...], Field(max_length=MAX_INTERVALS)] | None = None
    temperature: Annotated[tuple[Celsius | None, ...], Field(max_length=MAX_INTERVALS)] | None = None
    fuel: Line | None = Field(None, description="Left out, the stored one stays")
    meter: Code | None = Field(
        None, description="The NMI, when mwh is one meter's. It goes to whichever facility has it on the day"
    )
    as_of: Instant | None = Field(
        None,
        description="When these values were issued. They never replace values issued later. "
        "A time after their receipt counts as none",
    )

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.mwh or self.temperature):
            raise ValueError("give mwh, temperature or both")
        return self


class EraseReadings(Command):
    """Remove readings that were sent in error. Those intervals become missing, and can be sent again."""

    topic = TESTING
    roles = (Role.OPERATOR, Role.METERING)

    facility: Code
    start: IntervalStart
    intervals: IntervalCount
    meter: Code | None = Field(
        None, description="Only this NMI's energy. Left out: all energy, temperatures and fuels"
    )


class MeterReadings(Model):
    """One meter's Trading Day, in the form in which the testing service stores it."""

    meter: str
    day: date
    readings: str


class ReadingsForwarded(Message):
    """From one testing lane to another: readings of meters that a facility has on those days."""

    topic = TESTING

    facility: str
    meter_days: tuple[MeterReadings, ...]


class ReadingsResent(Message):
    """From one testing lane to another: a dead letter's readings, with when the broker received them."""

    topic = TESTING

    facility: str
    readings: RecordReadings
    milliseconds: int
    offset: int


class RecordDispatch(Command):
    """Record an instruction to decrease consumption. It replaces any earlier one in those intervals.

    If it counts as a programme's second Reserve Capacity Test, the answer's id is that test.
    """

    topic = TESTING

    facility: Code
    start: IntervalStart
    intervals: IntervalCount
    decrease: Megawatts


class LoadReadings(Message):
    """A Demand Side Programme's whole Trading Day as now stored: 48 values from 08:00, None if missing."""

    topic = REFUNDS

    participant: str
    facility: str
    day: date
    mwh: tuple[Number | None, ...]


class DispatchRecorded(Message):
    """An instruction to decrease consumption. It replaces any earlier one in those intervals."""

    topic = REFUNDS

    participant: str
    facility: str
    start: AnyInstant
    intervals: int
    decrease: Number


class MeteringRow(Row):
    """Each facility's Trading Day: how many intervals have energy, their sum, and how many a temperature."""

    view = "metering"

    facility: str
    participant: str | None = Field(description="Null until the facility is registered")
    day: date
    intervals: int
    mwh: Number | None = Field(description="Null if no interval has energy")
    temperatures: int

    def key(self) -> str:
        return f"{self.facility}/{self.day}"

    def audience(self) -> tuple[str, ...]:
        return (self.participant,) if self.participant else ()

"""The dated parameters. The operator replaces any of them from a Trading Day with set_parameters."""

from datetime import date, time
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, Field

from rcm_contracts.base import Model
from rcm_contracts.calendar import Day
from rcm_contracts.quantities import Factor


def _in_market_time(clock: time) -> time:
    if clock.tzinfo:
        raise ValueError("must be a time of day in AWST, with no offset")
    return clock


TimeOfDay = Annotated[time, Field(examples=["08:00"]), AfterValidator(_in_market_time)]

# Consecutive Trading Intervals that are judged together. At most a day's, so a run touches at most two days.
MAX_RUN = 48
RunLength = Annotated[int, Field(ge=1, le=MAX_RUN)]


class RefundFactors(Model):
    business_day_peak: Factor
    other_day_peak: Factor
    off_peak: Factor


class RefundTable(Model):
    april_to_november: RefundFactors
    december_to_january: RefundFactors
    february_to_march: RefundFactors

    def factors(self, day: date) -> RefundFactors:
        if day.month in (12, 1):
            return self.december_to_january
        return self.february_to_march if day.month in (2, 3) else self.april_to_november


def _factors(business_day_peak: str, other_day_peak: str, off_peak: str) -> RefundFactors:
    return RefundFactors(
        business_day_peak=Decimal(business_day_peak),
        other_day_peak=Decimal(other_day_peak),
        off_peak=Decimal(off_peak),
    )


class Parameters(Model):
    """The values in force on one Trading Day. Each description names its source."""

    daily_regime_from: Day = Field(date(2023, 10, 1), description="Assumed: periods are days from this date")
    programmes_tradeable_from: Day = Field(date(2021, 10, 1), description="Monthly 3.1.2, deleted in v6.0")
    scheduling_days_before: int = Field(
        1, ge=1, le=7, description="Assumed: the Scheduling Day is this many days before its Trading Day"
    )
    gst_factor: Factor = Field(Decimal("1.1"), description="Monthly 8.1.3 and 8.1.4")
    peak_starts: TimeOfDay = Field(time(8), description="Assumed: the first peak Trading Interval starts")
    peak_ends: TimeOfDay = Field(time(22), description="Assumed: the last peak Trading Interval ends")
    intermittent_generators_exempt: bool = Field(True, description="Assumed: they are not tested")
    observation_intervals: RunLength = Field(
        1, description="Testing 4.2.2: the consecutive intervals that pass a generator. AEMO now asks for 2"
    )
    refund_table: RefundTable = Field(
        RefundTable(
            april_to_november=_factors("1.5", "0.75", "0.25"),
            december_to_january=_factors("4", "1.5", "0.5"),
            february_to_march=_factors("6", "2", "0.75"),
        ),
        description="Assumed: the Refund Table of clause 4.26.1, which the amending rules leave out",
    )

    def is_assumed(self, name: str) -> bool:
        """Whether a value is still our own assumption, which the operator has not confirmed or replaced."""
        source = Parameters.model_fields[name].description or ""
        return source.startswith("Assumed") and name not in self.model_fields_set

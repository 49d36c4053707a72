"""What is kept of a facility's season between readings, so that the season need not be read again."""

from fractions import Fraction

from rcm_contracts.base import Model, optional
from rcm_contracts.calendar import AnyInstant
from rcm_contracts.testing import IntervalResult, RunMean, Span
from rcm_contracts.timeline import DayRange

# One of these marks for each interval of the season.
COMPLETE, NO_ENERGY, NO_TEMPERATURE, NO_FUEL = "+", "-", "t", "f"


class Run(Model):
    """Intervals that are judged together. Only a battery's has a mean."""

    intervals: tuple[IntervalResult, ...]
    mean: RunMean | None = None

    @property
    def span(self) -> Span:
        return Span(start=self.intervals[0].start, intervals=len(self.intervals))


class Finding(Model):
    """On one fuel: the earliest pass, and the best interval with its exact share of what was required.

    Where a run is needed, each of the two is the first interval of one.
    """

    earliest: IntervalResult | None
    best: IntervalResult
    share: Fraction
    earliest_run: Run | None = optional()
    best_run: Run | None = optional()


class Tally(Model):
    terms: str = ""
    # By fuel, with "" for a facility that is not tested by fuel.
    findings: dict[str, Finding] = {}
    marks: str = ""
    # The first interval that had not ended when it was read, and that would then change a finding.
    awaited: AnyInstant | None = None


class Recount(Model):
    """A season that is being read again, in slices: the tally so far, and the days still to be read."""

    tally: Tally
    unread: DayRange

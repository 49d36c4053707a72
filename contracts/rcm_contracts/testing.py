"""Observation, Reserve Capacity and Verification Tests, and reviews of their results."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Literal, Self, TypeVar

from pydantic import Field

from rcm_contracts.base import Model, OwnRow, optional
from rcm_contracts.calendar import INTERVAL, AnyInstant, trading_day
from rcm_contracts.curves import Curve
from rcm_contracts.facilities import Limit
from rcm_contracts.notifications import Event
from rcm_contracts.outcomes import Explanation
from rcm_contracts.quantities import Number

Kind = Literal["first", "second", "retest", "verification"]
Status = Literal["scheduled", "passed", "failed", "invalid", "cancelled"]
Purpose = Literal["observation", "verification"]
Decision = Literal["no_error", "redetermine", "invalid"]
Verdict = Literal["met", "not_met", "too_cold", "missing"]
Input = Literal["energy", "temperature", "fuel", "curve", "credits", "relevant_demand"]
Flag = Literal["revised_data", "outage", "standing_data", "instruction", "limit"]
FLAGS: dict[Flag, str] = {
    "revised_data": "the readings, curve, duration, credits or Relevant Demand behind it have changed",
    "outage": "an outage is now recorded over it",
    "standing_data": "the facility's kind, fuels, duration or certified hours on that day no longer allow it",
    "instruction": "the dispatch that stood as the test has been corrected",
    "limit": "its limit was set by an earlier release, and today's rules give another",
}
NextStep = Literal["second_test", "first_test_again", "repeat", "retest", "second_verification"]

MAX_GAPS = 20


class Span(Model):
    """Consecutive Trading Intervals."""

    start: AnyInstant
    intervals: int

    @property
    def end(self) -> datetime:
        return self.start + self.intervals * INTERVAL

    @property
    def day(self) -> date:
        return trading_day(self.start)

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end


class Gap(Span):
    lacks: Input


class IntervalResult(Model):
    """One interval against its Required Level. The verdict is from exact values, not these rounded ones."""

    start: AnyInstant
    mw: Number | None = Field(description="A generator's output, or a load's consumption")
    temperature: Number | None = Field(None, description="Rounded to 0.1 °C")
    credits: Number | None
    relevant_demand: Number | None = None
    required_level: Number | None = Field(None, description="In MW, to six decimals")
    capability: Number | None = Field(None, description="Output adjusted to 41 °C, or a load's reduction")
    verdict: Verdict
    lacks: tuple[Input, ...] = ()


class RunMean(Span):
    """A battery's run of intervals, on its mean. The verdict is from exact values, not these rounded ones."""

    mw: Number | None = Field(None, description="Mean output, to six decimals")
    required_level: Number | None = Field(None, description="The mean of its intervals', to six decimals")
    derating: Number | None = Field(None, description="With a curve, the mean TDC(temperature) / TDC(41 °C)")
    capability: Number | None = Field(None, description="Mean output adjusted to 41 °C")
    verdict: Verdict

    def among(self, evidence: Iterable[IntervalResult]) -> list[IntervalResult]:
        return [interval for interval in evidence if self.start <= interval.start < self.end]


Judged = TypeVar("Judged", IntervalResult, RunMean)


def best_of(results: Iterable[Judged]) -> Judged | None:
    """The interval or run with the greatest capability. Of equals, the earliest."""
    measured = [each for each in results if each.capability is not None]
    return max(measured, key=lambda each: each.capability or 0, default=None)


class CapacityTestRow(Span, OwnRow):
    """Reserve Capacity Tests and Verification Tests, each with the evidence for its result."""

    view = "tests"

    id: str
    facility: str
    kind: Kind
    status: Status = "scheduled"
    fuel: str | None = None
    season: str
    scheduled_at: AnyInstant
    follows: str | None = Field(None, description="The failed test that called for this one")
    by_dispatch: bool = Field(False, description="A dispatch instruction stood as this test")
    determined_at: AnyInstant | None = None
    capability: Number | None = None
    evidence: tuple[IntervalResult, ...] = Field((), description="Until it is determined, the data so far")
    runs: tuple[RunMean, ...] = optional((), "For a battery, each run of its duration within the test")
    curve: Curve | None = None
    limit: Limit | None = Field(None, description="What the result does to the facility's credits")
    earlier_limits: tuple[Limit, ...] = optional((), "What it did before a review, until that limit starts")
    disregarded: bool = optional(False, "A review set aside the failure that called for it")
    flagged: bool = Field(False, description="Something that its result rests on has changed since")
    flags: tuple[Flag, ...] = optional((), "What has changed")
    revised_evidence: tuple[IntervalResult, ...] = Field((), description="If flagged, today's data")
    revised_runs: tuple[RunMean, ...] = optional((), "If flagged, a battery's runs on today's data")
    cancellation: str | None = Field(None, description="Why it was cancelled")
    delays: tuple[str, ...] = ()
    explanation: Explanation = ()

    def key(self) -> str:
        return self.id

    @property
    def stands(self) -> bool:
        """Whether it was passed or failed."""
        return self.status in ("passed", "failed")

    @property
    def why_flagged(self) -> str:
        return ", and ".join(FLAGS[flag] for flag in self.flags) or FLAGS["revised_data"]

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (*self.earlier_limits, self.limit) if self.limit else ()


class ObservationRow(OwnRow):
    """Observation Tests, by facility, season and fuel. They always follow the latest data."""

    view = "observations"

    id: str
    facility: str
    season: str
    fuel: str | None
    passed: bool
    interval: AnyInstant | None = Field(
        description="The earliest interval to pass, or to start a run that did"
    )
    evidence: IntervalResult | None = Field(description="That interval or, with no pass, the closest")
    run: tuple[IntervalResult, ...] = optional((), "Where a run is needed, its intervals on the owner's days")
    mean: RunMean | None = optional(None, "For a battery, what that run is judged on")
    curve: Curve | None = None
    explanation: Explanation = ()

    def key(self) -> str:
        return self.id

    @property
    def judged(self) -> tuple[IntervalResult, ...]:
        """Every interval of its evidence."""
        if self.run or self.evidence is None:
            return self.run
        return (self.evidence,)


class SeasonRow(OwnRow):
    """Who is verified in each season and on each fuel, how close the rest came, and what is missing."""

    view = "seasons"

    facility: str
    season: str
    fuel: str | None
    verified: bool
    status: Literal["unverified", "test_scheduled", "test_failed", "observed", "test_passed", "reduced"]
    observation: str | None = Field(description="Its id. An interruptible load has none")
    test: str | None = Field(description="The season's latest Reserve Capacity Test on this fuel")
    best: IntervalResult | None = Field(
        description="The best interval that counts or, of the best run, a battery's mean or the weakest"
    )
    best_run: Span | None = optional(None, "Where a run is needed, the intervals of the best one")
    best_percent: Number | None = Field(description="How much of what was required it gave, rounded down")
    last_reading: AnyInstant | None
    lacks: tuple[Input, ...] = Field(description="Standing data without which nothing can be judged")
    missing_intervals: int = Field(description="Of those that have ended; for a programme, those notified")
    missing: tuple[Gap, ...] = Field(description=f"The first {MAX_GAPS} gaps")
    awaited: tuple[Gap, ...] = optional((), "Gaps that have yet to end. A view counts them as they do")

    def key(self) -> str:
        return f"{self.season} of {self.facility}/{self.fuel or ''}"

    def as_of(self, now: datetime) -> Self:
        """The gateway applies this on reading, so intervals go missing with no timer for each."""
        count, missing = self.missing_intervals, list(self.missing)
        for gap in self.awaited:
            ended = min(gap.intervals, (now - gap.start) // INTERVAL)
            if ended <= 0:
                break
            count += ended
            if missing and (missing[-1].end, missing[-1].lacks) == (gap.start, gap.lacks):
                missing[-1] = missing[-1].model_copy(update={"intervals": missing[-1].intervals + ended})
            else:
                missing.append(gap.model_copy(update={"intervals": ended}))
        changes = {"missing_intervals": count, "missing": tuple(missing[:MAX_GAPS]), "awaited": ()}
        return self.model_copy(update=changes)


class ActivationRow(Span, OwnRow):
    """Programmes' notices of activation. One for verification is also a test."""

    view = "activations"

    id: str
    facility: str
    purpose: Purpose
    expected_reduction: Number
    notified_at: AnyInstant
    test: str | None = None
    evidence: str | None = None
    evidence_at: AnyInstant | None = None

    def key(self) -> str:
        return self.id


class DispatchRow(Span, OwnRow):
    """Instructions to decrease consumption, less the intervals that later ones replaced."""

    view = "dispatches"

    id: str
    facility: str
    decrease: Number
    on_outage: bool = False
    test: str | None = Field(None, description="The second test that it stood as")

    def key(self) -> str:
        return self.id


class RetestRow(OwnRow):
    """Requests for a re-test."""

    view = "retests"

    id: str
    facility: str
    capacity_year: int
    reductions: tuple[str, ...] = Field(description="The failed second tests that it may answer")
    requested_at: AnyInstant
    agreed_day: date | None = None
    agreed_at: AnyInstant | None = None

    def key(self) -> str:
        return self.id


class ReviewRow(OwnRow):
    """Reviews of results."""

    view = "reviews"

    id: str
    facility: str
    test: str
    status: Literal["open", "decided"] = "open"
    reason: str
    requested_at: AnyInstant
    decision: Decision | None = None
    decision_reason: str | None = None
    decided_at: AnyInstant | None = None
    result_before: str
    result_after: str | None = None
    evidence_before: tuple[IntervalResult, ...] = ()

    def key(self) -> str:
        return self.id


class CreditsHeld(Model):
    """On consecutive Trading Days, both ends included."""

    first_day: date
    last_day: date
    credits: Number


class TestScheduled(Event):
    test: CapacityTestRow
    observations: tuple[ObservationRow, ...]
    has_ended: bool = optional(False)
    # It was cancelled, and the cause has gone.
    reinstated: bool = optional(False)


class TestDetermined(Event):
    test: CapacityTestRow
    credits: tuple[CreditsHeld, ...] = optional(())
    next_step: NextStep | None = optional()
    # The Trading Days on which a second test can still be held, both included.
    second_test_days: tuple[date, date] | None = optional()


class TestCancelled(Event):
    test: CapacityTestRow


class TestFlagged(Event):
    test: CapacityTestRow
    credits: tuple[CreditsHeld, ...] = optional(())


class CreditsChanged(Event):
    """A test's limit was set, moved or withdrawn, or has come to bear on a new owner."""

    test: CapacityTestRow
    effective: date
    held: Number
    withdrawn: Limit | None = None
    explanation: Explanation = ()
    # The owner of the days, where that is not the owner of the test's day.
    later_owner: str | None = optional()
    credits: tuple[CreditsHeld, ...] = optional(())
    next_step: NextStep | None = optional()


class ReviewDecided(Event):
    review: ReviewRow
    credits: tuple[CreditsHeld, ...] = optional(())

"""The commands that schedule, notify and review tests."""

from typing import Annotated, Literal

from pydantic import Field

from rcm_contracts.base import Code, Command, Identifier, Line, Role, Text
from rcm_contracts.calendar import Day, IntervalStart
from rcm_contracts.quantities import Megawatts
from rcm_contracts.testing import Decision, Purpose
from rcm_contracts.topics import TESTING

# A week. Real tests last a few hours.
MAX_TEST_INTERVALS = 336

TestLength = Annotated[int, Field(ge=1, le=MAX_TEST_INTERVALS)]
Statement = Annotated[Text, Field(min_length=1)]


class FacilityCommand(Command):
    topic = TESTING

    facility: Code


class CommandOnTest(Command):
    topic = TESTING

    test: Identifier

    def about(self) -> str:
        return self.test


class ScheduleTest(FacilityCommand):
    """Schedule a Reserve Capacity Test. Its kind follows from the history on that fuel (Testing 5.1)."""

    start: IntervalStart
    intervals: TestLength
    fuel: Line | None = Field(None, description="Left out, the facility's only fuel")


class CancelTest(CommandOnTest):
    """Call off a test that has not been determined."""

    reason: Statement


class RecordDelay(CommandOnTest):
    """Record why a Reserve Capacity Test was delayed. The reason will be published (Testing 5.5.2)."""

    reason: Statement


class NotifyActivation(FacilityCommand):
    """Give two Business Days' notice of a programme's Observation or Verification Test (4.3.1, 6.1.2)."""

    roles = (Role.PARTICIPANT,)

    purpose: Purpose
    start: IntervalStart
    intervals: TestLength
    expected_reduction: Megawatts


class RecordVerificationTest(FacilityCommand):
    """Record a Verification Test that was held and determined before this system was in use (Testing 6.1)."""

    start: IntervalStart
    intervals: TestLength
    result: Literal["passed", "failed"]
    evidence: Statement = Field(description="Where the result is recorded")
    determined_on: Day | None = Field(None, description="Credits change two days later. Left out, today")


class SubmitEvidence(CommandOnTest):
    """Show in which intervals a programme was activated for its Verification Test (Testing 6.1.3)."""

    roles = (Role.PARTICIPANT,)

    evidence: Statement


class RequestRetest(FacilityCommand):
    """Ask for the Capacity Year's one re-test, after credits were reduced (Testing 5.4.1)."""

    roles = (Role.PARTICIPANT,)

    fuel: Line | None = Field(None, description="Left out, any fuel on which credits were reduced")


class AgreeRetestDate(FacilityCommand):
    """Record the Trading Day agreed for a re-test that cannot be held within seven days (Testing 5.1.5)."""

    day: Day


class RequestReview(CommandOnTest):
    """Ask for, or open, a review of a test's or an observation's result (Testing 7.1.1)."""

    roles = (Role.PARTICIPANT, Role.OPERATOR)

    reason: Statement


class DecideReview(CommandOnTest):
    """Find no error, determine the result again on today's data, or declare it invalid (Testing 7.1.3)."""

    decision: Decision
    reason: Statement


class WaiveDuty(Command):
    """Waive a duty under the testing procedure. It stays listed, as cancelled, with the reason."""

    topic = TESTING

    obligation: Identifier = Field(description="Its id in the obligations view")
    reason: Line
    withdrawn: bool = Field(False, description="Take an earlier waiver back, so that the duty is owed again")

    def about(self) -> str:
        return self.obligation

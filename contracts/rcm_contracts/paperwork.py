"""The steps around the tests: curves, temperature sources, calibrations, announcements and reports."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rcm_contracts.base import Command, Identifier, Line, Model, OwnRow, PublicRow, Role
from rcm_contracts.calendar import AnyInstant, Day, Instant, Season
from rcm_contracts.curves import Curve
from rcm_contracts.notifications import Event
from rcm_contracts.problems import pattern
from rcm_contracts.quantities import Number, Price
from rcm_contracts.testing import Kind
from rcm_contracts.testing_commands import FacilityCommand, Statement
from rcm_contracts.topics import TESTING

# The key of whatever concerns no one facility. A facility's code cannot have a space.
MARKET = "the market"

Quarter = Annotated[
    str, Field(pattern=pattern(r"^20\d\d-Q[1-4]$", "must be a quarter, as 2024-Q1"), examples=["2024-Q1"])
]


class SubmitCurve(FacilityCommand):
    """Submit a new curve, 10 Business Days before a season (Testing 3.1.1) or in a consultation (3.1.6)."""

    roles = (Role.PARTICIPANT,)

    curve: Curve
    report: Statement = Field(description="The engineer's or manufacturer's report, or where it is lodged")
    season: Season | None = Field(None, description="The season from which it applies")
    consultation: Identifier | None = None

    @model_validator(mode="after")
    def _has_one_occasion(self) -> Self:
        if (self.season is None) == (self.consultation is None):
            raise ValueError("give either season or consultation")
        return self


class CommandOnCurve(Command):
    topic = TESTING

    submission: Identifier

    def about(self) -> str:
        return self.submission


class DecideCurve(CommandOnCurve):
    """Accept a submitted curve, ask for more information, or reject it (Testing 3.1.2, 3.1.3)."""

    decision: Literal["accept", "ask", "reject"]
    reason: Statement | None = Field(None, description="Needed unless it is accepted")

    @model_validator(mode="after")
    def _gives_reasons(self) -> Self:
        if self.decision != "accept" and self.reason is None:
            raise ValueError("reason is needed unless the curve is accepted")
        return self


class SupplyCurveInformation(CommandOnCurve):
    """Answer the operator's request for more information about a curve (Testing 3.1.2)."""

    roles = (Role.PARTICIPANT,)

    information: Statement


class KeepCurve(Command):
    """Close a consultation by keeping the present curve. Accepting a new one also closes it (3.1.6)."""

    topic = TESTING

    consultation: Identifier
    note: Statement | None = None

    def about(self) -> str:
        return self.consultation


class NameTemperatureSource(FacilityCommand):
    """Name where a generator's ambient temperature is measured (Testing 3.2.1)."""

    roles = (Role.PARTICIPANT, Role.OPERATOR)

    method: Literal["scada", "weather_station"]
    source: Line = Field(description="The SCADA point or the station")


class ProposeCalibration(FacilityCommand):
    """Propose a calibration of a facility's own sensors, at the participant's cost (Testing 3.2.3)."""

    time: Instant
    place: Line
    consultant: Line
    cost: Price


class CommandOnCalibration(Command):
    topic = TESTING

    calibration: Identifier

    def about(self) -> str:
        return self.calibration


class AnswerCalibration(CommandOnCalibration):
    """Accept the proposed time or, for safety alone, propose another (Testing 3.2.4, 3.2.5)."""

    roles = (Role.PARTICIPANT,)

    time: Instant | None = Field(None, description="Left out, the proposed time is accepted")
    danger: Statement | None = Field(None, description="The danger to people or equipment at that time")


class RecordCalibrationResults(CommandOnCalibration):
    """Record the consultant's results, which go to the participant at once (Testing 3.2.6)."""

    results: Statement
    received_at: Instant | None = Field(None, description="When the operator got them. Left out, now")


class MarketCommand(Command):
    topic = TESTING

    def routing_key(self) -> str:
        return MARKET


class AnnounceScheduling(MarketCommand):
    """Tell every participant when the scheduling of a season's tests begins (Testing 2.1.2)."""

    season: Season
    begins: Day


class ReportPreview(Model):
    text: str


class PublishTestReport(MarketCommand):
    """Publish which facilities were tested in a calendar quarter, and any delays (Testing 5.5.2)."""

    result_model = ReportPreview

    quarter: Quarter
    preview: bool = Field(False, description="Answer with the report, and publish nothing")


class FacilityPaper(OwnRow):
    id: str
    facility: str

    def key(self) -> str:
        return self.id


class Remark(Model):
    at: AnyInstant
    by: str
    text: str


class CurveSubmissionRow(FacilityPaper):
    """Temperature Dependence Curves that participants have submitted."""

    view = "curve_submissions"

    status: Literal["submitted", "information_requested", "accepted", "rejected", "replaced"] = "submitted"
    season: str | None
    consultation: str | None
    curve: Curve
    report: str
    submitted_at: AnyInstant
    remarks: tuple[Remark, ...] = ()
    decided_at: AnyInstant | None = None
    effective: date | None = None


class ConsultationRow(FacilityPaper):
    """Consultations on a generator's curve, each opened by a change in its credits."""

    view = "consultations"

    status: Literal["open", "curve_kept", "curve_updated", "withdrawn"] = "open"
    effective: date
    credits_before: Number
    credits_after: Number
    opened_at: AnyInstant
    closed_at: AnyInstant | None = None
    note: str | None = None


class TemperatureSourceRow(FacilityPaper):
    """Where each generator's ambient temperature is measured."""

    view = "temperature_sources"

    method: Literal["scada", "weather_station"]
    source: str
    first_named_at: AnyInstant


class CalibrationRow(FacilityPaper):
    """Calibrations of Temperature Measurement Systems."""

    view = "calibrations"

    status: Literal["proposed", "accepted", "rescheduled", "completed"] = "proposed"
    time: AnyInstant
    place: str
    consultant: str
    cost: Number
    proposed_at: AnyInstant
    answered_at: AnyInstant | None = None
    danger: str | None = None
    results: str | None = None
    results_received_at: AnyInstant | None = None
    results_sent_at: AnyInstant | None = None


class AnnouncementRow(PublicRow):
    """When the scheduling of each season's Reserve Capacity Tests begins."""

    view = "announcements"

    season: str
    begins: date
    announced_at: AnyInstant

    def key(self) -> str:
        return f"announcement/{self.season}"


class ReportedTest(Model):
    facility: str
    participant: str
    day: date
    kind: Kind | None = Field(None, description="Always null: a second test would show that the first failed")
    fuel: str | None
    held: bool = Field(description="False for a test that was put off")
    delays: tuple[str, ...]


class QuarterlyReportRow(PublicRow):
    """The quarterly publication of facilities tested and delays. It gives no results."""

    view = "test_reports"

    quarter: str
    published_at: AnyInstant
    tests: tuple[ReportedTest, ...]
    text: str = Field(description="The report as plain text")

    def key(self) -> str:
        return f"report/{self.quarter}"


class CurveDecided(Event):
    submission: CurveSubmissionRow


class ConsultationOpened(Event):
    consultation: ConsultationRow


class CalibrationProposed(Event):
    calibration: CalibrationRow
    answer_by: AnyInstant


class CalibrationCompleted(Event):
    calibration: CalibrationRow


class SchedulingAnnounced(Event):
    announcement: AnnouncementRow

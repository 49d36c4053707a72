"""Notices about the steps around the tests: the announcement, curves and calibrations."""

from collections.abc import Iterator
from typing import Any

from rcm_contracts.base import EVERYONE
from rcm_contracts.calendar import calendar_date, in_words
from rcm_contracts.notifications import Draft
from rcm_contracts.paperwork import (
    CalibrationCompleted,
    CalibrationProposed,
    ConsultationOpened,
    CurveDecided,
    SchedulingAnnounced,
)
from rcm_contracts.quantities import dollars
from rcm_notifications.rules.tell import Tell
from rcm_notifications.rules.wording import deadline_in_words


def announced(event: SchedulingAnnounced) -> Iterator[Draft]:
    season, begins = event.announcement.season, event.announcement.begins
    is_to_come = begins > calendar_date(event.announcement.announced_at)
    yield Draft(
        recipient=EVERYONE,
        kind="scheduling_announced",
        step="Testing 2.1.2",
        title=f"Tests for {season} {'will be' if is_to_come else 'are'} scheduled from {begins}",
        text=f"From {begins} the operator schedules Reserve Capacity Tests for {season}. "
        "A facility that has not passed an Observation Test may be tested.",
    )


def curve_decided(event: CurveDecided) -> Iterator[Draft]:
    curve = event.submission
    subject = f"{curve.facility}'s new Temperature Dependence Curve"
    if curve.status == "accepted":
        step, title = "3.1.5", f"{subject} is accepted"
        text = f"{subject} applies from Trading Day {curve.effective}."
    elif curve.status == "rejected":
        step, title = "3.1.3", f"{subject} is rejected"
        text = f"You may submit another that answers the operator's reasons: {curve.remarks[-1].text}"
    else:
        step, title = "3.1.2", f"More is needed about {subject}"
        text = f"Before deciding on it, the operator asks: {curve.remarks[-1].text}"
    yield Draft(
        recipient=curve.participant,
        kind=f"curve_{curve.status}",
        step=f"Testing {step}",
        title=title,
        text=text,
    )


def consultation_opened(event: ConsultationOpened) -> Iterator[Draft]:
    talk = event.consultation
    yield Draft(
        recipient=talk.participant,
        kind="curve_consultation",
        step="Testing 3.1.6",
        title=f"Should {talk.facility} keep its Temperature Dependence Curve?",
        text=f"{talk.facility}'s credits change from {talk.credits_before} to {talk.credits_after} "
        f"with effect from Trading Day {talk.effective}. You may keep its curve, or submit a new one from an "
        f"engineering firm under consultation {talk.id}.",
    )


def calibration_proposed(event: CalibrationProposed) -> Iterator[Draft]:
    visit = event.calibration
    yield Draft(
        recipient=visit.participant,
        kind="calibration_proposed",
        step="Testing 3.2.3",
        title=f"{visit.facility}'s temperature sensors are to be calibrated",
        text=f"The operator proposed that {visit.consultant} calibrate them at {visit.place}, "
        f"at {in_words(visit.time)}. "
        f"You bear the cost, estimated at {dollars(visit.cost)}. "
        f"By {deadline_in_words(event.answer_by)}, accept that time or, only if it would endanger people or "
        f"equipment, propose another that is within 10 Business Days of {calendar_date(visit.proposed_at)}.",
    )


def calibration_completed(event: CalibrationCompleted) -> Iterator[Draft]:
    visit = event.calibration
    yield Draft(
        recipient=visit.participant,
        kind="calibration_results",
        step="Testing 3.2.6",
        title=f"The results of the calibration at {visit.facility}",
        text=f"{visit.consultant} reports: {visit.results}",
    )


TELL: tuple[Tell[Any], ...] = (
    Tell(SchedulingAnnounced, announced),
    Tell(CurveDecided, curve_decided),
    Tell(ConsultationOpened, consultation_opened),
    Tell(CalibrationProposed, calibration_proposed),
    Tell(CalibrationCompleted, calibration_completed),
)

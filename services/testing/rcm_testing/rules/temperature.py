"""Temperature sources and their calibration (3.2)."""

from datetime import datetime

from rcm_contracts.calendar import in_words, trading_day
from rcm_contracts.outcomes import Refused, done
from rcm_contracts.paperwork import (
    AnswerCalibration,
    CalibrationRow,
    NameTemperatureSource,
    ProposeCalibration,
    RecordCalibrationResults,
    TemperatureSourceRow,
)
from rcm_testing.rules.case import Case, Ruling, find
from rcm_testing.rules.curves import refuse_unless_tested_generator


def source_of(case: Case) -> TemperatureSourceRow | None:
    return next(iter(case.book.temperature_sources.values()), None)


def name_source(case: Case, command: NameTemperatureSource) -> Ruling:
    """3.2.1."""
    refuse_unless_tested_generator(case, case.today)
    earlier = source_of(case)
    source = TemperatureSourceRow(
        id=f"temperature/{case.code}",
        facility=case.code,
        participant=case.owner(case.today),
        method=command.method,
        source=command.source,
        first_named_at=earlier.first_named_at if earlier else case.now,
    )
    return Ruling(case.put(source), done(f"{case.code}'s temperature is measured at {command.source}."))


def answer_due(case: Case, calibration: CalibrationRow) -> datetime:
    return case.market.business_days.within(2, calibration.proposed_at)


def propose(case: Case, command: ProposeCalibration) -> Ruling:
    """3.2.2 and 3.2.3."""
    day = trading_day(command.time)
    refuse_unless_tested_generator(case, day)
    source = source_of(case)
    if source and source.method != "scada":
        raise Refused("exempt", f"{case.code} uses a weather station, so it has no sensors to calibrate.")
    _refuse_if_past(case, command.time)
    calibration = CalibrationRow(
        id=f"CA{case.number}",
        facility=case.code,
        participant=case.owner(day),
        time=command.time,
        place=command.place,
        consultant=command.consultant,
        cost=command.cost,
        proposed_at=case.now,
    )
    message = f"{calibration.participant} is to answer by {in_words(answer_due(case, calibration))}."
    return Ruling(case.put(calibration), done(message, id=calibration.id))


def _refuse_if_past(case: Case, time: datetime) -> None:
    if time <= case.now:
        raise Refused("invalid", f"time: must be after {in_words(case.now)}")


def answer(case: Case, command: AnswerCalibration) -> Ruling:
    """3.2.4 and 3.2.5. A late answer is taken, and its obligation shows that it was late."""
    calibration = find(case.book.calibrations, command.calibration, "calibration")
    if calibration.status != "proposed":
        raise Refused("wrong_status", f"Calibration {calibration.id} is already {calibration.status}.")
    time = command.time or calibration.time
    if time == calibration.time:
        case = case.amend(calibration, status="accepted", answered_at=case.now)
    else:
        if command.danger is None:
            raise Refused(
                "not_for_safety", "Only a danger to people or equipment allows another time (3.2.5)."
            )
        _refuse_if_past(case, time)
        latest = case.market.business_days.within(10, calibration.proposed_at)
        if time > latest:
            raise Refused("too_late", f"Another time must be within 10 Business Days: by {in_words(latest)}.")
        case = case.amend(
            calibration, status="rescheduled", answered_at=case.now, time=time, danger=command.danger
        )
    return Ruling(case, done(f"The calibration is set for {in_words(time)}.", id=calibration.id))


def record_results(case: Case, command: RecordCalibrationResults) -> Ruling:
    """3.2.6."""
    calibration = find(case.book.calibrations, command.calibration, "calibration")
    if calibration.status == "completed":
        raise Refused("wrong_status", f"The results of calibration {calibration.id} have been sent.")
    received = command.received_at or case.now
    if not calibration.proposed_at <= received <= case.now:
        raise Refused("invalid", "received_at: must be between the proposal and now")
    case = case.amend(
        calibration,
        status="completed",
        results=command.results,
        results_received_at=received,
        results_sent_at=case.now,
    )
    return Ruling(case, done(f"The results have gone to {calibration.participant}.", id=calibration.id))

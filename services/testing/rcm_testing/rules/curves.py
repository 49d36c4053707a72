"""Updates to Temperature Dependence Curves, and consultation on them (3.1)."""

from datetime import date

from rcm_contracts.base import OPERATOR
from rcm_contracts.calendar import DAY, capacity_year, in_words, season_days
from rcm_contracts.outcomes import Refused, Working, done
from rcm_contracts.paperwork import (
    ConsultationRow,
    CurveSubmissionRow,
    DecideCurve,
    KeepCurve,
    Remark,
    SubmitCurve,
    SupplyCurveInformation,
)
from rcm_testing.rules.case import Case, Ruling, find
from rcm_testing.rules.ownership import curve_day

UNDECIDED = ("submitted", "information_requested")


def is_tested_against_temperature(case: Case, day: date) -> bool:
    return case.registered.on(day).needs_temperature and case.is_tested(day)


def refuse_unless_tested_generator(case: Case, day: date) -> None:
    """A battery with no curve owes none of this paperwork, but may take it up."""
    if not (case.registered.on(day).is_generator and case.is_tested(day)):
        raise Refused("exempt", f"{case.code} is not a generator that is tested against temperature.")


def submit(case: Case, command: SubmitCurve) -> Ruling:
    """3.1.1, 3.1.4 and 3.1.6. It replaces an undecided submission for the same occasion."""
    day = curve_day(case, command)
    refuse_unless_tested_generator(case, day)
    if command.season:
        deadline = case.market.business_days.before(10, season_days(command.season)[0])
        finding = f"A curve for {command.season} is due 10 Business Days before it: by {in_words(deadline)}."
        why = Working(clause="Testing 3.1.1", finding=finding)
        if case.now > deadline:
            raise Refused("late_notice", finding, why)
    else:
        _open_consultation(case, command.consultation or "")
        why = Working(clause="Testing 3.1.6", finding="A curve may be updated while a consultation is open.")
    case.refuse_if_flooded((s.submitted_at for s in case.book.curve_submissions.values()), "curves")
    occasion = command.season, command.consultation
    for earlier in case.book.curve_submissions.values():
        if earlier.status in UNDECIDED and (earlier.season, earlier.consultation) == occasion:
            case = case.amend(earlier, status="replaced")
    submission = CurveSubmissionRow(
        id=f"CS{case.number}",
        facility=case.code,
        participant=case.owner(day),
        season=command.season,
        consultation=command.consultation,
        curve=command.curve,
        report=command.report,
        submitted_at=case.now,
    )
    return Ruling(case.put(submission), done("The operator will review the curve.", why, id=submission.id))


def decide(case: Case, command: DecideCurve) -> Ruling:
    """3.1.2, 3.1.3 and 3.1.5."""
    submission = find(case.book.curve_submissions, command.submission, "curve submission")
    if submission.status not in UNDECIDED:
        raise Refused("wrong_status", f"Curve {submission.id} is already {submission.status}.")
    if command.reason:
        submission = _with_remark(case, submission, OPERATOR, command.reason)
    if command.decision == "ask":
        case = case.amend(submission, status="information_requested")
        message = "More information is asked for."
    elif command.decision == "reject":
        case = case.amend(submission, status="rejected", decided_at=case.now)
        message = "The curve is rejected."
    else:
        effective = season_days(submission.season)[0] if submission.season else case.today + DAY
        case = case.amend(submission, status="accepted", decided_at=case.now, effective=effective)
        if submission.consultation:
            consultation = case.book.consultations[submission.consultation]
            case = case.amend(
                consultation, status="curve_updated", closed_at=consultation.closed_at or case.now
            )
        message = f"The curve applies from Trading Day {effective}."
    return Ruling(case, done(message, id=submission.id))


def supply_information(case: Case, command: SupplyCurveInformation) -> Ruling:
    submission = find(case.book.curve_submissions, command.submission, "curve submission")
    if submission.status != "information_requested":
        raise Refused("wrong_status", f"No information is being asked for about curve {submission.id}.")
    case = case.amend(
        _with_remark(case, submission, submission.participant, command.information), status="submitted"
    )
    return Ruling(case, done("The operator will review the curve again.", id=submission.id))


def _with_remark(case: Case, submission: CurveSubmissionRow, by: str, text: str) -> CurveSubmissionRow:
    return submission.model_copy(
        update={"remarks": (*submission.remarks, Remark(at=case.now, by=by, text=text))}
    )


def _open_consultation(case: Case, key: str) -> ConsultationRow:
    consultation = find(case.book.consultations, key, "consultation")
    if consultation.status != "open":
        raise Refused("wrong_status", f"Consultation {key} is closed.")
    return consultation


def keep(case: Case, command: KeepCurve) -> Ruling:
    consultation = _open_consultation(case, command.consultation)
    case = case.amend(consultation, status="curve_kept", closed_at=case.now, note=command.note)
    return Ruling(case, done(f"{case.code} keeps its curve.", id=consultation.id))


def _changes(case: Case) -> list[date]:
    """The days on which credits held differ from the day before, within one Capacity Year."""
    facility = case.facility
    days = {step.effective for year in facility.assignments.values() for step in year.changes}
    days |= {limit.effective for limit in facility.limits}
    return [
        day
        for day in sorted(days)
        if capacity_year(day - DAY) == capacity_year(day) and facility.held(day - DAY) != facility.held(day)
    ]


def consult_on_changes(case: Case) -> Case:
    """3.1.6: each change opens a consultation, unless its year is over. Undoing the change withdraws it.

    One that was opened in time goes on following the register after its year, so that a slip cannot end it.
    """
    today, facility = case.today, case.facility
    changes = [day for day in _changes(case) if is_tested_against_temperature(case, day)]
    for consultation in case.book.consultations.values():
        if consultation.status == "open" and consultation.effective not in changes:
            case = case.amend(consultation, status="withdrawn", closed_at=case.now)
    for day in changes:
        known = case.book.consultations.get(key := f"CN-{case.code}-{day}")
        is_too_late = known is None and capacity_year(day) < capacity_year(today)
        is_answered = known is not None and known.status not in ("open", "withdrawn")
        if is_too_late or is_answered:
            continue
        consultation = ConsultationRow(
            id=key,
            facility=case.code,
            participant=case.owner(day),
            effective=day,
            credits_before=facility.held(day - DAY),
            credits_after=facility.held(day),
            opened_at=known.opened_at if known and known.status == "open" else case.now,
        )
        if consultation != known:
            case = case.put(consultation)
    return case

"""What can be done next about a row. These are only offers: the services decide."""

from collections.abc import Callable, Iterator
from typing import Any

from rcm_contracts.allocations import AllocationRow, ExcessRow, PositionRow, StandingListRow
from rcm_contracts.base import Row
from rcm_contracts.calendar import first_day, is_month
from rcm_contracts.catalogue import COMMANDS
from rcm_contracts.delivery import DeadLetter
from rcm_contracts.facilities import FacilityKind
from rcm_contracts.notifications import Delivery
from rcm_contracts.obligations import TESTING_DUTIES, Obligation
from rcm_contracts.outcomes import Sender
from rcm_contracts.paperwork import CalibrationRow, ConsultationRow, CurveSubmissionRow
from rcm_contracts.prudential import MarginRow
from rcm_contracts.registry_views import (
    CreditsRow,
    EntryRow,
    FacilityHistoryRow,
    FacilityRow,
    HolidayRow,
    OutageRow,
    ParameterRow,
    ParticipantRow,
    PriceRow,
    WindowRow,
)
from rcm_contracts.sweeps import DeadLetterCause
from rcm_contracts.testing import CapacityTestRow, ObservationRow, RetestRow, ReviewRow, SeasonRow
from rcm_gateway.console.buttons import Action, Edit, ToCheck

# The command that meets each duty, and the field that takes the duty's subject.
_MEETS = {
    "announce_scheduling": ("Announce", "announce_scheduling", "season"),
    "answer_calibration": ("Answer", "answer_calibration", "calibration"),
    "carried_over_test": ("Schedule", "schedule_test", "facility"),
    "decide_review": ("Decide", "decide_review", "test"),
    "look_at_flagged_test": ("Review", "request_review", "test"),
    "name_temperature_source": ("Name it", "name_temperature_source", "facility"),
    "publish_test_report": ("Publish", "publish_test_report", "quarter"),
    "supply_curve_information": ("Answer", "supply_curve_information", "submission"),
    "verification_evidence": ("Give evidence", "submit_evidence", "test"),
    "verification_test": ("Notify", "notify_activation", "facility"),
}


def _duty(row: Obligation, sender: Sender) -> Iterator[Action]:
    if row.status not in ("open", "overdue"):
        return
    if row.owed_by == str(sender):
        yield from _meeting(row)
    if row.duty in TESTING_DUTIES:
        yield Action("Waive", "waive_duty", obligation=row.id)


def _meeting(row: Obligation) -> Iterator[Action]:
    if row.duty in _MEETS:
        label, command, field = _MEETS[row.duty]
        yield Action(label, command, **{field: row.subject})
    elif row.duty == "publish_day_windows":
        yield Action("Publish", row.duty)
    elif row.duty == "amend_allocations":
        _, facility, period, _ = row.id.split("/")
        yield Action("Amend", row.duty, facility=facility, period=period)


def _allocation(row: AllocationRow, sender: Sender) -> Iterator[Action]:
    if sender.participant == row.recipient:
        if row.status == "submitted":
            yield Action("Accept", "accept_allocation", allocation=row.id)
        if row.status == "accepted" and row.reversal_requested:
            yield Action("Agree to reversal", "accept_reversal", allocation=row.id)
    if sender.participant == row.provider:
        if row.status in ("submitted", "approved"):
            yield Action("Withdraw", "withdraw_allocation", allocation=row.id)
        if row.status == "accepted" and not row.reversal_requested:
            yield Action("Request reversal", "request_reversal", allocation=row.id)


def _excess(row: ExcessRow, _: Sender) -> Iterator[Action]:
    if row.status == "open" and is_month(row.period):
        yield Action("Amend", "amend_allocations", facility=row.facility, period=row.period)


def _facility(row: FacilityRow, sender: Sender) -> Iterator[Action]:
    yield Action("Allocate credits", "submit_allocation", facility=row.facility)
    yield Edit("facility", facility=row.facility)
    yield Edit("credits", "Edit credits", facility=row.facility)
    if row.kind in (FacilityKind.DEMAND_SIDE_PROGRAMME, FacilityKind.INTERRUPTIBLE_LOAD):
        yield Edit("relevant_demand", "Edit Relevant Demand", facility=row.facility)
    yield Action("Schedule a test", "schedule_test", facility=row.facility)
    yield Action("Record an outage", "record_outage", facility=row.facility)
    yield Action("Transfer", "transfer_facility", facility=row.facility)
    if row.kind is FacilityKind.DEMAND_SIDE_PROGRAMME:
        yield Action("Notify an activation", "notify_activation", facility=row.facility)
        yield Action("Record a past Verification Test", "record_verification_test", facility=row.facility)
    if row.has_curve:
        yield Action("Submit a curve", "submit_curve", facility=row.facility)


def _entry(row: EntryRow, _: Sender) -> Iterator[Action]:
    if row.request and not row.undone:
        yield Action("Undo", "undo", request=row.request)


def _facility_span(row: FacilityHistoryRow, _: Sender) -> Iterator[Action]:
    yield Edit("facility", facility=row.facility, day=row.first_day or row.last_day)


def _credits(row: CreditsRow, _: Sender) -> Iterator[Action]:
    yield Edit("credits", facility=row.facility, day=first_day(row.period))


def _outage(row: OutageRow, _: Sender) -> Iterator[Action]:
    if not row.withdrawn:
        which = {"facility": row.facility, "kind": row.kind, "start": row.start.isoformat()}
        yield Edit("outage", **which)
        yield ToCheck("Withdraw", "record_outage", **which, intervals=row.intervals, mw=0, withdrawn="true")


def _edit(record: str, *key: str) -> Callable[[Row, Sender], Iterator[Action]]:
    """For a row that offers nothing else, by the fields that name it."""
    return lambda row, _: iter([Edit(record, **{name: getattr(row, name) for name in key})])


def _test(row: CapacityTestRow, _: Sender) -> Iterator[Action]:
    if row.status == "scheduled":
        yield Action("Record a delay", "record_delay", test=row.id)
        yield Action("Cancel the test", "cancel_test", test=row.id)
    if row.kind == "verification" and row.status != "cancelled":
        yield Action("Give evidence", "submit_evidence", test=row.id)
    if (row.kind, row.status) == ("second", "failed"):
        yield Action("Ask for a re-test", "request_retest", facility=row.facility)
    if row.status == "invalid" or (row.kind, row.status) == ("first", "failed"):
        yield Action("Schedule the next test", "schedule_test", facility=row.facility, fuel=row.fuel)
    if row.determined_at:
        yield Action("Ask for a review", "request_review", test=row.id)


def _season(row: SeasonRow, _: Sender) -> Iterator[Action]:
    if row.status in ("unverified", "test_failed"):
        yield Action("Schedule", "schedule_test", facility=row.facility, fuel=row.fuel)


def _retest(row: RetestRow, _: Sender) -> Iterator[Action]:
    yield Action("Schedule", "schedule_test", facility=row.facility)
    yield Action("Agree a date", "agree_retest_date", facility=row.facility)


def _review(row: ReviewRow, _: Sender) -> Iterator[Action]:
    if row.status == "open":
        yield Action("Decide", "decide_review", test=row.test)


def _curve(row: CurveSubmissionRow, _: Sender) -> Iterator[Action]:
    if row.status in ("submitted", "information_requested"):
        yield Action("Decide", "decide_curve", submission=row.id)
    if row.status == "information_requested":
        yield Action("Supply information", "supply_curve_information", submission=row.id)


def _consultation(row: ConsultationRow, _: Sender) -> Iterator[Action]:
    if row.status == "open":
        yield Action("Keep the curve", "keep_curve", consultation=row.id)
        yield Action("Submit a curve", "submit_curve", facility=row.facility, consultation=row.id)


def _calibration(row: CalibrationRow, _: Sender) -> Iterator[Action]:
    if row.status == "proposed":
        yield Action("Answer", "answer_calibration", calibration=row.id)
    if row.status != "completed":
        yield Action("Record results", "record_calibration_results", calibration=row.id)


def _delivery(row: Delivery, _: Sender) -> Iterator[Action]:
    if row.status in ("failed", "retrying"):
        yield Action("Send again", "resend_notice", delivery=row.id)


def _dead_letter(row: DeadLetter, _: Sender) -> Iterator[Action]:
    if row.status == "waiting":
        yield Action("Resend", "resend_dead_letter", dead_letter=row.id)
        yield Action("Discard", "discard_dead_letter", dead_letter=row.id)


def _dead_letter_cause(row: DeadLetterCause, _: Sender) -> Iterator[Action]:
    yield Action("Resend all", "resend_dead_letters", cause_id=row.cause_id)
    yield Action("Discard all", "discard_dead_letters", cause_id=row.cause_id)


def _observation(row: ObservationRow, _: Sender) -> Iterator[Action]:
    yield Action("Ask for a review", "request_review", test=row.id)


def _position(row: PositionRow, _: Sender) -> Iterator[Action]:
    if row.free > 0:
        yield Action("Allocate", "submit_allocation", facility=row.facility, period=row.period)


def _standing_list(row: StandingListRow, _: Sender) -> Iterator[Action]:
    yield Action("Edit", "set_standing_list", capacity_year=row.capacity_year)


_OFFERS: dict[type[Row], Callable[[Any, Sender], Iterator[Action]]] = {
    AllocationRow: _allocation,
    CalibrationRow: _calibration,
    CapacityTestRow: _test,
    ConsultationRow: _consultation,
    CreditsRow: _credits,
    CurveSubmissionRow: _curve,
    DeadLetter: _dead_letter,
    DeadLetterCause: _dead_letter_cause,
    Delivery: _delivery,
    EntryRow: _entry,
    ExcessRow: _excess,
    FacilityHistoryRow: _facility_span,
    FacilityRow: _facility,
    HolidayRow: _edit("holiday", "day"),
    MarginRow: _edit("position", "participant"),
    Obligation: _duty,
    ObservationRow: _observation,
    OutageRow: _outage,
    ParameterRow: _edit("parameter", "name", "day"),
    ParticipantRow: _edit("participant", "participant"),
    PositionRow: _position,
    PriceRow: _edit("price", "capacity_year", "facility"),
    RetestRow: _retest,
    ReviewRow: _review,
    SeasonRow: _season,
    StandingListRow: _standing_list,
    WindowRow: _edit("window", "period"),
}


def actions_on(row: Row, sender: Sender) -> list[Action]:
    offers = _OFFERS[type(row)](row, sender) if type(row) in _OFFERS else ()
    return [action for action in offers if sender.may_send(COMMANDS[action.command])]

from datetime import date

import pytest
from pydantic import ValidationError

from rcm_contracts import paperwork, testing_commands
from rcm_contracts.calendar import BusinessDays
from rcm_contracts.obligations import Obligation
from rcm_testing.rules import curves, publication, scheduling, temperature
from rcm_testing.rules.ledger import Ledger, reconcile
from tests.testing.desk import GENERATOR, PROGRAMME, Desk, refusal, when

FLAT = {"points": [[0, 100], [45, 100]], "interpolate": True}
CUT = {2023: {"original": 100, "changes": [{"effective": "2024-01-15", "credits": 80}]}}


def submit(desk, **occasion):
    return desk.do(
        curves.submit, paperwork.SubmitCurve(facility="F", curve=FLAT, report="Report 7", **occasion)
    )


def decide(desk, submission, decision):
    desk.do(
        curves.decide, paperwork.DecideCurve(submission=submission, decision=decision, reason="See notes")
    )


def at_zero(desk, day):
    return desk.case.facility.curve_on(date.fromisoformat(day)).points[0][1]


def test_curve_is_due_ten_business_days_before_its_season():
    # Good Friday is 29 March.
    desk = Desk(GENERATOR).at("2024-03-15T08:00")
    decide(desk, submit(desk, season="winter-2024"), "accept")
    assert (at_zero(desk, "2024-03-31"), at_zero(desk, "2024-04-01")) == (120, 100)
    assert refusal(submit, desk.at("2024-03-15T08:01"), season="winter-2024") == "late_notice"
    assert refusal(submit, Desk(PROGRAMME), season="winter-2024") == "exempt"


def test_rejected_curve_has_reasons_and_may_be_followed_by_another():
    desk = Desk(GENERATOR)
    first = submit(desk, season="winter-2024")
    with pytest.raises(ValidationError, match="reason is needed"):
        paperwork.DecideCurve(submission=first, decision="reject")
    decide(desk, first, "reject")
    assert (at_zero(desk, "2024-04-01"), refusal(decide, desk, first, "accept")) == (120, "wrong_status")
    decide(desk, submit(desk, season="winter-2024"), "accept")
    assert len(desk.told("adopt_curve")) == 1


def test_change_of_credits_opens_a_consultation_in_which_the_curve_may_change_mid_season():
    desk = Desk(GENERATOR).at("2024-01-10T09:00").register(assignments=CUT)
    (opened,) = desk.told("consultation_opened")
    decide(desk, submit(desk, consultation=opened.subject), "accept")
    assert (at_zero(desk, "2024-01-10"), at_zero(desk, "2024-01-11")) == (120, 100)
    assert desk.owed("consult_on_curve") == [(when("2024-01-25T00:00"), "met")]
    assert refusal(submit, desk, consultation=opened.subject) == "wrong_status"


def test_consultation_is_withdrawn_with_the_change_that_opened_it():
    desk = Desk(GENERATOR, assignments=CUT).register(**GENERATOR)
    assert [talk.status for talk in desk.case.book.consultations.values()] == ["withdrawn"]


def name_source(desk, method):
    desk.do(
        temperature.name_source, paperwork.NameTemperatureSource(facility="F", method=method, source="T1")
    )


def propose(desk):
    fields = {"time": "2024-02-12T10:00", "place": "Site", "consultant": "Calibrators", "cost": 900}
    return desk.do(temperature.propose, paperwork.ProposeCalibration(facility="F", **fields))


def test_temperature_source_is_due_before_the_capacity_year():
    desk = Desk(GENERATOR)
    assert desk.owed("name_temperature_source") == [(when("2023-10-01T08:00"), "open")]
    name_source(desk, "weather_station")
    assert (desk.owed("name_temperature_source")[0][1], refusal(propose, desk)) == ("met", "exempt")


def test_calibration_may_be_moved_only_for_safety_and_within_ten_business_days():
    desk = Desk(GENERATOR).at("2024-02-05T09:00")
    visit = propose(desk)

    def answer(**fields):
        desk.do(temperature.answer, paperwork.AnswerCalibration(calibration=visit, **fields))

    desk.at("2024-02-08T09:00")
    assert refusal(answer, time="2024-02-19T10:00") == "not_for_safety"
    assert refusal(answer, time="2024-02-20T10:00", danger="Crane overhead") == "too_late"
    answer(time="2024-02-19T10:00", danger="Crane overhead")
    assert desk.owed("answer_calibration") == [(when("2024-02-08T00:00"), "met_late")]


def test_calibration_results_are_due_five_business_days_from_receipt():
    desk = Desk(GENERATOR).at("2024-02-05T09:00")
    results = {"calibration": propose(desk), "results": "0.3 high", "received_at": "2024-02-13T09:00"}
    desk.at("2024-02-21T09:00").do(temperature.record_results, paperwork.RecordCalibrationResults(**results))
    assert desk.owed("send_calibration_results") == [(when("2024-02-21T00:00"), "met_late")]


def test_each_season_owes_an_announcement_and_each_quarter_a_report():
    board = publication.Noticeboard(since=when("2023-11-01T09:00")).with_met(
        "2023-Q4", when("2024-01-03T09:00")
    )
    owed = publication.duties(board, when("2024-04-01T08:00"), BusinessDays())
    assert [(duty.subject, f"{duty.due:%d %b}", duty.status) for duty in owed] == [
        ("2023-Q4", "16 Jan", "met"),
        ("2024-Q1", "16 Apr", "open"),
        ("winter-2024", "16 Apr", "open"),
        ("2024-Q2", "16 Jul", "open"),
    ]


REPORT = """\
Reserve Capacity Tests, 1 January 2024 to 31 March 2024
=======================================================

Published on 2 April 2024 under clause 4.25.11 of the Wholesale Electricity
Market Rules and step 5.5.2 of the Reserve Capacity Testing procedure. Dates
are Trading Days.

Facilities tested
-----------------
- F (P): 5 February 2024, on gas.
- F (P): 26 February 2024, on gas.

Delays
------
- F (P): 26 February 2024, on gas. Reason: Gas was curtailed.
"""


def test_quarterly_report_names_tests_and_delays_but_no_results():
    desk = Desk(GENERATOR)
    desk.run("2023-12-31", [50, 50])
    desk.run("2024-02-05", [40, 40])
    late = desk.run("2024-02-26", [40, 40])
    desk.do(scheduling.record_delay, testing_commands.RecordDelay(test=late, reason="Gas was curtailed."))
    assert publication.report("2024-Q1", [desk.case.book], when("2024-04-02T09:00")).text == REPORT


def test_deadline_is_put_back_but_never_brought_forward_and_a_duty_is_cancelled_when_its_cause_goes():
    fields = {"id": "x", "duty": "x", "step": "x", "owed_by": "P", "subject": "F", "description": "x"}
    ledger = reconcile(Ledger(), [], [Obligation(due="2024-02-05T00:00", **fields)]).ledger
    earlier, later = (Obligation(due=f"2024-02-{day}T00:00", **fields) for day in ("04", "06"))
    assert reconcile(ledger, [], [later]).shown == [later]
    assert reconcile(ledger, [], [earlier]).shown == []
    assert reconcile(ledger, [], [earlier.met(when("2024-02-04T09:00"))]).shown[0].status == "met"
    assert reconcile(Ledger(), [], [later.cancelled()]).shown == []
    assert [duty.status for duty in reconcile(ledger, []).shown] == ["cancelled"]

import pytest

from rcm_contracts import testing, testing_commands
from rcm_testing.rules import activations, scheduling
from tests.testing.desk import PROGRAMME, Desk, refusal, when


def failed_once(**standing):
    desk = Desk(PROGRAMME, **standing)
    desk.run("2024-02-05", [-18])
    return desk


@pytest.mark.parametrize(
    ("start", "decrease", "counts"),
    [
        ("2024-02-05T14:30", 20, True),
        ("2024-03-05T07:30", 25, True),
        ("2024-03-05T08:00", 20, False),
        ("2024-02-04T14:00", 20, False),
        ("2024-02-09T14:00", "19.999", False),
    ],
)
def test_dispatch_of_all_its_credits_within_28_days_is_the_second_test(start, decrease, counts):
    assert (failed_once().dispatch(start, decrease) is not None) == counts


def test_dispatch_is_no_test_of_an_interruptible_load():
    assert failed_once(kind="interruptible_load").dispatch("2024-02-09T14:00") is None


def test_dispatch_counts_although_the_first_tests_readings_came_after_it():
    desk = Desk(PROGRAMME)
    desk.schedule("2024-02-05T14:00", 1)
    desk.at("2024-02-12T09:00").dispatch("2024-02-09T17:00")
    desk.read("2024-02-09T17:00", [-17]).read("2024-02-05T14:00", [-18])
    assert [(t.kind, t.status) for t in desk.case.book.capacity_tests] == [
        ("first", "failed"),
        ("second", "failed"),
    ]
    assert desk.held("2024-02-14") == 16


def test_dispatch_does_not_displace_a_second_test_already_held():
    desk = failed_once()
    second = desk.schedule("2024-02-19T14:00", 1)
    assert desk.at("2024-02-21T09:00").dispatch("2024-02-21T14:00") is None
    assert desk[second].status == "scheduled"


def test_dispatch_issued_before_the_scheduled_test_begins_cancels_it_even_if_it_is_for_later():
    desk = failed_once()
    planned = desk.schedule("2024-02-19T14:00", 1)
    called = desk.at("2024-02-19T13:59").dispatch("2024-02-19T17:00")
    assert (desk[planned].status, desk[called].kind) == ("cancelled", "second")


def test_earliest_of_two_dispatches_is_the_second_test():
    desk = failed_once()
    called = desk.dispatch("2024-02-09T17:00")
    assert (desk.dispatch("2024-02-10T17:00"), desk[called].status) == (None, "scheduled")


def test_repeated_dispatch_is_the_same_test_and_a_smaller_one_undoes_it():
    desk = failed_once()
    test = desk.dispatch("2024-02-09T17:00", intervals=2)
    assert desk.dispatch("2024-02-09T17:00", intervals=2) == test
    assert desk.dispatch("2024-02-09T17:00", 5) is None
    _, undone, rest = desk.case.book.capacity_tests
    assert (undone.status, rest.status, rest.start) == ("cancelled", "scheduled", when("2024-02-09T17:30"))


def test_dispatch_is_a_test_only_within_certified_hours():
    desk = failed_once(availability={"starts": "12:00", "ends": "20:00"})
    assert desk.dispatch("2024-02-08T21:00") is None
    assert desk[desk.dispatch("2024-02-09T19:30", intervals=4)].intervals == 1


def test_dispatch_under_an_outage_is_no_test():
    desk = failed_once()
    desk.dispatch("2024-02-09T17:00")
    desk.settle(
        scheduling.note_outage(desk.case, "forced", testing.Span(start="2024-02-09T17:00", intervals=1))
    )
    assert [test.status for test in desk.case.book.capacity_tests] == ["failed", "cancelled"]


@pytest.mark.parametrize(("mwh", "status", "held"), [(-24, "passed", 20), ("-24.0001", "failed", 0)])
def test_verification_needs_a_tenth_of_the_credits(mwh, status, held):
    desk = Desk(PROGRAMME)
    assert desk[desk.verify("2023-10-16", mwh)].status == status
    assert (desk.held("2023-10-17"), desk.held("2023-10-18")) == (20, held)


def test_second_verification_is_measured_without_the_zero_and_is_the_last():
    desk = Desk(PROGRAMME)
    desk.verify("2023-10-16", -25)
    assert desk[desk.verify("2023-10-24", "-24.5")].status == "failed"
    assert (desk.held("2024-09-30"), len(desk.told("credits_changed"))) == (0, 1)
    assert refusal(desk.notify, "verification", "2023-11-20T14:00") == "no_tests_left"
    assert desk.notify("verification", "2024-10-14T14:00")


def test_no_second_verification_while_the_first_is_pending_or_passed():
    desk = Desk(PROGRAMME)
    desk.notify("verification", "2023-10-16T14:00")
    assert refusal(desk.notify, "verification", "2023-11-20T14:00") == "test_pending"
    desk.at("2023-10-17T09:00").read("2023-10-16T14:00", [-10])
    assert refusal(desk.notify, "verification", "2023-11-20T14:00") == "no_tests_left"


@pytest.mark.parametrize(
    ("registered", "due"),
    [
        ("2023-09-01T09:00", "2023-12-01T08:00"),
        ("2023-10-02T09:00", "2023-12-01T08:00"),
        ("2024-02-01T09:00", "2024-03-01T00:00"),
    ],
)
def test_verification_is_due_by_november_or_20_business_days_from_registration(registered, due):
    assert Desk(PROGRAMME, registered_at=registered).owed("verification_test") == [(when(due), "open")]


def test_evidence_is_owed_but_does_not_hold_up_the_result():
    desk = Desk(PROGRAMME)
    test = desk.verify("2023-10-16", -20)
    assert (desk[test].status, desk.owed("verification_evidence")[0][1]) == ("passed", "open")
    desk.do(
        activations.submit_evidence, testing_commands.SubmitEvidence(test=test, evidence="Site logs, 14:00")
    )
    assert [desk.owed(duty)[0][1] for duty in ("verification_evidence", "verification_test")] == [
        "met",
        "met",
    ]

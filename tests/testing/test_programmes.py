import pytest

from rcm_contracts import testing_commands
from rcm_testing.rules import activations, scheduling
from tests.testing.desk import GENERATOR, PROGRAMME, Desk, refusal, when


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


def test_repeated_dispatch_is_the_same_test_and_a_smaller_one_is_no_part_of_it():
    desk = failed_once()
    test = desk.dispatch("2024-02-09T17:00", intervals=2)
    assert desk.dispatch("2024-02-09T17:00", intervals=2) == test
    assert desk.dispatch("2024-02-09T17:00", 5) is None
    assert (desk[test].status, desk[test].start, desk[test].intervals) == (
        "scheduled",
        when("2024-02-09T17:30"),
        1,
    )


@pytest.mark.parametrize("order", [("17:00", "17:30"), ("17:30", "17:00")])
def test_adjacent_instructions_are_one_test_even_if_one_was_determined_alone(order):
    desk = failed_once().at("2024-02-12T09:00").read("2024-02-09T17:00", [-24, -15])
    (test,) = {desk.dispatch(f"2024-02-09T{clock}") for clock in order}
    assert (desk[test].intervals, desk[test].status, desk.case.book.limits) == (2, "passed", ())


def dispatched():
    """A mistyped instruction has displaced the second test, and cut the credits to 14 from 14 February."""
    desk = failed_once()
    planned = desk.schedule("2024-02-20T14:00", 1)
    desk.at("2024-02-12T09:00").read("2024-02-09T17:00", [-24])
    return desk, planned, desk.dispatch("2024-02-09T17:00")


def test_corrected_instruction_cancels_its_test_and_limit_and_reinstates_the_scheduled_one():
    desk, planned, called = dispatched()
    limits = desk.case.book.limits
    desk.at("2024-02-15T09:00").dispatch("2024-02-09T17:00", 2)
    assert (desk[called].status, desk[planned].status, desk.held("2024-02-14")) == (
        "cancelled",
        "scheduled",
        20,
    )
    assert desk.dispatch("2024-02-09T17:00") == called
    assert (desk[planned].status, desk.case.book.limits, desk.held("2024-02-14")) == ("cancelled", limits, 14)


def test_outage_or_register_only_flags_a_dispatch_that_is_determined():
    desk, _, called = dispatched()
    desk.outage("2024-02-09T17:00").register(kind="interruptible_load", assignments={2023: {"original": 200}})
    assert (desk[called].status, desk[called].flags) == (
        "failed",
        ("revised_data", "outage", "standing_data"),
    )
    desk.outage("2024-02-09T17:00", withdrawn=True).register(**PROGRAMME)
    assert (desk[called].flagged, desk.held("2024-02-14"), desk.owed("look_at_flagged_test")) == (
        False,
        14,
        [],
    )


def test_dispatch_that_the_operator_cancelled_as_a_test_stays_cancelled():
    desk = failed_once()
    called = desk.dispatch("2024-02-09T17:00")
    desk.do(scheduling.cancel, testing_commands.CancelTest(test=called, reason="It was recalled"))
    assert [test.status for test in desk.case.book.capacity_tests] == ["failed", "cancelled"]


def test_dispatch_for_a_generator_brings_a_warning():
    desk = Desk(GENERATOR)
    desk.dispatch("2024-02-09T17:00")
    assert "not a Demand Side Programme" in desk.answer.warnings[0]


def test_dispatch_is_a_test_only_within_certified_hours():
    desk = failed_once(availability={"starts": "12:00", "ends": "20:00"})
    assert desk.dispatch("2024-02-08T21:00") is None
    assert desk[desk.dispatch("2024-02-09T19:30", intervals=4)].intervals == 1


def test_dispatch_under_an_outage_is_no_test():
    desk = failed_once()
    desk.dispatch("2024-02-09T17:00")
    desk.outage("2024-02-09T17:00")
    assert [test.status for test in desk.case.book.capacity_tests] == ["failed", "cancelled"]
    desk.outage("2024-02-09T17:00", withdrawn=True)
    assert [test.status for test in desk.case.book.capacity_tests] == ["failed", "scheduled"]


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


def record(desk, day, result, **more):
    fields = {"start": f"{day}T14:00", "intervals": 1, "result": result, "evidence": "File 12", **more}
    return desk.do(
        activations.record_verification, testing_commands.RecordVerificationTest(facility="F", **fields)
    )


def test_verification_from_before_go_live_meets_the_duty_and_counts_as_the_years():
    desk = Desk(PROGRAMME, registered_at="2024-02-01T09:00").at("2024-02-01T09:00")
    assert refusal(record, desk, "2024-02-01", "passed") == "invalid"
    assert refusal(record, desk, "2023-10-16", "failed", determined_on="2023-10-15") == "invalid"
    record(desk, "2023-10-16", "failed", determined_on="2023-10-18")
    passed = record(desk, "2023-11-06", "passed", determined_on="2023-11-08")
    assert [desk.held(day) for day in ("2023-10-19", "2023-10-20", "2023-11-10")] == [20, 0, 20]
    assert (desk.owed("verification_test")[0][1], desk[passed].flagged) == ("met", False)
    assert refusal(desk.notify, "verification", "2024-02-20T14:00") == "no_tests_left"


def test_dispatch_that_only_a_slip_in_the_credits_made_a_test_is_none_once_that_is_undone():
    desk = failed_once()
    planned = desk.schedule("2024-02-20T14:00", 1)
    desk.at("2024-02-12T09:00").read("2024-02-09T17:00", [-24]).dispatch("2024-02-09T17:00", 10)
    assert desk.register(assignments={2023: {"original": 10}}).case.book.limits
    assert (desk.register(**PROGRAMME).case.book.limits, desk[planned].status) == ((), "scheduled")


@pytest.mark.parametrize("corrected", ["2024-02-09T17:00", "2024-02-09T17:30"])
def test_what_a_correction_leaves_of_a_lesser_dispatch_is_no_test_once_the_slip_is_undone(corrected):
    desk = failed_once()
    desk.at("2024-02-12T09:00").read("2024-02-09T17:00", [-24, -24]).dispatch("2024-02-09T17:00", 10, 2)
    desk.dispatch(corrected, 0)
    assert desk.register(assignments={2023: {"original": 10}}).case.book.limits
    assert desk.register(**PROGRAMME).case.book.limits == ()

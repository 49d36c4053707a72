"""A facility's tests and limits stay with it, and each owner has only its own days."""

import pytest

from rcm_contracts import testing_commands
from rcm_testing.rules import ownership
from tests.testing.desk import GENERATOR, PROGRAMME, Desk, refusal


@pytest.fixture
def sold():
    """P's two failures leave 90 credits from 21 February, and the plant is Q's from 1 March."""
    desk = Desk(GENERATOR)
    desk.run("2024-02-05", [40, 45])
    second = desk.run("2024-02-19", [42, 42])
    return desk.transfer("Q", "2024-03-01"), second


def test_new_owner_is_told_once_of_a_limit_on_its_days(sold):
    desk, _ = sold
    _, told = desk.at("2024-03-02T09:00").told("credits_changed")
    assert (told.later_owner, str(told.effective), told.held, told.next_step) == (
        "Q",
        "2024-03-01",
        90,
        "retest",
    )


def test_each_owner_is_told_of_its_own_days_when_a_review_moves_the_limit(sold):
    desk, second = sold
    desk.at("2024-03-10T09:00").read("2024-02-19T14:00", [48, 48]).review(second, "redetermine")
    told = [[(str(x.last_day), x.credits) for x in e.credits] for e in desk.told("credits_changed")[-2:]]
    assert told == [[("2024-02-29", 100)], [("2024-03-11", 100), ("2024-09-30", 96)]]


def test_participant_acts_only_on_its_own_days(sold):
    desk, second = sold
    retest = testing_commands.RequestRetest(facility="F")
    review = testing_commands.RequestReview(test=second, reason="It looks wrong")
    assert refusal(ownership.refuse_unless_owner, desk.case, retest, "Q") == "forbidden"
    case = desk.at("2024-03-01T08:00").case
    ownership.refuse_unless_owner(case, retest, "Q")
    ownership.refuse_unless_owner(case, review, "P")
    assert refusal(ownership.refuse_unless_owner, case, retest, "P") == "forbidden"
    assert refusal(ownership.refuse_unless_owner, case, review, "Q") == "not_found"


def test_corrected_owner_takes_the_rows_and_duties_and_an_undo_gives_them_back(sold):
    desk, _ = sold
    before = list(ownership.rows(desk.case))
    desk.transfer("R", "2023-01-01")
    assert {row.participant for row in ownership.rows(desk.case)} == {"R"}
    assert desk.duty("determine_test").participant == "R"
    assert list(ownership.rows(desk.transfer("P", "2023-01-01").case)) == before


def test_new_owner_is_told_of_a_test_that_is_set_for_its_days():
    desk = Desk(GENERATOR)
    desk.schedule("2024-02-05T14:00")
    assert [e.test.participant for e in desk.transfer("Q", "2024-02-01").told("test_scheduled")] == ["P", "Q"]


def test_dispatch_is_divided_where_the_facility_changes_hands():
    desk = Desk(PROGRAMME).transfer("Q", "2024-02-10")
    desk.dispatch("2024-02-10T07:00", intervals=5)
    assert [(row.participant, row.intervals) for row in ownership.rows(desk.case)] == [("P", 2), ("Q", 3)]


def test_overdue_duty_passes_to_the_owner_who_can_still_perform_it():
    desk = Desk(PROGRAMME).transfer("Q", "2024-02-10")
    assert desk.at("2024-02-10T07:59").duty("verification_test").owed_by == "P"
    assert desk.at("2024-02-10T08:00").duty("verification_test").owed_by == "Q"

"""A casebook of format 1 had only its rows, and their limits keep their figures."""

from decimal import Decimal

import pytest

from rcm_testing.rules import released
from tests.testing.desk import GENERATOR, PROGRAMME, Desk


def upgrade(desk, case):
    desk.case = released.adopt(case.record(bookings={}, determinations=(), limited_owners={}), [])
    desk.sent.clear()
    return desk.settle(desk.case)


def reduced():
    desk = Desk(GENERATOR)
    return desk, desk.run("2024-02-05", [40, 45]), desk.run("2024-02-19", [42, 42])


def test_limit_that_the_rules_still_give_is_left_as_it_is():
    desk, _, _ = reduced()
    tests = desk.case.book.tests
    assert (upgrade(desk, desk.case).case.book.tests, desk.sent) == (tests, [])


@pytest.mark.parametrize(("decision", "held"), [("no_error", 84), ("redetermine", 90), ("invalid", 100)])
def test_limit_that_differs_is_kept_and_flagged_until_a_review_changes_it(decision, held):
    desk, _, second = reduced()
    lower = desk[second].limit.model_copy(update={"credits": Decimal(84)})
    upgrade(desk, desk.case.amend(desk[second], limit=lower))
    assert (desk.held("2024-02-21"), desk[second].flags, desk.sent) == (84, ("limit",), [])
    desk.at("2024-06-01T09:00").review(second, decision)
    assert (desk.held("2024-02-21"), desk.duty("look_at_flagged_test").status) == (held, "met_late")


def test_kept_limit_goes_with_the_failure_that_it_rests_on():
    desk, first, second = reduced()
    lower = desk[second].limit.model_copy(update={"credits": Decimal(84)})
    upgrade(desk, desk.case.amend(desk[second], limit=lower)).review(first, "invalid")
    assert (desk.held("2024-02-21"), desk[second].flagged) == (100, False)


def test_test_whose_dispatch_was_corrected_keeps_its_limit_and_is_flagged():
    desk = Desk(PROGRAMME)
    desk.run("2024-02-05", [-18])
    called = desk.at("2024-02-12T09:00").read("2024-02-09T17:00", [-24]).dispatch("2024-02-09T17:00")
    (instruction,) = desk.case.book.dispatches.values()
    upgrade(desk, desk.case.amend(instruction, decrease=Decimal(2)))
    assert (desk.held("2024-02-14"), desk[called].flags, desk.sent) == (14, ("instruction",), [])

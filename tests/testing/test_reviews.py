import pytest

from rcm_contracts import testing_commands
from rcm_testing.rules import reviews
from tests.testing.desk import GENERATOR, PROGRAMME, Desk, refusal


@pytest.fixture
def reduced():
    """90 credits from 21 February. It is now the 26th, so a review's limit starts on the 28th."""
    desk = Desk(GENERATOR)
    first, second = desk.run("2024-02-05", [40, 45]), desk.run("2024-02-19", [42, 42])
    return desk.at("2024-02-26T09:00"), first, second


def held(desk, *days):
    return [desk.held(f"2024-{day}") for day in days]


def test_revised_data_only_flags_a_determined_test(reduced):
    desk, _, second = reduced
    assert not desk.read("2024-02-19T14:00", ["42.000", 42])[second].flagged
    test = desk.read("2024-02-19T14:00", [50, 50])[second]
    assert (test.status, test.flagged, test.evidence[0].mw, test.revised_evidence[0].mw) == (
        "failed",
        True,
        84,
        100,
    )
    assert (held(desk, "02-21"), len(desk.told("test_flagged"))) == ([90], 1)
    assert not desk.read("2024-02-19T14:00", [42, 42])[second].flagged


def test_revised_credits_flag_it_too(reduced):
    desk, first, _ = reduced
    assert desk.register(assignments={2023: {"original": 95}})[first].flagged


def test_finding_no_error_changes_nothing(reduced):
    desk, _, second = reduced
    tests = desk.read("2024-02-19T14:00", [50, 50]).case.book.tests
    desk.review(second, "no_error")
    assert (desk.case.book.tests, desk.owed("decide_review")[0][1]) == (tests, "met")
    assert desk.owed("look_at_flagged_test")[0][1] == "met"
    assert desk.read("2024-02-19T14:00", [51]).owed("look_at_flagged_test")[1][1] == "open"


@pytest.mark.parametrize(
    ("day", "mwh", "credits"),
    [("19", [50, 50], 100), ("19", [48, 48], 96), ("05", [50, 50], 100), ("05", [30, 30], 84)],
)
def test_old_limit_goes_from_its_first_day_and_the_new_starts_two_days_on(reduced, day, mwh, credits):
    desk, first, second = reduced
    desk.read(f"2024-02-{day}T14:00", mwh).review(first if day == "05" else second, "redetermine")
    assert held(desk, "02-21", "02-27", "02-28") == [100, 100, credits]
    assert desk.told("credits_changed")[-1].held == credits


def test_second_test_takes_the_place_of_an_invalid_first(reduced):
    desk, first, second = reduced
    desk.review(first, "invalid")
    assert (desk[second].kind, held(desk, "02-21", "03-30")) == ("first", [100, 100])
    assert refusal(desk.request_retest) == "no_reduction"
    assert refusal(desk.schedule, "2024-03-03T14:00") == "too_early"
    assert desk[desk.run("2024-03-04", [40, 40])].limit.credits == 84


def test_dispatch_with_no_result_is_no_test_once_the_first_is_invalid():
    desk = Desk(PROGRAMME)
    first, planned = desk.run("2024-02-05", [-18]), desk.schedule("2024-02-20T14:00", 1)
    called = desk.dispatch("2024-02-09T17:00")
    desk.review(first, "invalid")
    assert [(desk[t].kind, desk[t].status) for t in (planned, called)] == [
        ("first", "scheduled"),
        ("second", "cancelled"),
    ]


@pytest.mark.parametrize(
    ("day", "kind", "credits"),
    [("02-18", "first", 100), ("02-19", "second", 90), ("03-04", "second", 90), ("03-05", "first", 100)],
)
def test_scheduled_test_becomes_the_second_when_the_first_is_found_to_have_failed(day, kind, credits):
    desk = Desk(GENERATOR)
    first, later = desk.run("2024-02-05", [50, 50]), desk.schedule(f"2024-{day}T14:00")
    desk.read("2024-02-05T14:00", [40, 45]).review(first, "redetermine")
    desk.at("2024-03-06T09:00").read(f"2024-{day}T14:00", [42, 42], [41, 41])
    assert (desk[later].kind, desk.held("2024-03-08")) == (kind, credits)


def test_invalid_second_test_is_owed_again(reduced):
    desk, _, second = reduced
    desk.review(second, "invalid")
    assert desk.owed("second_test")[0][1] == "open"
    assert desk[desk.schedule("2024-02-29T14:00")].kind == "second"


def test_scheduled_second_test_is_cancelled_when_the_first_is_found_to_have_passed():
    desk = Desk(GENERATOR)
    first, second = desk.run("2024-02-05", [40, 45]), desk.schedule("2024-02-19T14:00")
    desk.read("2024-02-05T14:00", [50, 50]).review(first, "redetermine")
    assert (desk[first].flagged, desk[second].status, desk.owed("second_test")) == (False, "cancelled", [])


def test_review_of_the_second_test_does_not_override_the_retest(reduced):
    desk, _, second = reduced
    desk.request_retest()
    retest = desk.run("2024-02-27", [49, 49])
    desk.at("2024-03-05T09:00").read("2024-02-19T14:00", [46, 46]).review(second, "redetermine")
    assert held(desk, "02-21", "02-29", "03-07") == [100, 98, 98]
    desk.review(retest, "invalid")
    assert held(desk, "02-29", "03-07") == [100, 92]


def test_retest_is_disregarded_when_its_reduction_goes(reduced):
    desk, first, _ = reduced
    desk.request_retest()
    desk.run("2024-02-27", [30, 30])
    desk.review(first, "invalid")
    assert (desk.case.book.limits, refusal(desk.request_retest)) == ((), "no_reduction")


def test_invalid_verification_lifts_the_zero_and_is_not_counted():
    desk = Desk(PROGRAMME)
    first, second = desk.verify("2023-10-16", -25), desk.verify("2023-10-24", -25)
    desk.at("2023-11-01T09:00").review(first, "invalid")
    assert (desk.held("2023-10-25"), desk.held("2023-10-26")) == (20, 0)
    assert desk[desk.verify("2023-11-20", -20)].follows == second
    assert desk.held("2023-11-22") == 20


def test_second_verification_is_disregarded_when_the_first_is_found_to_have_passed():
    desk = Desk(PROGRAMME)
    first, _ = desk.verify("2023-10-16", -25), desk.verify("2023-10-24", -25)
    desk.read("2023-10-16T14:00", [-20]).review(first, "redetermine")
    assert desk.case.book.limits == ()


def test_review_that_confirms_either_verification_does_not_bring_the_zero_back():
    desk = Desk(PROGRAMME)
    for test in reversed([desk.verify("2023-10-16", -25), desk.verify("2023-10-24", -20)]):
        desk.at("2023-11-10T09:00").review(test, "redetermine")
        assert (desk.held("2023-10-26"), desk.held("2023-11-12")) == (20, 20)


def test_review_needs_a_result_and_a_decision_needs_a_request(reduced):
    desk, first, _ = reduced
    assert refusal(desk.review, desk.schedule("2024-03-20T14:00"), "no_error") == "wrong_status"
    assert refusal(desk.review, "T99", "no_error") == "not_found"
    decision = testing_commands.DecideReview(test=first, decision="invalid", reason="Because")
    assert refusal(desk.do, reviews.decide, decision) == "no_review"
    assert refusal(desk.register(curve=None).review, first, "redetermine") == "data_missing"
    assert refusal(desk.review, first, "no_error") == "review_pending"


def test_retest_keeps_its_old_effect_until_the_reviews_starts(reduced):
    desk, _, _ = reduced
    desk.request_retest()
    retest = desk.run("2024-02-27", [49, 49])
    desk.at("2024-06-10T09:00").read("2024-02-27T14:00", [40, 40]).review(retest, "redetermine")
    assert held(desk, "02-28", "02-29", "06-11", "06-12") == [90, 98, 98, 80]


def test_retest_answers_an_earlier_reduction_when_the_later_one_goes(reduced):
    desk, _, _ = reduced
    desk.run("2024-04-02", [40, 40])
    later = desk.run("2024-04-16", [40, 40])
    desk.request_retest()
    desk.run("2024-04-20", [49, 49])
    desk.read("2024-04-16T14:00", [50, 50]).review(later, "redetermine")
    assert held(desk, "04-18", "04-22") == [90, 98]


def test_slip_in_the_credits_leaves_the_limit_as_it_was_once_undone(reduced):
    desk, _, _ = reduced
    book = desk.case.book
    desk.register(assignments={2023: {"original": 10}}).register(assignments={}).register(**GENERATOR)
    assert desk.case.book.tests == book.tests


def test_outage_that_a_review_has_weighed_flags_it_no_longer(reduced):
    desk, _, second = reduced
    desk.outage("2024-02-19T14:00").review(second, "redetermine")
    assert (desk[second].flagged, desk.owed("look_at_flagged_test")[0][1]) == (False, "met")

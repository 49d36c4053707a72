from rcm_contracts.notifications import Event
from rcm_contracts.testing import ObservationRow
from rcm_notifications.rules.notices import notices_for
from tests.testing.desk import GENERATOR, Desk


def notices(desk, kind):
    events = [message for message in desk.sent if isinstance(message, Event)]
    told = [notice for event in events for notice in notices_for(event, desk.case.now, ["P", "Q"], "origin")]
    assert {notice.recipient for notice in told} == {"P"}
    return [notice for notice in told if notice.kind == kind]


def test_participant_alone_gets_each_result_with_its_figures():
    desk = Desk(GENERATOR)
    desk.run("2024-02-05", [55, 40], ["20.5", 41])
    desk.run("2024-02-19", [50, 50])
    (failed,), (passed,) = notices(desk, "test_failed"), notices(desk, "test_passed")
    assert (failed.step, passed.step) == ("Testing 5.2.3", "Testing 5.2.4")
    assert "A second test follows, on a Trading Day from 2024-02-19 to 2024-03-04." in failed.text
    assert failed.figures[1:] == (
        ("2024-02-05T14:00:00+08:00", "110", "20.5", "100.000", "", "110.000000", "100.000", "met"),
        ("2024-02-05T14:30:00+08:00", "80", "41.0", "100.000", "", "100.000000", "80.000", "not_met"),
    )


def test_reduction_is_told_with_its_level_and_date_and_so_is_its_withdrawal():
    desk = Desk(GENERATOR)
    desk.run("2024-02-05", [45, 40])
    desk.review(desk.run("2024-02-19", [40, 40]), "invalid")
    assert [(notice.step, notice.title) for notice in notices(desk, "credits_changed")] == [
        ("Testing 5.3.1", "F holds 90.000 credits from 2024-02-21"),
        ("Testing 7.1.3", "F holds 100.000 credits from 2024-02-21"),
    ]
    assert [notice.reason for notice in notices(desk, "review_decided")] == ["invalid"]


def test_result_that_comes_late_promises_no_test_in_the_past():
    desk = Desk(GENERATOR, assignments={2023: {"original": 100}, 2024: {"original": 100}})
    test = desk.schedule("2024-02-05T14:00")
    desk.at("2024-06-03T09:00").read("2024-02-05T14:00", [40, 40], [41, 41])
    desk.at("2024-10-03T09:00").review(test, "redetermine")
    in_june, in_october = notices(desk, "test_failed")
    assert "It is too late for a second test, so the first is to be held again." in in_june.text
    assert "second test" not in in_october.text


def test_result_states_the_credits_that_follow_and_arithmetic_that_reaches_them():
    desk = Desk(GENERATOR)
    desk.run("2024-02-05", [40, 40])
    desk.run("2024-02-19", [49, 45], ["20.5", "20.5"])
    failed = notices(desk, "test_failed")[-1]
    assert (
        "100.000 from Trading Day 2024-02-19 to 2024-02-20; 89.090 from Trading Day 2024-02-21" in failed.text
    )
    assert [working.arithmetic for working in failed.explanation[-2:]] == [
        "98 x 100 / 110 = 89.090909… MW",
        "min(max(80.000, 89.090), 100.000) = 89.090",
    ]


def test_retest_is_offered_only_while_it_can_be_asked_for():
    desk = Desk(GENERATOR)
    for days in (("02-05", "02-19"), ("04-05", "04-19")):
        for day in days:
            desk.run(f"2024-{day}", [40, 40])
        if not desk.case.book.retests:
            desk.request_retest()
            desk.run("2024-02-22", [50, 50])
    assert ["You may ask" in notice.text for notice in notices(desk, "credits_changed")] == [
        True,
        False,
        False,
    ]


def test_limit_above_another_fuels_is_explained_as_far_as_the_credits_held():
    desk = Desk(GENERATOR, fuels=["gas", "oil"])
    for day, fuel, mwh in (("05", "oil", 42), ("06", "gas", 46), ("19", "oil", 42), ("20", "gas", 46)):
        desk.run(f"2024-02-{day}", [mwh, mwh], fuel=fuel)
    notice = notices(desk, "credits_changed")[-1]
    assert notice.title == "F holds 84.000 credits from 2024-02-22"
    assert notice.explanation[-1].arithmetic == "min(100.000, 84.000, 92.000) = 84.000"
    assert "a limit of 92.000 from 2024-02-22, but another limit" in notices(desk, "test_failed")[-1].text


def test_revised_result_is_flagged_with_its_figures_and_its_new_limit_replaces_the_old():
    desk = Desk(GENERATOR)
    desk.run("2024-02-05", [40, 40])
    second = desk.run("2024-02-19", [45, 45])
    desk.at("2024-02-26T09:00").read("2024-02-19T14:00", [48, 48], [41, 41])
    (flagged,) = notices(desk, "test_flagged")
    assert "gives 96.000 MW, where its capability was 90.000 MW" in flagged.text
    assert flagged.text.endswith("90.000 from Trading Day 2024-02-21 to 2024-09-30.")

    desk.review(second, "redetermine")
    desk.review(second, "invalid")
    assert "the result is still failed." in notices(desk, "review_decided")[0].text
    _, replaced, withdrawn = notices(desk, "credits_changed")
    assert "takes the place of the same test's earlier limit of 90.000 from 2024-02-21." in replaced.text
    assert "limit of 96.000 from 2024-02-28 is withdrawn." in withdrawn.text


def test_fuels_with_no_observation_share_a_sentence():
    desk = Desk(GENERATOR, fuels=["gas", "oil"])
    desk.schedule("2024-02-05T14:00", fuel="gas")
    (event,) = desk.told("test_scheduled")
    unseen = {
        "facility": "F",
        "participant": "P",
        "season": "summer-2023",
        "interval": None,
        "evidence": None,
    }
    rows = [ObservationRow(id=fuel, fuel=fuel, passed=False, **unseen) for fuel in ("gas", "oil")]
    (notice,) = notices_for(event.model_copy(update={"observations": rows}), desk.case.now, ["P"], "")
    assert notice.text.endswith("as follows. On gas or oil, it has no interval that could be judged.")

from rcm_contracts.notifications import Event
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
    assert "A second test follows" in failed.text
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

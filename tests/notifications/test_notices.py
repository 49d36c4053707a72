from rcm_contracts.base import EVERYONE
from rcm_contracts.catalogue import MESSAGES
from rcm_contracts.notifications import Event
from rcm_notifications.rules.notices import TOLD, notices_for
from rcm_notifications.rules.tell import Draft, Tell
from rcm_notifications.rules.wording import deadline_in_words
from tests.notifications.endpoints import notice

NOW = notice().issued_at


class Announced(Event):
    pass


def announce(monkeypatch, origin):
    draft = Draft(recipient=EVERYONE, kind="announced", step="Testing 2.1.2", title="Title", text="Text")
    monkeypatch.setitem(TOLD, Announced, Tell(Announced, lambda _: [draft]))
    return notices_for(Announced(subject="summer-2021"), NOW, {"RETAIL", "GENCO"}, origin)


def test_every_event_has_a_rule_for_who_is_told():
    assert set(TOLD) == {message for message in MESSAGES.values() if issubclass(message, Event)}


def test_notice_to_everyone_is_one_for_each_participant(monkeypatch):
    assert [notice.audience() for notice in announce(monkeypatch, "first")] == [("GENCO",), ("RETAIL",)]


def test_ids_repeat_for_the_same_event_but_not_for_another_that_says_the_same(monkeypatch):
    first, again, second = (announce(monkeypatch, origin) for origin in ("first", "first", "second"))
    assert first == again
    assert len({notice.id for notice in first + second}) == 4


def test_deadline_at_midnight_names_the_day_that_it_ends():
    assert deadline_in_words(NOW) == "09:00 on 21 April 2022"
    assert deadline_in_words(NOW.replace(day=1, hour=0)) == "00:00 on 1 April 2022 (the end of 31 March)"

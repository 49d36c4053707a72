"""What is published, who may read it, and what the example makes of it."""

import ast
import json
import runpy
import sys
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from rcm_cli.errors import Trouble
from rcm_cli.provisioning.acls import acls
from rcm_cli.schemas import documents
from rcm_contracts.allocations import AllocationRow
from rcm_contracts.base import Row
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.events import PUBLISHED, PUBLISHED_BY, RepublishEvents, without_secrets
from rcm_contracts.registry_views import HolidayRow, ParticipantRow
from rcm_contracts.standing import Market
from rcm_contracts.topics import EVENT_TOPICS, GATEWAY, REGISTRY
from rcm_gateway.stamping import SEQUENCER_LANE
from rcm_runtime import event_store
from rcm_runtime.event_relay import as_shown
from rcm_runtime.routing import lane_of
from rcm_runtime.work import Cause, LaneState, Work
from tests.runtime.rig import NOON
from tests.support.settlement import EXAMPLE

Settlement = runpy.run_path(str(EXAMPLE))["Settlement"]


def test_every_stored_view_is_published_or_known_to_be_left_out():
    stored = {view for view, row in VIEWS.items() if row.key is not Row.key}
    left_out = {"metering", "seasons", "lanes", "deliveries", "dead_letters", "uploads"}
    assert stored - PUBLISHED.keys() == left_out
    assert PUBLISHED_BY.keys() == EVENT_TOPICS.keys()


@pytest.mark.parametrize(
    ("webhook", "shown"),
    [
        ("https://user:word@hooks.example:8443/T0/token?key=1#part", "https://hooks.example:8443/"),
        ("http://[::1]/token", "http://[::1]/"),
        (None, None),
    ],
)
def test_webhook_is_cut_down_to_its_origin(webhook, shown):
    row = ParticipantRow(participant="A", name="A", email=None, webhook=webhook)
    assert without_secrets(row) == row.model_copy(update={"webhook": shown})


def test_each_change_has_the_time_of_its_own_cause():
    work = Work(REGISTRY, 0, None, LaneState(), Market())
    times = [NOON.replace(hour=hour) for hour in (13, 14, 15)]
    work.cause = Cause(times[0])
    work.show(HolidayRow(day=date(2022, 5, 2), holiday=True))
    work.cause = Cause(times[1])
    work.hide(HolidayRow, "2022-05-03")
    work.cause = Cause(times[2])
    assert [change.at for change in event_store.changes(work)] == times[:2]


@pytest.mark.parametrize(
    ("view", "document"),
    [("holidays", '{"day":"2022-05-02","holiday":true,"new":1}'), ("holidays", "{}"), ("new", '{"new":1}')],
)
def test_event_stored_by_a_later_release_is_published_whole(view, document):
    assert as_shown(view, document) == document


def test_republishing_goes_by_the_sequencer_and_names_a_view_without_events():
    assert lane_of(GATEWAY, RepublishEvents().routing_key()) == SEQUENCER_LANE
    with pytest.raises(ValidationError, match="net_credits has none"):
        RepublishEvents(view="net_credits")


@pytest.mark.parametrize(("consumer", "group"), [("books", "books"), ("books:ledger", "ledger")])
def test_consumer_gains_only_the_right_to_read_events(consumer, group):
    gained = set(acls("rcm", consumers=[consumer])) - set(acls("rcm"))
    assert set(map(str, gained)) == {
        f"User:books READ GROUP {group}",
        *(f"User:books READ TOPIC rcm.{service}.events.v1" for service in PUBLISHED_BY),
    }


@pytest.mark.parametrize("consumer", ["", "*", "books:", "books:*", "books:rcm.testing"])
def test_consumer_must_be_one_user_in_a_group_of_its_own(consumer):
    with pytest.raises(Trouble, match="--consumer"):
        list(acls("rcm", consumers=[consumer]))


def test_asyncapi_has_each_services_events():
    api = json.loads(documents()["asyncapi.json"])
    for service, rows in PUBLISHED_BY.items():
        channel = api["channels"][f"{service}.events"]
        assert channel["address"] == f"rcm.{service}.events.v1"
        assert channel["messages"].keys() == {f"rcm.{row.view}" for row in rows}
        assert channel["messages"].keys() <= api["components"]["messages"].keys()


def test_example_imports_only_the_contracts_and_faststream():
    imported = {
        (getattr(node, "module", None) or alias.name).partition(".")[0]
        for node in ast.walk(ast.parse(EXAMPLE.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    assert imported - sys.stdlib_module_names == {"faststream", "rcm_contracts"}


PARTIES = st.sampled_from("ABC")
ALLOCATIONS = st.builds(
    AllocationRow,
    id=st.just(""),
    facility=st.just("F"),
    provider=PARTIES,
    recipient=PARTIES,
    period=st.just("2022-04"),
    credits=st.integers(0, 9).map(Decimal),
    status=st.sampled_from(["submitted", "accepted", "approved", "reversed"]),
    submitted_at=st.just(NOON),
)


@given(st.lists(st.tuples(st.sampled_from("xyz"), st.none() | ALLOCATIONS), min_size=1), st.data())
def test_example_is_right_under_repeats_reordering_and_removals(history, data):
    events = [(key, f"{number:020}", row) for number, (key, row) in enumerate(history, 1)]
    repeats = data.draw(st.lists(st.sampled_from(events)))
    settlement = Settlement()
    for event in data.draw(st.permutations(events + repeats)):
        settlement.apply(*event)

    counted = [row for row in dict(history).values() if row and row.status in ("accepted", "approved")]
    for party in "ABC":
        totals = settlement.totals(party, "2022-04")
        assert totals.given == sum(row.credits for row in counted if row.provider == party)
        assert totals.received == sum(row.credits for row in counted if row.recipient == party)

"""Readings follow their meter, on the real broker and database. The two programmes are in different lanes."""

from datetime import date
from decimal import Decimal

import pytest

from rcm_cli import client
from rcm_contracts.delivery import Upgraded
from rcm_contracts.readings import MeterReadings, ReadingsForwarded
from rcm_contracts.topics import TESTING
from rcm_runtime.routing import lane_of
from rcm_testing import store
from rcm_testing.handlers import standing
from tests.support.waiting import eventually
from tests.testing.desk import CURVE
from tests.testing.test_revisions import Sent, handled

OLD, NEW = "DSP1", "RIVAL_DSP"
OWNERS = {OLD: "FLEX", NEW: "RIVAL"}


def programme(facility, meters, **more):
    kind = "demand_side_programme"
    return {"facility": facility, "participant": OWNERS[facility], "kind": kind, "meters": meters, **more}


async def open_market(market, meters):
    assert lane_of(TESTING, OLD) != lane_of(TESTING, NEW)
    await market.at("2024-02-01T09:00")
    for facility, participant in OWNERS.items():
        await market.do("register_participant", participant=participant, name=participant)
        await market.do("register_facility", **programme(facility, meters if facility == OLD else ["OWN"]))
    await market.at("2024-02-20T09:00")


async def totals(market):
    rows = await market.show("metering")
    return {(row["participant"], row["day"][-2:]): row["mwh"] and Decimal(row["mwh"]) for row in rows}


async def test_readings_go_to_the_facility_that_has_the_meter_and_follow_each_correction(market):
    await open_market(market, ["A"])
    two_days = {"meter": "A", "start": "2024-02-10T07:30"}
    answer = await market.do("record_readings", facility=NEW, mwh=[1, 2], **two_days)
    assert "go to DSP1" in answer.message
    await market.do("record_readings", facility=NEW, meter="OWN", start="2024-02-10T08:00", mwh=[10])
    assert await totals(market) == {("FLEX", "09"): 1, ("FLEX", "10"): 2, ("RIVAL", "10"): 10}

    left = await market.do("register_facility", **programme(OLD, None, effective="2024-02-10"))
    assert await totals(market) == {("FLEX", "09"): 1, ("RIVAL", "10"): 10}
    # Nobody has the meter, so now each lane keeps a version.
    await market.do("record_readings", facility=NEW, mwh=[None, 3], **two_days)
    joined = await market.do("register_facility", **programme(NEW, ["OWN", "A"], effective="2024-02-10"))
    assert await totals(market) == {("FLEX", "09"): 1, ("RIVAL", "10"): 13}

    await market.do("undo", request=joined.request)
    await market.do("undo", request=left.request)
    assert await totals(market) == {("FLEX", "09"): 1, ("FLEX", "10"): 3, ("RIVAL", "10"): 10}

    await market.do("erase_readings", facility=NEW, intervals=1, **two_days)
    assert await totals(market) == {("FLEX", "10"): 3, ("RIVAL", "10"): 10}
    assert await market.show("dead_letters") == []


async def test_erasure_with_no_meter_takes_all_that_was_sent_for_the_facility_within_a_limit(market):
    await open_market(market, [f"NMI{n}" for n in range(200)])
    at = {"facility": NEW, "start": "2024-02-10T08:00"}
    for meter in ("OWN", "STRAY"):
        await market.do("record_readings", meter=meter, mwh=[1, 2], **at)
    await market.do("erase_readings", by="metering", intervals=1, **at)
    await market.do("register_facility", **programme(NEW, ["STRAY"], effective="2024-02-05"))
    assert await totals(market) == {("RIVAL", "10"): 2}
    refused = await market.do("erase_readings", facility=OLD, start=at["start"], intervals=201 * 48)
    assert (refused.reason, "at most 200 Trading Days" in refused.message) == ("invalid", True)


@pytest.mark.parametrize("overrides", [{"answer_seconds": 0.5}])
async def test_newest_readings_survive_moves_that_the_lanes_hear_of_at_different_times(market, stack):
    await open_market(market, ["A"])
    await stack.stop("testing")
    reading = {"meter": "A", "start": "2024-02-10T08:00"}
    for mwh, (giver, taker) in enumerate([(OLD, NEW), (NEW, OLD)] * 3):
        commands = [
            ("record_readings", {"facility": taker, "mwh": [mwh], **reading}),
            ("register_facility", programme(giver, None, effective="2024-02-05")),
            ("register_facility", programme(taker, ["A"], effective="2024-02-05")),
        ]
        for name, fields in commands:
            (await client.post(market.operator, f"/v1/commands/{name}", fields)).raise_for_status()
    await stack.start("testing")
    await market.settle()
    assert await totals(market) == {("FLEX", "10"): 5}
    assert await market.show("dead_letters") == []


async def test_readings_forwarded_on_outdated_standing_data_wait_for_the_time_and_go_on(market, stack):
    await open_market(market, ["A"])
    readings = MeterReadings(
        meter="A", day="2024-02-10", readings=handled(Sent(1, mwh=[7], meter="A")).text()
    )
    async with stack.replicas["testing"].transaction(lane_of(TESTING, OLD)) as work:
        work.send(ReadingsForwarded(facility=NEW, meter_days=[readings]))
    assert await eventually(lambda: totals(market)) == {("FLEX", "10"): 7}


async def test_readings_that_format_1_left_behind_wait_for_their_meter_to_be_dated(market, stack):
    await open_market(market, ["A"])
    async with stack.replicas["testing"].transaction(lane_of(TESTING, NEW)) as work:
        await store.save_days(work.db, {(NEW, date(2024, 2, 10)): "mwh/A\t7" + "\t" * 47})
        await standing.upgraded(work, Upgraded(from_format=1))
    await market.settle()
    assert await totals(market) == {}
    await market.do("register_facility", **programme(OLD, None, effective="2024-02-05"))
    await market.do("register_facility", **programme(NEW, ["A"], effective="2024-02-05"))
    assert await totals(market) == {("RIVAL", "10"): 7}


async def test_erasure_reaches_the_summary_the_observation_and_the_test(market):
    await market.at("2024-02-01T09:00")
    await market.do("register_participant", participant="P", name="P")
    standing = {"participant": "P", "kind": "scheduled_generator", "curve": CURVE}
    registered = await market.do("register_facility", facility="F", **standing)
    assigned = await market.do("assign_credits", facility="F", capacity_year=2023, credits=100)
    test = await market.do("schedule_test", facility="F", start="2024-02-05T14:00", intervals=2)
    slip = {"facility": "F", "start": "2024-02-05T13:30"}
    early = await market.do("record_readings", mwh=[60] * 3, temperature=[41] * 3, **slip)
    assert "have not ended" in early.warnings[0]

    async def passed():
        return [row["passed"] for row in await market.show("observations", season="summer-2023")]

    assert await passed() == [False]
    await market.at("2024-02-05T14:00")
    assert await passed() == [True]

    await market.at("2024-02-06T09:00")
    assert not (await market.do("erase_readings", intervals=3, **slip)).warnings
    assert (await passed(), await market.show("metering")) == ([False], [])
    assert await market.show("tests", id=test.id, status="passed", flagged="true")
    assert "had no such readings" in (await market.do("erase_readings", intervals=3, **slip)).warnings[0]

    await market.do("undo", request=assigned.request)
    await market.do("undo", request=registered.request)
    for view in ("seasons", "observations", "dead_letters"):
        assert await market.show(view) == []

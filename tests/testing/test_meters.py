"""Readings follow their meter, on the real broker and database. The two programmes are in different lanes."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from rcm_cli import client
from rcm_contracts.topics import TESTING
from rcm_runtime.routing import lane_of
from rcm_testing import store
from rcm_testing.handlers import slices
from tests.testing.desk import CURVE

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


async def test_no_transaction_reads_more_than_a_slice_and_a_change_reads_only_its_days(market, monkeypatch):
    meters, first = [f"NMI{n}" for n in range(4)], date(2023, 12, 1)
    await open_market(market, meters)
    await market.do("assign_credits", facility=OLD, capacity_year=2023, credits=20)
    for meter in [*meters, "LATE"]:
        await market.do(
            "record_readings", facility=OLD, meter=meter, start=f"{first}T08:00", mwh=[-1] * 48 * 60
        )

    monkeypatch.setattr(slices, "SLICE_BYTES", 5 * slices.DAY_BYTES)
    reads, read_days = {}, store.days

    async def counted(db, keys):
        reads.setdefault(await db.fetchval("SELECT txid_current()"), []).extend(day for _, day in keys)
        return await read_days(db, keys)

    monkeypatch.setattr(store, "days", counted)
    await market.do("register_facility", **programme(OLD, [*meters, "LATE"]))
    assert not any(reads.values())

    since = first + timedelta(days=20)
    await market.do("register_facility", **programme(OLD, [*meters, "LATE"], effective=since))
    assert {day for days in reads.values() for day in days} == {since + timedelta(days=n) for n in range(40)}
    assert len(await market.show("metering", mwh=-240)) == 40

    await market.do("set_relevant_demand", facility=OLD, effective="2023-10-01", mw=50)
    assert first in {day for days in reads.values() for day in days}
    assert (await market.show("seasons", facility=OLD))[0]["lacks"] == []
    assert max(map(len, reads.values())) <= 5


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

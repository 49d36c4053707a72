"""No transaction's work grows with history. It is counted, on the real broker and database."""

from collections import Counter
from datetime import date, timedelta

from rcm_contracts.topics import TESTING
from rcm_runtime.routing import lane_of
from rcm_testing import store
from rcm_testing.handlers import cases, slices
from tests.testing.desk import CURVE
from tests.testing.test_meters import OLD, open_market, programme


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


async def test_parameter_reaches_a_fleet_a_facility_at_a_time(market, monkeypatch):
    fleet = [code for n in range(60) if lane_of(TESTING, code := f"WIND{n}") == 0][:3]
    await market.at("2024-02-01T09:00")
    await market.do("register_participant", participant="P", name="P")
    for code in fleet:
        await market.do(
            "register_facility", facility=code, participant="P", kind="intermittent_generator", curve=CURVE
        )
        await market.do("assign_credits", facility=code, capacity_year=2023, credits=100)
        mwh, celsius = [10] * 48 * 11 + [50], [41] * 48 * 12
        await market.do(
            "record_readings", facility=code, start="2024-01-01T08:00", mwh=mwh, temperature=celsius
        )

    monkeypatch.setattr(slices, "SLICE_BYTES", 5 * slices.DAY_BYTES)
    followed, follow = Counter(), cases.follow_register

    async def counted(work, before, after):
        followed[await work.db.fetchval("SELECT txid_current()")] += 1
        await follow(work, before, after)

    monkeypatch.setattr(cases, "follow_register", counted)
    await market.do(
        "set_parameters", effective="2023-10-01", parameters={"intermittent_generators_exempt": False}
    )
    assert list(followed.values()) == [1, 1, 1]
    passes = await market.show("observations", interval="2024-01-12T08:00")
    assert sorted(row["facility"] for row in passes) == sorted(fleet)

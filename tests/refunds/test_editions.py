"""One request issues at most one edition, however many messages carry it to the refunds service."""

import pytest

from rcm_cli import client
from rcm_refunds.rules.statements import Statement
from rcm_registry.handlers import slices
from tests.support.waiting import eventually

PLANT, LOAD = {"facility": "GT1"}, {"facility": "CL1"}
OUTAGES = 12


@pytest.fixture
async def seller(market):
    """In February 2010 a generator's MW costs $36 at peak, and this load's $2,016."""
    await market.at("2010-04-01T09:00")
    for code in ("SELLER", "BUYER"):
        await market.do("register_participant", participant=code, name=code)
    await market.do("set_price", capacity_year=2009, monthly_price=8064)
    return market


async def editions(market, participant):
    return [(row["total"], row["edition"]) for row in await market.show("refund_statements", by=participant)]


async def test_transfer_whose_outages_come_in_many_slices_issues_one_edition(seller, monkeypatch):
    monkeypatch.setattr(slices, "ENTRIES_A_SLICE", 1)
    await seller.do("register_facility", **PLANT, participant="SELLER", kind="scheduled_generator")
    await seller.do("assign_credits", **PLANT, capacity_year=2009, credits=100)
    for hour in range(8, 8 + OUTAGES):
        await seller.do(
            "record_outage", **PLANT, kind="forced", start=f"2010-02-05T{hour:02}:00", intervals=1, mw=1
        )

    sale = await seller.do("transfer_facility", **PLANT, participant="BUYER", effective="2010-02-01")
    assert await editions(seller, "BUYER") == [("432.00", 1)]
    assert await editions(seller, "SELLER") == [("0.00", OUTAGES + 1)]

    await seller.do("undo", request=sale.request)
    assert await editions(seller, "BUYER") == [("0.00", 2)]
    assert await editions(seller, "SELLER") == [("432.00", OUTAGES + 2)]


async def test_edition_waits_for_the_dispatches_that_a_stopped_service_has_yet_to_send(seller, stack):
    await seller.do(
        "register_facility", **LOAD, participant="SELLER", kind="demand_side_programme", certified_hours=24
    )
    await seller.do("assign_credits", **LOAD, capacity_year=2009, credits=10)
    await seller.do("set_relevant_demand", **LOAD, effective="2009-10-01", mw=40)
    dispatch = LOAD | {"start": "2010-02-05T15:00"}
    await seller.do("record_readings", **dispatch, mwh=[-17])
    await seller.do("record_dispatch", **dispatch, intervals=1, decrease=10)
    sale = await seller.do("transfer_facility", **LOAD, participant="BUYER", effective="2010-02-01")
    assert await editions(seller, "BUYER") == [("8064.00", 1)]
    await seller.do("record_readings", **dispatch, mwh=[-16])

    await stack.stop("testing")
    assert (await client.send(seller.operator, "undo", {"request": sale.request})).ok

    async def seller_is_charged_on_its_old_copy():
        return await editions(seller, "SELLER") == [("8064.00", 2)]

    await eventually(seller_is_charged_on_its_old_copy)
    await stack.start("testing")
    await seller.settle()
    assert await editions(seller, "SELLER") == [("4032.00", 3)]


async def test_edition_that_cannot_be_issued_is_one_dead_letter_and_stops_no_other(seller, monkeypatch):
    issued = Statement.issued

    def fails_in_january(statement, now):
        assert statement.month != "2010-01"
        return issued(statement, now)

    monkeypatch.setattr(Statement, "issued", fails_in_january)
    await seller.do("record_stem_shortfall", participant="SELLER", start="2010-02-01T07:30", mw=[1, 1])
    statements = await seller.show("refund_statements")
    assert {row["month"]: row["edition"] for row in statements} == {"2010-01": 0, "2010-02": 1}
    assert len(await seller.show("dead_letters")) == 1

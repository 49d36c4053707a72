"""Through the real services: an undone slip leaves no trace, and today's change leaves the past alone."""

import asyncio
import json
from datetime import date, datetime

import pytest
import pytest_asyncio
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rcm_allocations.handlers import standing
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market
from rcm_contracts.calendar import AWST, DAY
from rcm_registry.handlers import slices
from tests.registry.books import command as sent

TODAY = date(2023, 10, 9)
FACILITIES = {"GT1": "scheduled_generator", "DSP1": "demand_side_programme"}
PERIODS = ("2023-08", "2023-09", "2023-10-02", "2023-10-08", "2023-10-09", "2023-10-11")


async def done(market, command, /, by="operator", **fields):
    answer = await market.do(command, by=by, **fields)
    assert answer.ok, answer.message
    return answer


async def trade(market):
    """Both regimes, a month and a day that the operator has amended, margins, and both kinds of refund."""
    for code in ("GEN", "RETAIL", "RIVAL"):
        await done(market, "register_participant", participant=code, name=code)
    for code, kind in FACILITIES.items():
        await done(market, "register_facility", facility=code, participant="GEN", kind=kind)
        for year in (2022, 2023):
            await done(market, "assign_credits", facility=code, capacity_year=year, credits=100)
    await done(
        market,
        "register_facility",
        facility="DSP1",
        participant="GEN",
        kind=FACILITIES["DSP1"],
        certified_hours=200,
        meters=["A", "B"],
    )
    await done(market, "set_relevant_demand", facility="DSP1", effective="2022-10-01", mw=150)
    for year in (2022, 2023):
        await done(market, "set_price", capacity_year=year, monthly_price=12_000)
    for code in ("GEN", "RETAIL"):
        run = {"trading_limit": 10**8, "outstanding_amount": 0, "through": "2023-09-10"}
        await done(market, "record_position", participant=code, **run)
    await done(
        market, "publish_month_window", month="2023-09", opens="2023-09-01T08:00", closes="2023-10-20T17:00"
    )
    templates = [
        {"facility": code, "recipient": "RETAIL", "credits": each} for code in FACILITIES for each in (61, 33)
    ]
    for template in templates:
        offer = await done(market, "submit_allocation", by="GEN", period="2023-09", **template)
        await done(market, "accept_allocation", by="RETAIL", allocation=offer.id)
    await done(market, "set_standing_list", by="GEN", capacity_year=2023, templates=templates)
    await done(
        market, "publish_day_windows", first_day="2023-10-01", last_day="2023-10-12", opens_days_before=4
    )
    await done(market, "change_credits", facility="GT1", effective="2023-09-16", credits=70)
    await market.at("2023-10-05T09:00")
    await done(market, "change_credits", facility="GT1", effective="2023-10-02", credits=90)
    await market.at(f"{TODAY}T09:00")
    for start in ("2023-08-22T17:00", "2023-09-20T07:00", "2023-10-03T12:00"):
        await done(market, "record_outage", facility="GT1", kind="forced", start=start, intervals=4, mw=80)
        await done(market, "record_dispatch", facility="DSP1", start=start, intervals=4, decrease=50)
        for meter in "AB":
            await done(market, "record_readings", facility="DSP1", meter=meter, start=start, mwh=[-30] * 4)


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def traded(ground):
    """Slices are small here, so that every change takes several."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(standing, "BOOKS_A_SLICE", 5)
        patch.setattr(slices, "ENTRIES_A_SLICE", 4)
        async with (
            empty_market(ground, clock=datetime(2023, 9, 11, 9, tzinfo=AWST)) as stack,
            Driver(stack.url, stack.operator_token) as market,
        ):
            await trade(market)
            yield market


async def results(market, before=None):
    """Every allocation, credit, margin and refund, or all that concerns the days before some day."""
    views = ["allocations", "positions", "outages", "metering", "refund_lines"] + (
        [] if before else ["margins", "refunds"]
    )
    rows = [(view, row) for view in views for row in await market.show(view)]
    for code in FACILITIES:
        rows += [
            ("credits", row) for p in PERIODS for row in await market.show("credits", facility=code, period=p)
        ]
    if before:
        rows = [
            (view, row)
            for view, row in rows
            if (row.get("period") or row.get("day") or row["start"]) < before
        ]
        rows += [
            ("refunds", {**row, "explanation": None})
            for row in await market.show("refunds")
            if row["month"] < before[:7]
        ]
    assert await market.show("dead_letters") == []
    return sorted(json.dumps(each) for each in rows)


async def for_all(strategy, check, examples):
    """Hypothesis draws in a thread, and each example runs in this loop, where the services are."""
    loop = asyncio.get_running_loop()

    @settings(max_examples=examples, phases=[Phase.generate])
    @given(strategy)
    def run(example):
        asyncio.run_coroutine_threadsafe(check(*example), loop).result()

    await asyncio.to_thread(run)


codes, years = st.sampled_from(sorted(FACILITIES)), st.integers(2022, 2023)
lower, owners = st.decimals(0, 69, places=3), st.sampled_from(["RETAIL", "RIVAL"])
days = st.dates(TODAY - 60 * DAY, TODAY + 2 * DAY)
kinds = st.sampled_from(["other", "interruptible_load", "intermittent_generator", *FACILITIES.values()])
SLIPS = {
    "assigned": sent("assign_credits", facility=codes, capacity_year=years, credits=lower),
    "changed": sent("change_credits", facility=codes, effective=days, credits=lower),
    "price": sent("set_price", {"facility": codes}, capacity_year=years, monthly_price=st.integers(0, 10**5)),
    "kind": sent(
        "register_facility", {"effective": days}, facility=codes, participant=st.just("GEN"), kind=kinds
    ),
    "owner": sent("transfer_facility", {"effective": days}, facility=codes, participant=owners),
}


@pytest.mark.asyncio(loop_scope="session")
@pytest.mark.parametrize("slip", SLIPS)
async def test_slip_undone_at_once_changes_no_allocation_credits_margin_or_refund(traded, slip):
    before, felt = await results(traded), []

    async def check(command, fields):
        answer = await done(traded, command, **fields)
        felt.append(await results(traded) != before)
        await done(traded, "undo", request=answer.request)
        assert await results(traded) == before

    await for_all(SLIPS[slip], check, examples=6)
    assert any(felt)


@pytest.mark.asyncio(loop_scope="session")
async def test_change_dated_today_changes_no_earlier_day(traded):
    today, dated = st.just(TODAY), {"effective": st.just(TODAY)}
    facts = {
        "meters": st.lists(st.sampled_from("ABC"), unique=True),
        "certified_hours": st.integers(1, 400),
        "stipulated_default_load": st.integers(0, 100),
    }
    changes = st.one_of(
        sent("change_credits", facility=codes, effective=today, credits=lower),
        sent("set_relevant_demand", facility=codes, effective=today, mw=lower),
        sent("transfer_facility", dated, facility=codes, participant=owners),
        sent("register_facility", facts | dated, facility=st.just("DSP1"), participant=owners, kind=kinds),
    )
    past, whole, felt = await results(traded, before=str(TODAY)), await results(traded), []

    async def check(command, fields):
        answer = await done(traded, command, **fields)
        assert await results(traded, before=str(TODAY)) == past
        felt.append(await results(traded) != whole)
        await done(traded, "undo", request=answer.request)

    await for_all(changes, check, examples=14)
    assert any(felt)

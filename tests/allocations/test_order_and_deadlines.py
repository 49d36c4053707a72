"""Order of receipt and deadlines on real services, while some of them are down."""

import asyncio
import random

import pytest

from tests.allocations.running import APRIL, open_april, outcomes, position, register, send
from tests.support.waiting import eventually


@pytest.fixture
def overrides():
    return {"answer_seconds": 0.2, "database_pool": 8}


async def move_clock(market, moment):
    (await market.operator.post("/v1/clock", json={"at": moment})).raise_for_status()


async def test_requests_keep_their_order_behind_a_margin_check(stack, market):
    await open_april(market, 10**6)
    earlier = await market.do("submit_allocation", by="GENCO", credits=30, **APRIL)
    await stack.stop("prudential")
    sent = [
        await send(market, "accept_allocation", "RETAIL", allocation=earlier.id),
        # These two need no margin check, and would each succeed or fail otherwise if they went first.
        await send(market, "withdraw_allocation", "GENCO", allocation=earlier.id),
        await send(market, "request_reversal", "GENCO", allocation=earlier.id),
        await send(market, "submit_allocation", "GENCO", credits=70, **APRIL),
        await send(market, "submit_allocation", "GENCO", credits=1, **APRIL),
    ]
    assert [answer.ok for answer in sent] == [None] * 5
    await move_clock(market, "2022-04-21T17:00")
    sent.append(await send(market, "submit_allocation", "GENCO", credits=1, **APRIL))
    await stack.stop("allocations")
    await stack.start("allocations")
    await stack.start("prudential")

    reasons = [answer.reason for answer in await outcomes(market, sent)]
    assert reasons == [None, "wrong_status", None, None, "insufficient_credits", "window_closed"]
    assert [row["status"] for row in await market.show("allocations")] == ["accepted", "lapsed", "rejected"]


async def test_decision_that_waits_on_prudential_falls_overdue(stack, market):
    async def statuses():
        return [row["status"] for row in await market.show("obligations", duty="decide_submission")]

    await open_april(market, 10**6)
    await stack.stop("prudential")
    sent = await send(market, "submit_allocation", "GENCO", credits=1, **APRIL)
    assert await eventually(statuses) == ["open"]
    await move_clock(market, "2022-04-23T00:01")
    assert await statuses() == ["overdue"]

    await stack.start("prudential")
    (answer,) = await outcomes(market, [sent])
    assert answer.ok
    assert await statuses() == ["met"]
    assert [row["days_exposed"] for row in await market.show("margin_checks")] == [20]


async def test_request_is_judged_at_the_price_in_force_when_it_was_received(stack, market):
    await open_april(market, 88_000)
    await stack.stop("allocations")
    sent = await send(market, "submit_allocation", "GENCO", credits=10, **APRIL)
    await send(market, "set_price", capacity_year=2021, monthly_price=99_000)
    await eventually(lambda: market.show("prices", monthly_price=99_000))
    await stack.start("allocations")
    (answer,) = await outcomes(market, [sent])
    assert answer.ok
    assert [row["delta_oa"] for row in await market.show("margin_checks")] == ["88000.00"]


async def test_request_is_judged_on_the_run_that_was_on_file_when_it_was_received(stack, market):
    await open_april(market, 88_000)
    submission = await market.do("submit_allocation", by="GENCO", credits=10, **APRIL)
    await stack.stop("allocations")
    sent = await send(market, "accept_allocation", "RETAIL", allocation=submission.id)
    await send(market, "record_position", **position(88_000, outstanding_amount=88_000))
    await eventually(lambda: market.show("margins", outstanding_amount=88_000))
    await stack.start("allocations")

    (answer,) = await outcomes(market, [sent])
    assert answer.ok
    assert [row["outstanding_amount"] for row in await market.show("margins")] == ["88000.00"]


async def test_deadlines_fire_in_order_at_their_own_times_after_downtime(stack, market, another_replica):
    await register(market, "2024-01-10T09:00", 2023)
    await market.do("publish_day_windows", first_day="2024-01-15", last_day="2024-01-18", opens_days_before=3)
    template = {"facility": "GT1", "recipient": "RETAIL", "credits": 80}
    await market.do("set_standing_list", by="GENCO", capacity_year=2023, templates=[template])
    await market.at("2024-01-12T09:00")
    await market.do("change_credits", facility="GT1", effective="2024-01-15", credits=60)
    await market.do("change_credits", facility="GT1", effective="2024-01-16", credits=100)

    await stack.stop("allocations")
    await move_clock(market, "2024-01-14T16:59:59")
    smaller = template | {"credits": 5}
    sent = [
        await send(market, "submit_allocation", "GENCO", period="2024-01-17", **template),
        await send(market, "set_standing_list", "GENCO", capacity_year=2023, templates=[smaller]),
    ]
    await move_clock(market, "2024-02-01T09:00")
    await stack.start("allocations")
    async with another_replica("allocations"):
        assert [answer.reason for answer in await outcomes(market, sent)] == ["insufficient_credits", None]

    history = await market.show("allocation_history", by="GENCO")
    assert [(row["at"][5:16], row["change"], row["credits"]) for row in history] == [
        ("01-12T08:00", "allocation_approved", "80.000"),
        ("01-13T08:00", "allocation_approved", "80.000"),
        ("01-14T08:00", "allocation_approved", "80.000"),
        ("01-14T16:59", "allocation_rejected", "80.000"),
        ("01-14T17:00", "amended_pro_rata", "60.000"),
        ("01-15T08:00", "allocation_approved", "5.000"),
    ]


async def test_burst_of_requests_takes_no_more_credits_or_margin_than_there_is(market):
    await open_april(market, 50 * 8_800)
    await market.client("GENCO"), await market.client("RETAIL")
    amounts = random.Random(1).choices(range(1, 12), k=30)
    sent = await asyncio.gather(
        *(send(market, "submit_allocation", "GENCO", credits=n, **APRIL) for n in amounts)
    )
    submitted = sorted(
        zip(await outcomes(market, sent), amounts, strict=True), key=lambda each: each[0].request
    )
    credits = {answer.id: amount for answer, amount in submitted if answer.ok}
    sent = await asyncio.gather(
        *(send(market, "accept_allocation", "RETAIL", allocation=each) for each in credits)
    )
    accepted = [(a, credits[a.id]) for a in sorted(await outcomes(market, sent), key=lambda a: a.request)]

    for requests, left in ((submitted, 100), (accepted, 50)):
        assert not all(answer.ok for answer, _ in requests)
        for answer, amount in requests:
            assert answer.ok == (amount <= left)
            left -= amount * answer.ok
    assert [row["trading_margin"] for row in await market.show("margins")] == [f"{left * 8_800}.00"]

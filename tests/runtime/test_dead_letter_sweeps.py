"""Dead letters in bulk, through the real services."""

from contextlib import asynccontextmanager

import pytest

from rcm_cli import client
from rcm_contracts.topics import READINGS
from rcm_runtime import dead_letter_sweeps
from tests.operations.markets import ALLOCATION, ready_to_allocate
from tests.support.records import producer_for, put
from tests.support.waiting import eventually

RUN = {"participant": "GENCO", "trading_limit": 900_000, "through": "2022-04-20"}


@pytest.fixture
def overrides(monkeypatch):
    monkeypatch.setattr(dead_letter_sweeps, "SLICE_LETTERS", 2)
    return {"clock": "2022-04-21T09:00", "answer_seconds": 0}


async def causes(market, *counts):
    async def counted():
        rows = await market.show("dead_letter_causes")
        return [row["waiting"] for row in rows] == list(counts) and rows

    return await eventually(counted)


async def submit(market, credits):
    fields = ALLOCATION | {"credits": credits}
    response = await client.post(await market.client("GENCO"), "/v1/commands/submit_allocation", fields)
    return response.json()["request"]


async def answers(market, numbers):
    return [(await market.operator.get(f"/v1/requests/{number}")).json()["ok"] for number in numbers]


@asynccontextmanager
async def mislaid(pool, table):
    await pool.execute(f"ALTER TABLE {table} RENAME TO mislaid")
    yield
    await pool.execute(f"ALTER TABLE mislaid RENAME TO {table}")


async def test_one_cause_is_discarded_in_every_lane_and_the_others_are_kept(market, stack):
    topic = READINGS.name(stack.settings.topic_prefix)
    async with producer_for(stack.settings.kafka) as producer:
        for partition, count in ((0, 5), (3, 1), (7, 2)):
            await put(producer, topic, partition, *((b" " * n + b"oops", []) for n in range(count)))
        await put(producer, topic, 0, (b"", []))
    not_json, empty = await causes(market, 8, 1)
    assert len({row["cause"] for row in await market.show("dead_letters")}) > 2
    await market.do("register_participant", participant="GENCO", name="Genco")
    assert await market.show("dead_letter_causes", by="GENCO") == []

    which = {"cause_id": not_json["cause_id"]}
    failing = await market.do("resend_dead_letters", **which)
    assert (failing.reason, failing.result) == ("still_failing", {"done": 0, "left": 8})
    assert failing.message.count("not JSON") == 1
    assert (await market.do("discard_dead_letters", cause_id="testing-0123456789")).reason == "not_found"
    discarded = await market.do("discard_dead_letters", **which)
    assert (discarded.ok, discarded.message) == (True, "Dead letters discarded: 8 of 8.")
    assert await causes(market, 1) == [empty]
    assert (await market.do("resend_dead_letters", **which)).reason == "not_found"
    assert (await market.do("resend_dead_letters", **which, status="discarded")).result["left"] == 8


async def test_a_held_lane_gets_its_answer_first_and_then_its_commands_in_order(market, stack):
    async def is_held():
        return (await market.status()).held

    await ready_to_allocate(market)
    pool = stack.replicas["allocations"].pool
    async with mislaid(pool, "allocations"):
        numbers = [await submit(market, credits) for credits in (40, 50, 30, 9)]
        (cause,) = await causes(market, 4)
    await stack.stop("prudential")
    numbers.append(await submit(market, 1))
    await eventually(is_held)
    which = {"cause_id": cause["cause_id"]}
    async with mislaid(pool, "allocations"):
        await stack.start("prudential")
        await causes(market, 5)
        assert (await client.send(market.operator, "resend_dead_letters", which)).reason == "still_failing"

    assert (await market.do("resend_dead_letters", **which)).result == {"done": 5, "left": 0}
    # Of 100 credits, 1, 40 and 50 leave too few for 30, but enough for 9.
    assert await answers(market, numbers) == [True, True, False, True, True]


async def test_one_that_still_fails_stops_no_other_and_a_margin_check_is_not_discarded(market, stack):
    await ready_to_allocate(market)
    pool = stack.replicas["prudential"].pool
    async with mislaid(pool, "bookings"):
        check = await submit(market, 1)
        (cause,) = await causes(market, 1)
        kept = await client.send(market.operator, "discard_dead_letters", {"cause_id": cause["cause_id"]})
        assert (kept.reason, kept.result) == ("in_use", {"done": 0, "left": 1})
    assert (await market.do("resend_dead_letters", cause_id=cause["cause_id"])).ok
    assert await answers(market, [check]) == [True]

    await pool.execute("ALTER TABLE runs ADD CONSTRAINT broken CHECK (false) NOT VALID")
    numbers = []
    for amount in (11, 13, 12):
        run = RUN | {"outstanding_amount": amount}
        response = await client.post(market.operator, "/v1/commands/record_position", run)
        numbers.append(response.json()["request"])
    (cause,) = await causes(market, 3)
    await pool.execute("ALTER TABLE runs DROP CONSTRAINT broken")
    await pool.execute("ALTER TABLE runs ADD CONSTRAINT picky CHECK (outstanding_amount <> 13)")
    answer = await market.do("resend_dead_letters", cause_id=cause["cause_id"])
    assert (answer.ok, answer.result, "picky" in answer.message) == (True, {"done": 2, "left": 1}, True)
    assert await answers(market, numbers) == [True, None, True]
    assert (await market.do("discard_dead_letters", cause_id=cause["cause_id"])).ok
    assert await answers(market, numbers) == [True, False, True]

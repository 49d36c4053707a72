"""Revisions and untidy records, on the real broker and database."""

import asyncio
import json
from decimal import Decimal
from functools import partial
from time import time

import pytest

from rcm_contracts.topics import READINGS, TESTING
from rcm_runtime.metrics import exposition
from rcm_runtime.routing import lane_of
from tests.support.records import producer_for
from tests.support.waiting import eventually
from tests.testing.test_meters import NEW, OLD, open_market

START = "2024-02-10T08:00"
FLEET = [f"GT{n}" for n in range(24)]


@pytest.fixture
async def send(stack):
    topic = READINGS.name(stack.settings.topic_prefix)
    async with producer_for(stack.settings.kafka) as producer:

        async def send(facility, partition=0, claimed=None, **fields):
            value = json.dumps({"facility": facility, "start": START, **fields}).encode()
            await producer.send_and_wait(topic, value, partition=partition, timestamp_ms=claimed)

        yield send


async def energy(market):
    return {row["facility"]: row["mwh"] and Decimal(row["mwh"]) for row in await market.show("metering")}


async def next_millisecond():
    """A broker cannot order two partitions more finely."""
    now = time()
    while time() < now + 0.002:  # noqa: ASYNC110
        await asyncio.sleep(0.001)


async def until_read(market, send, mwh):
    for partition in range(READINGS.lanes):
        await send(f"MARK{partition}", partition, start="2024-01-01T08:00", mwh=[mwh])

    async def all_are_marked():
        return len(await market.show("metering", day="2024-01-01", mwh=mwh)) == READINGS.lanes

    await eventually(all_are_marked)
    await market.settle()


@pytest.mark.parametrize("overrides", [{"answer_seconds": 0.2}])
async def test_backlog_comes_out_in_order_of_receipt(market, stack, send):
    await open_market(market, ["A"])
    await send("FIRST", mwh=[1])
    await until_read(market, send, 1)
    await stack.stop("testing")

    def command(name, facility, **fields):
        body = {"facility": facility, "start": START, **fields}
        return market.operator.post(f"/v1/commands/{name}", json=body)

    # The producer's own timestamps say the opposite of the truth.
    for mwh, shift, claimed in ((10, 0, 4_000_000_000_000), (20, 1, 1_000)):
        for n, facility in enumerate(FLEET):
            await send(facility, (n + shift) % READINGS.lanes, claimed, mwh=[mwh])
        await next_millisecond()
    steps = [
        partial(send, "SLIP", 1, mwh=[10], as_of="2099-01-01T00:00"),
        partial(send, "SLIP", 0, mwh=[20], as_of="2024-02-11T00:00"),
        partial(send, "COMMAND_LAST", mwh=[10]),
        partial(command, "record_readings", "COMMAND_LAST", mwh=[20]),
        partial(command, "record_readings", "STREAM_LAST", mwh=[10]),
        partial(send, "STREAM_LAST", mwh=[20]),
        partial(send, "ERASED", mwh=[10, 20]),
        partial(command, "erase_readings", "ERASED", intervals=1),
        partial(send, NEW, 1, meter="A", mwh=[10]),
        partial(send, OLD, 0, meter="A", mwh=[20]),
    ]
    for step in steps:
        await step()
        await next_millisecond()
    await stack.start("testing")
    await until_read(market, send, 2)

    found = await energy(market)
    expected = dict.fromkeys([*FLEET, "SLIP", "COMMAND_LAST", "STREAM_LAST", "ERASED", OLD], 20)
    assert {facility: found[facility] for facility in expected} == expected


async def test_what_is_not_taken_is_told_and_a_dead_letter_undoes_no_revision(market, stack, send):
    await open_market(market, ["A"])
    await send("PARTLY", mwh=[1] * 46 + [9_999, 1], quality="A")
    await send("PARTLY", mwh=[2])
    await send("WHOLLY", (lane_of(TESTING, "WHOLLY") + 1) % TESTING.lanes, start="soon", mwh=[1, 1])
    await next_millisecond()
    await send("WHOLLY", mwh=[2])
    await send("STALE", mwh=[2], as_of="2024-02-12T00:00")
    await send("STALE", mwh=[1], as_of="2024-02-11T00:00")
    await until_read(market, send, 1)
    assert (await energy(market))["PARTLY"] == 48

    partly, wholly = sorted(await market.show("dead_letters"), key=lambda letter: letter["cause"])
    assert partly["cause"].startswith("mwh.46: ")
    assert (await market.do("resend_dead_letter", dead_letter=partly["id"])).reason == "still_failing"
    for letter, slip, meant in ((partly, "9999", "5"), (wholly, "soon", START)):
        body = letter["body"].replace(slip, meant)
        answer = await market.do("resend_dead_letter", dead_letter=letter["id"], body=body)
        assert (answer.ok, answer.not_taken) == (True, 1)

    # The meter is another lane's, which has yet to see these when the answer is given.
    of_meter = {"meter": "A", "start": START}
    await market.do("record_readings", facility=OLD, mwh=[2], as_of="2024-02-12T00:00", **of_meter)
    answer = await market.do(
        "record_readings", facility=NEW, mwh=[1, 1], as_of="2024-02-11T00:00", **of_meter
    )
    assert answer.not_taken == 1
    assert answer.warnings == (
        "1 value was not taken, because a newer one stands: A at 08:00 on 10 February 2024.",
    )
    answer = await market.do("record_readings", facility="F", start=START, mwh=[1], as_of="2099-01-01T00:00")
    assert "counts as none" in answer.warnings[0]

    found = await energy(market)
    assert [found[facility] for facility in ("PARTLY", "WHOLLY", "STALE", OLD)] == [53, 3, 2, 3]
    metrics = (await exposition([stack.replicas["testing"]])).decode()
    assert 'rcm_readings_not_taken_total{facility="STALE",service="testing"} 1.0' in metrics
    assert 'rcm_unknown_fields_total{field="quality",service="testing"}' in metrics

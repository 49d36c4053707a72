"""Readings on the real broker and database."""

import json
import random
from datetime import timedelta
from functools import partial

import pytest
from aiokafka import AIOKafkaProducer

from rcm_contracts.calendar import INTERVAL
from rcm_contracts.topics import READINGS
from tests.support.waiting import eventually
from tests.testing.desk import CURVE, when


async def register(market, *facilities):
    await market.at("2024-02-01T09:00")
    await market.do("register_participant", participant="P", name="P")
    for facility in facilities:
        standing = {"participant": "P", "kind": "scheduled_generator", "fuels": ["gas"], "curve": CURVE}
        await market.do("register_facility", facility=facility, **standing)
        await market.do("assign_credits", facility=facility, capacity_year=2023, credits=100)


@pytest.fixture
async def stream(stack):
    async with AIOKafkaProducer(bootstrap_servers=stack.settings.kafka) as producer:

        async def send(*records):
            for record in records:
                topic = READINGS.name(stack.settings.topic_prefix)
                await producer.send(topic, json.dumps(record, default=str).encode(), partition=0)
            await producer.flush()

        yield send


async def test_participant_gets_the_seasons_observation_summary_with_a_test(market):
    await register(market, "F")
    await market.do(
        "record_readings", facility="F", start="2024-01-20T14:00", mwh=[40, 47], temperature=[41, 41]
    )
    test = await market.do("schedule_test", facility="F", start="2024-02-05T14:00", intervals=2)
    (notice,) = await market.show("notices", by="P", subject=test.id)
    assert "came closest at 14:30 on 20 January 2024: 94 MW against 100 MW" in notice["text"]


async def test_streamed_readings_determine_a_test_at_todays_date_and_later_ones_flag_it(market, stream):
    await register(market, "F")
    test = await market.do("schedule_test", facility="F", start="2024-02-05T14:00", intervals=2)
    await market.at("2024-02-09T09:00")
    reading = {"facility": "F", "start": "2024-02-05T14:00"}
    await stream(
        {**reading, "mwh": [50, 49.999]},
        {**reading, "mwh": [9_999]},
        {**reading, "start": "2024-02-05T14:10", "mwh": [1]},
        {**reading, "temperature": [41, 41]},
    )
    (row,) = await eventually(lambda: market.show("tests", id=test.id, status="failed"))
    assert row["determined_at"] == "2024-02-09T09:00:00+08:00"
    await market.settle()
    causes = sorted(letter["cause"] for letter in await market.show("dead_letters"))
    assert [cause.partition(":")[0] for cause in causes] == ["mwh.0", "start"]

    await stream({**reading, "mwh": [50, 50]})
    (row,) = await eventually(lambda: market.show("tests", id=test.id, flagged="true"))
    assert row["status"] == "failed"


async def test_disorderly_stream_comes_out_as_one_clean_message_does(market, stream):
    await register(market, "CLEAN", "MESSY")
    for facility in ("CLEAN", "MESSY"):
        await market.do("schedule_test", facility=facility, start="2024-04-02T14:00", intervals=4)
    chance, first = random.Random(4), when("2024-03-30T08:00")
    mwh = [str(chance.randint(45_000, 53_000) / 1000) for _ in range(5 * 48)]
    celsius = [chance.randint(15, 44) for _ in mwh]
    await market.do("record_readings", facility="CLEAN", start=first, mwh=mwh, temperature=celsius)

    def records(name, values):
        return [{"facility": "MESSY", "start": first + n * INTERVAL, name: [x]} for n, x in enumerate(values)]

    # Every interval passes at first, so each season's evidence is revised away again and again.
    drafts, finals = records("mwh", [70] * len(mwh)), records("mwh", mwh) * 2
    for wave in (drafts + records("temperature", celsius), finals[:100], finals[100:]):
        chance.shuffle(wave)
        marker = {"facility": "MESSY", "start": "2023-01-01T08:00", "mwh": [len(wave)]}
        await stream(*wave, marker)
        await eventually(partial(market.show, "metering", day="2023-01-01", mwh=len(wave)))
    await market.at(first + timedelta(days=6))

    for view, fields in (
        ("observations", ("season", "interval", "evidence")),
        ("seasons", ("season", "status", "best", "missing")),
        ("tests", ("status", "capability", "evidence")),
    ):
        clean, messy = [
            [{name: row[name] for name in fields} for row in await market.show(view, facility=facility)]
            for facility in ("CLEAN", "MESSY")
        ]
        assert clean
        assert messy == clean
    assert await market.show("tests", status="scheduled") == []


async def test_streamed_reading_counts_if_it_has_ended_though_its_lane_has_not_heard_the_time(market, stream):
    await register(market, "F")
    await market.do(
        "register_facility", facility="F", participant="P", kind="scheduled_generator", meters=["A"]
    )
    await market.at("2024-02-09T09:00")
    reading = {"facility": "F", "start": "2024-02-09T08:30", "temperature": [41, 41]}
    await stream(reading, {**reading, "facility": "ANOTHER", "meter": "A", "mwh": [45, 50]})
    await eventually(lambda: market.show("seasons", best_percent=90))
    await market.at("2024-02-09T09:29")
    assert await market.show("observations", passed="true") == []
    await market.at("2024-02-09T09:30")
    assert len(await market.show("observations", passed="true")) == 1

"""Adds one meter to a large programme: python -m benchmarks.new_meter [METERS [DAYS]]

It joins from today, and then from the first day. Each is timed until the market has settled, with the
testing service freshly started so that its peak memory is that of the change. The history is written
straight to the database, as taking it in would be most of the run.
"""

import argparse
import asyncio
import json
import random
from datetime import date, datetime
from decimal import Decimal
from time import perf_counter

import asyncpg

from benchmarks.measure import check, peak_megabytes
from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import Stack, empty_market, throwaway_ground
from rcm_contracts.calendar import AWST, DAY, INTERVALS_A_DAY, capacity_year, day_start
from rcm_contracts.readings import RecordReadings
from rcm_testing.rules import merging, metering
from rcm_testing.rules.revisions import received_at

NOW = datetime(2024, 10, 1, 9, tzinfo=AWST)
PROGRAMME = {"facility": "DSP1", "participant": "FLEX", "kind": "demand_side_programme"}
NEW_METER = "NMI_NEW"
SAMPLE_SECONDS = 0.01

_OLDEST_TRANSACTION = """
    SELECT coalesce(max(extract(epoch FROM clock_timestamp() - activity.xact_start)), 0)
    FROM pg_locks JOIN pg_stat_activity AS activity USING (pid)
    WHERE relation = 'testing.lanes'::regclass AND mode = 'RowShareLock'
"""


def a_day_of(meters: list[str]) -> metering.MeterDay:
    chance, readings = random.Random(0), metering.MeterDay()
    for place, meter in enumerate(meters):
        mwh = [Decimal(-chance.randrange(1, 1_000)).scaleb(-3) for _ in range(INTERVALS_A_DAY)]
        message = RecordReadings(facility="DSP1", meter=meter, start=day_start(NOW.date()), mwh=mwh)
        (pieces,) = merging.by_day([message], [received_at(NOW, place)]).values()
        merging.merge(NOW.date(), readings, pieces)
    return readings


async def set_up(market: Driver, db: asyncpg.Connection, meters: list[str], days: list[date]) -> Decimal:
    """Gives what a day comes to once the new meter counts."""
    await market.do("register_participant", participant="FLEX", name="Flex")
    await market.do("register_facility", meters=meters, **PROGRAMME)
    await market.do("set_relevant_demand", facility="DSP1", effective=days[0], mw=2_000)
    for year in sorted({capacity_year(day) for day in days}):
        await market.do("assign_credits", facility="DSP1", capacity_year=year, credits=20)
    await market.at(NOW)
    readings = a_day_of(meters)
    await db.execute("INSERT INTO testing.days SELECT 'DSP1', unnest($1::date[]), $2", days, readings.text())
    for first in range(0, len(days), 31):
        mwh = [-1] * INTERVALS_A_DAY * len(days[first : first + 31])
        start = day_start(days[first])
        await market.do("record_readings", facility="DSP1", meter=NEW_METER, start=start, mwh=mwh)
    return sum(readings.energy(meters)) - INTERVALS_A_DAY


async def measure(stack: Stack, market: Driver, db: asyncpg.Connection, **fields: object) -> dict[str, float]:
    await stack.stop("testing")
    await stack.start("testing")
    await stack.ready()

    async def change() -> None:
        answer = await client.send(market.operator, "register_facility", PROGRAMME | fields)
        check(answer.ok is True, answer.message)
        while not (await market.status(wait=10)).settled:
            check(stack.children["testing"].running, "the testing service has stopped")

    began, longest = perf_counter(), 0.0
    changing = asyncio.create_task(asyncio.wait_for(change(), 1_800))
    while not changing.done():
        longest = max(longest, float(await db.fetchval(_OLDEST_TRANSACTION)))
        await asyncio.wait([changing], timeout=SAMPLE_SECONDS)
    await changing
    return {
        "seconds": round(perf_counter() - began, 2),
        "longest_transaction_seconds": round(longest, 2),
        "peak_mb": peak_megabytes(stack.children["testing"].process.pid),
    }


async def main(meter_count: int, day_count: int) -> None:
    meters = [f"NMI{n:07}" for n in range(meter_count)]
    days = [NOW.date() - n * DAY for n in range(day_count, 0, -1)]
    async with (
        throwaway_ground() as ground,
        empty_market(ground, processes=True, clock=NOW - DAY) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        db = await asyncpg.connect(stack.settings.database_url.get_secret_value())
        try:
            total = await set_up(market, db, meters, days)
            today = await measure(stack, market, db, meters=[*meters, NEW_METER])
            check(not await market.show("metering"), "an earlier day was reached")
            back_dated = await measure(stack, market, db, meters=[*meters, NEW_METER], effective=days[0])
        finally:
            await db.close()
        check(len(await market.show("metering", mwh=total)) == day_count, "the days' totals")
        check(not await market.show("dead_letters"), "dead letters")
    print(
        json.dumps({"meters": meter_count, "days": day_count, "from_today": today, "back_dated": back_dated})
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meters", type=int, nargs="?", default=1_000)
    parser.add_argument("days", type=int, nargs="?", default=1_827)
    options = parser.parse_args()
    asyncio.run(main(options.meters, options.days))

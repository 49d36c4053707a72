"""make bench: the product beside its baselines, in one run, on the same Apache Kafka and PostgreSQL."""

import argparse
import asyncio
import json
import os
import secrets
import tempfile
from contextlib import AsyncExitStack
from itertools import chain, islice
from pathlib import Path

import asyncpg
import uvloop

from benchmarks import decisions
from benchmarks.baselines import TABLES
from benchmarks.fleet import Year, publish
from benchmarks.market import YEARS, Market, fleet_market, start
from benchmarks.measure import check, cpu_percent, logged, note, percentile
from rcm_cli.embedded.postgres import postgres
from rcm_cli.embedded.stack import Ground
from rcm_contracts.topics import READINGS
from rcm_runtime.broker import create_topics
from rcm_runtime.settings import Settings
from tests.support.kafka import apache_kafka

STOCK_READINGS = 10_000
ROUNDS = 6


class Bench:
    def __init__(self, base: Ground, days: int, requests: int) -> None:
        self.base = base
        self.days = days
        self.requests = requests
        self.figures: dict[str, float] = {}
        self.peaks: dict[str, float] = {}

    def record(self, **figures: float) -> None:
        for name, value in figures.items():
            self.figures[name] = round(value, 2)
            note(f"{name:32} {value:12,.2f}")

    async def baseline_settings(self) -> Settings:
        name = f"baseline_{secrets.token_hex(4)}"
        await self.base.postgres.execute(f"CREATE DATABASE {name}")
        settings = self.base.settings(name, topic_prefix=name)
        await _ask(settings, TABLES)
        await create_topics(settings)
        return settings

    async def baseline(self, name: str, *, daily: bool = False) -> float:
        """Readings a second."""
        settings = await self.baseline_settings()
        year = Year(YEARS[0], min(self.days, 4) if name == "stock" else self.days)
        wanted = min(year.readings, STOCK_READINGS) if name == "stock" else year.readings
        await asyncio.to_thread(
            publish, settings.kafka, READINGS.name(settings.topic_prefix), year.records(daily=daily)
        )
        async with AsyncExitStack() as cleanup:
            child = start(self.base, settings, cleanup, "benchmarks.baselines", name, wanted)
            began = await logged(child, "started")
            seconds = await logged(child, "finished") - began
        stored = await _ask(settings, f"SELECT FROM readings LIMIT {wanted}")
        check(stored == f"SELECT {wanted}", f"the {name} baseline's rows")
        # So that its vacuuming and unwritten pages do not slow what is measured next.
        await self.base.postgres.execute(f"DROP DATABASE {settings.topic_prefix} WITH (FORCE)")
        return wanted / seconds

    async def single(self, replicas: int) -> float:
        year = Year(YEARS[0], self.days)
        async with fleet_market(self.base, self.peaks) as market:
            seconds = await market.take_in(await market.fill(year.records(daily=False)), replicas)
            await market.verify(year)
        return year.readings / seconds

    async def history(self) -> None:
        """A first year, nine more as a backfill with decisions going on, and then one on top of those ten."""
        first, *backfill = (Year(year, self.days) for year in YEARS[:10])
        async with fleet_market(self.base, self.peaks) as market:
            self.record(
                daily_per_second=first.readings
                / await market.take_in(await market.fill(first.records(daily=True)))
            )
            await market.verify(first)

            submit = await decisions.through_product(market)
            await decisions.latencies(submit, 20)
            loading = asyncio.create_task(
                market.take_in(await market.fill(chain(*(year.records(daily=True) for year in backfill))))
            )
            during: list[float] = []
            while not loading.done():
                during += await decisions.latencies(submit, 1, pause=0.05)
            await loading
            self.record(
                backfill_decision_p50_ms=percentile(during, 0.5),
                backfill_decision_p99_ms=percentile(during, 0.99),
            )

            async with fleet_market(self.base, self.peaks) as empty:
                await self.cost_of_history(market, empty)

    async def cost_of_history(self, *markets: Market) -> None:
        """The same year into each, in alternating rounds, so that the machine's noise falls on both alike."""
        year = Year(YEARS[10], self.days)
        records, seconds = year.records(daily=False), [0.0, 0.0]
        for turn in range(ROUNDS):
            part = list(islice(records, year.readings // ROUNDS))
            for n in (0, 1) if turn % 2 else (1, 0):
                seconds[n] += await markets[n].take_in(await markets[n].fill(part))
        for market in markets:
            await market.verify(year)
        self.record(cost_at_10x=seconds[0] / seconds[1])

    async def decisions(self) -> None:
        async with (
            fleet_market(self.base, self.peaks) as market,
            decisions.through_chain(self.base, await self.baseline_settings()) as bare,
        ):
            submit = await decisions.through_product(market)
            ours, floor = await decisions.side_by_side([submit, bare], self.requests, pause=0)
            self.record(decision_p50_ms=percentile(ours, 0.5), decision_p99_ms=percentile(ours, 0.99))
            self.record(chain_p50_ms=percentile(floor, 0.5), chain_p99_ms=percentile(floor, 0.99))
            self.record(decisions_per_second=await decisions.decisions_a_second(submit, 2 * self.requests))
            await market.driver.settle()
            await asyncio.sleep(3)  # the last receipts and pruning are work, not idleness
            self.record(idle_cpu_percent=await cpu_percent(market.stack.children.values(), 10))

    async def run(self) -> None:
        await self.decisions()
        self.record(stock_per_second=await self.baseline("stock"))
        self.record(floor_per_second=await self.baseline("floor"))
        self.record(single_per_second=await self.single(replicas=1))
        self.record(two_replicas_per_second=await self.single(replicas=2))
        self.record(floor_daily_per_second=await self.baseline("floor", daily=True))
        await self.history()
        f = self.figures
        self.record(
            single_vs_floor=f["single_per_second"] / f["floor_per_second"],
            daily_vs_floor=f["daily_per_second"] / f["floor_per_second"],
            daily_vs_daily_floor=f["daily_per_second"] / f["floor_daily_per_second"],
            single_vs_stock=f["single_per_second"] / f["stock_per_second"],
            decision_p99_vs_floor=f["decision_p99_ms"] / f["chain_p99_ms"],
            second_replica_gain=f["two_replicas_per_second"] / f["single_per_second"],
            peak_memory_mb=max(self.peaks.values()),
        )


async def _ask(settings: Settings, sql: str) -> str:
    db = await asyncpg.connect(settings.database_url.get_secret_value())
    try:
        return await db.execute(sql)
    finally:
        await db.close()


async def main(days: int, requests: int) -> None:
    with tempfile.TemporaryDirectory(prefix="rcm-bench-") as name:
        folder = Path(name)
        async with (
            postgres(folder, folder, durable=True) as database,
            apache_kafka(folder, brief=False) as kafka,
        ):
            bench = Bench(Ground(database, kafka, folder), days, requests)
            await bench.run()
    about = {"readings": Year(YEARS[0], days).readings, "cores": os.cpu_count()}
    print(json.dumps(about | bench.figures | {"peak_memory_mb_by_service": bench.peaks}))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--days", type=int, default=365, choices=range(1, 366), metavar="1..365", help="in each year"
    )
    parser.add_argument("--requests", type=int, default=1_000, help="submissions timed one at a time")
    uvloop.run(main(**vars(parser.parse_args())))

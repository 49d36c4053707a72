"""make bench: the product beside its baselines, in one run, on the same Apache Kafka and PostgreSQL."""

import argparse
import asyncio
import json
import os
import secrets
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from itertools import chain, islice
from pathlib import Path

import asyncpg
import uvloop

from benchmarks import decisions, reads
from benchmarks.baselines import TABLES
from benchmarks.decisions import Contender
from benchmarks.fleet import Year, publish
from benchmarks.market import YEARS, Market, fleet_market, start
from benchmarks.measure import check, cpu_percent, logged, note, percentile
from rcm_cli.embedded.postgres import postgres
from rcm_cli.embedded.processes import Child
from rcm_cli.embedded.stack import Ground
from rcm_contracts.topics import READINGS
from rcm_runtime.broker import create_topics
from rcm_runtime.settings import Settings
from tests.support.kafka import apache_kafka

STOCK_READINGS = 10_000
ROUNDS = 6
RATIOS = {
    "single_vs_floor": ("single_per_second", "floor_per_second"),
    "daily_vs_floor": ("daily_per_second", "floor_per_second"),
    "daily_vs_daily_floor": ("daily_per_second", "floor_daily_per_second"),
    "single_vs_stock": ("single_per_second", "stock_per_second"),
    "second_replica_gain": ("two_replicas_per_second", "single_per_second"),
    "decisions_vs_floor": ("decisions_per_second", "chain_per_second"),
    "decision_p50_vs_floor": ("decision_p50_ms", "chain_p50_ms"),
    "decision_p99_vs_floor": ("decision_p99_ms", "chain_p99_ms"),
}


class Bench:
    def __init__(self, base: Ground, days: int, requests: int) -> None:
        self.base = base
        self.days = days
        self.requests = requests
        self.figures: dict[str, float] = {}
        self.peaks: dict[str, float] = {}
        self.cpu_ms: dict[str, dict[str, float]] = {}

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

    async def stream(self, *, daily: bool, replicas: int = 1) -> float:
        """Readings a second, into an empty market."""
        year = Year(YEARS[0], self.days)
        async with fleet_market(self.base, self.peaks) as market:
            seconds = await market.take_in(await market.fill(year.records(daily=daily)), replicas)
            await market.verify(year)
        return year.readings / seconds

    async def history(self) -> None:
        """Ten years as a backfill with decisions going on, and then one more on top of them."""
        backfill = [Year(year, self.days) for year in YEARS[:10]]
        async with fleet_market(self.base, self.peaks) as market:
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

    def _processes(self, own: Mapping[str, Child]) -> dict[str, int]:
        shared = {child.name: child for child in self.base.children}
        return {name: child.process.pid for name, child in {**own, **shared}.items()} | {"load": os.getpid()}

    async def decisions(self) -> None:
        async with (
            fleet_market(self.base, self.peaks) as market,
            decisions.bare_chain(self.base, await self.baseline_settings()) as bare,
        ):
            submit = await decisions.through_product(market)
            both = (
                Contender(submit, self._processes(market.stack.children), market.driver.settle),
                Contender(bare.submit, self._processes(bare.links)),
            )
            ours, floor = await decisions.side_by_side(*both, count=self.requests, clients=1, rounds=10)
            self.record(
                decision_p50_ms=percentile(ours.latencies, 0.5),
                decision_p99_ms=percentile(ours.latencies, 0.99),
                chain_p50_ms=percentile(floor.latencies, 0.5),
                chain_p99_ms=percentile(floor.latencies, 0.99),
            )
            self.cpu_ms |= {"decision": ours.cpu_ms_each, "chain": floor.cpu_ms_each}
            ours, floor = await decisions.side_by_side(*both, count=2 * self.requests, clients=32, rounds=3)
            self.record(decisions_per_second=ours.per_second, chain_per_second=floor.per_second)
            self.cpu_ms |= {"decision_of_32": ours.cpu_ms_each, "chain_of_32": floor.cpu_ms_each}
            await asyncio.sleep(3)  # the last receipts and pruning are work, not idleness
            self.record(idle_cpu_percent=await cpu_percent(market.stack.children.values(), 10))

    async def readings(self) -> None:
        self.record(stock_per_second=await self.baseline("stock"))
        self.record(floor_per_second=await self.baseline("floor"))
        self.record(single_per_second=await self.stream(daily=False))
        self.record(two_replicas_per_second=await self.stream(daily=False, replicas=2))

    async def daily(self) -> None:
        self.record(floor_daily_per_second=await self.baseline("floor", daily=True))
        self.record(daily_per_second=await self.stream(daily=True))

    async def reads(self) -> None:
        figures = await reads.measure(self.base, days=max(reads.FEWEST_DAYS, self.days // 10))
        self.record(**figures.summary())

    async def run(self, parts: Sequence[str]) -> None:
        for part in parts:
            await PARTS[part](self)
        for name, (ours, floor) in RATIOS.items():
            if ours in self.figures and floor in self.figures:
                self.record(**{name: self.figures[ours] / self.figures[floor]})
        if self.peaks:
            self.record(peak_memory_mb=max(self.peaks.values()))


PARTS = {
    "decisions": Bench.decisions,
    "readings": Bench.readings,
    "daily": Bench.daily,
    "history": Bench.history,
    "reads": Bench.reads,
}


async def _ask(settings: Settings, sql: str) -> str:
    db = await asyncpg.connect(settings.database_url.get_secret_value())
    try:
        return await db.execute(sql)
    finally:
        await db.close()


async def main(parts: Sequence[str], days: int, requests: int) -> None:
    with tempfile.TemporaryDirectory(prefix="rcm-bench-") as name:
        folder = Path(name)
        async with (
            postgres(folder, folder, durable=True) as database,
            apache_kafka(folder, brief=False) as kafka,
        ):
            bench = Bench(Ground(database, kafka, folder), days, requests)
            await bench.run(parts)
    about = {"readings": Year(YEARS[0], days).readings, "cores": os.cpu_count()}
    details = {"peak_memory_mb_by_service": bench.peaks, "cpu_ms_by_process": bench.cpu_ms}
    print(json.dumps(about | bench.figures | details))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    parser.add_argument(
        "--days", type=int, default=365, choices=range(1, 366), metavar="1..365", help="in each year"
    )
    parser.add_argument("--requests", type=int, default=1_000, help="submissions timed one at a time")
    uvloop.run(main(**vars(parser.parse_args())))

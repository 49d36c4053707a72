"""The allocations service's peak memory under the longest standing lists, and the work that follows them.

Each provider has a list of 1,000 templates and a lane to itself, and every window is already open when it is
published. Then the first provider previews the whole range of days, withdraws as much as one request may, and
has its credits halved after the windows have closed. The last line of output is JSON.
"""

import argparse
import json
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import date
from decimal import Decimal
from itertools import count
from pathlib import Path
from time import perf_counter

import uvloop

from benchmarks.measure import check, note, peak_megabytes
from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import Stack, empty_market, ground
from rcm_contracts.allocation_ranges import MAX_WITHDRAWALS
from rcm_contracts.allocations import MAX_TEMPLATES
from rcm_contracts.calendar import DAY, day_start, year_start
from rcm_contracts.gateway import Answer
from rcm_contracts.topics import ALLOCATIONS
from rcm_runtime.routing import lane_of

YEAR = 2024
NOW = day_start(date(YEAR, 9, 28))
EACH = Decimal("0.1")
WITHDRAWN_DAYS = MAX_WITHDRAWALS // MAX_TEMPLATES
AMENDED_DAYS = 2
FEWEST_DAYS = WITHDRAWN_DAYS + AMENDED_DAYS


def provider_in(lane: int) -> str:
    return next(code for n in count() if lane_of(ALLOCATIONS, code := f"P{n}") == lane)


class Run:
    def __init__(self, stack: Stack, market: Driver, providers: list[str], days: list[date]) -> None:
        self.stack = stack
        self.market = market
        self.providers = providers
        self.days = days
        self.figures: dict[str, dict[str, float]] = {}

    async def send(self, command: str, by: str = "operator", **fields: object) -> None:
        """Wait for it to settle, however long that takes."""
        sender = await self.market.client(by)
        answer = client.read(Answer, await client.post(sender, f"/v1/commands/{command}", fields))
        await self.settle()
        check(bool((await client.decided(sender, answer)).ok), command)

    async def settle(self) -> None:
        while not (await self.market.status(wait=10)).settled:
            pass

    @asynccontextmanager
    async def measured(self, step: str) -> AsyncIterator[None]:
        """A peak is the highest so far, so it covers the earlier steps too."""
        started = perf_counter()
        yield
        peaks = {name: peak_megabytes(child.process.pid) for name, child in self.stack.children.items()}
        self.figures[step] = {"seconds": round(perf_counter() - started, 1), **peaks}
        note(f"{step}: {self.figures[step]}")

    async def expect_approved(self, allocations: int, credits: Decimal) -> None:
        found = await client.totals(self.market.operator, "allocations", {"status": "approved"})
        check((found.count, Decimal(found.totals["credits"])) == (allocations, credits), "what is approved")

    async def set_up(self) -> None:
        await self.send("register_participant", participant="RETAIL", name="Retail")
        for code in self.providers:
            await self.send("register_participant", participant=code, name=code)
            await self.send("register_facility", facility=code, participant=code, kind="scheduled_generator")
            await self.send("assign_credits", facility=code, capacity_year=YEAR, credits=EACH * MAX_TEMPLATES)
            templates = [{"facility": code, "recipient": "RETAIL", "credits": EACH}] * MAX_TEMPLATES
            await self.send("set_standing_list", by=code, capacity_year=YEAR, templates=templates)

    async def play(self) -> None:
        first, days = self.providers[0], self.days
        every_day = {"first_day": days[0], "last_day": days[-1]}
        approved = len(self.providers) * MAX_TEMPLATES * len(days)
        async with self.measured("convert"):
            await self.send(
                "publish_day_windows", opens_days_before=(days[-1] - NOW.date()).days + 1, **every_day
            )
        await self.expect_approved(approved, approved * EACH)

        async with self.measured("preview"):
            terms = {"facility": first, "recipient": "RETAIL", "credits": 1}
            await self.send("preview_allocation_range", by=first, **terms, **every_day)
        async with self.measured("withdraw"):
            last_days = {"first_day": days[-WITHDRAWN_DAYS], "last_day": days[-1]}
            await self.send("withdraw_allocation_range", by=first, facility=first, **last_days)
        approved -= MAX_WITHDRAWALS

        await self.market.at(day_start(days[AMENDED_DAYS - 1]).isoformat())
        async with self.measured("amend"):
            half = EACH * MAX_TEMPLATES / 2
            await self.send("change_credits", facility=first, effective=days[0], credits=half)
        await self.expect_approved(approved, approved * EACH - AMENDED_DAYS * half)
        check(not await self.market.show("dead_letters"), "dead letters")


async def main(providers: int, days: int) -> None:
    with tempfile.TemporaryDirectory(prefix="rcm-") as folder:
        async with (
            ground(Path(folder), durable=False) as base,
            empty_market(base, processes=True, clock=NOW) as stack,
            Driver(stack.url, stack.operator_token) as market,
        ):
            codes = [provider_in(lane) for lane in range(providers)]
            run = Run(stack, market, codes, [year_start(YEAR) + n * DAY for n in range(days)])
            await run.set_up()
            await run.play()
    print(json.dumps({"allocations": providers * MAX_TEMPLATES * days} | run.figures))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.long_lists", description=__doc__)
    parser.add_argument("--providers", type=int, default=1, choices=range(1, ALLOCATIONS.lanes + 1))
    parser.add_argument(
        "--days", type=int, default=365, choices=range(FEWEST_DAYS, 366), metavar=f"{FEWEST_DAYS}..365"
    )
    uvloop.run(main(**vars(parser.parse_args())))

"""A Capacity Year of standing lists in a sandbox, with every service in a process of its own.

Each participant has one facility of 100 credits and a list of five templates, of which the fourth never fits.
It is timed from publishing the year's windows until every allocation, notice and view has settled. Then the
results are checked through the gateway. The last line of output is JSON.
"""

import argparse
import asyncio
import json
import sys
import tempfile
import time
from collections import Counter
from datetime import date
from pathlib import Path

from benchmarks.measure import peak_megabytes
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market, ground
from rcm_contracts.calendar import DAY, day_start, year_start

YEAR = 2024
TEMPLATES = {40: "approved", 30: "approved", 20: "approved", 15: "rejected", 10: "approved"}


def recipient(codes: list[str], provider: int, template: int) -> str:
    return codes[(provider + template + 1) % len(codes)]


async def must(market: Driver, command: str, by: str = "operator", **fields: object) -> None:
    answer = await market.do(command, by=by, **fields)
    if not answer.ok:
        sys.exit(f"{command}: {answer.message}")


async def set_up(market: Driver, codes: list[str]) -> None:
    for code in codes:
        await must(market, "register_participant", participant=code, name=code)
    for n, code in enumerate(codes):
        facility = f"{code}_GT1"
        await must(
            market, "register_facility", facility=facility, participant=code, kind="scheduled_generator"
        )
        await must(market, "assign_credits", facility=facility, capacity_year=YEAR, credits=100)
        templates = [
            {"facility": facility, "recipient": recipient(codes, n, place), "credits": credits}
            for place, credits in enumerate(TEMPLATES)
        ]
        await must(market, "set_standing_list", by=code, capacity_year=YEAR, templates=templates)


async def run_year(market: Driver, days: list[date]) -> None:
    """The clock makes one jump, so every window opens from a backlog."""
    await must(market, "publish_day_windows", first_day=days[0], last_day=days[-1], opens_days_before=3)
    (await market.operator.post("/v1/clock", json={"at": str(day_start(days[-1] + DAY))})).raise_for_status()
    while not (await market.status(wait=10)).settled:
        pass


async def faults(market: Driver, codes: list[str], days: list[date]) -> list[str]:
    found = []
    for n, code in enumerate(codes):
        rows = await market.show("allocations", provider=code)
        expected = [
            (str(day), recipient(codes, n, place), f"{credits}.000", status)
            for day in days
            for place, (credits, status) in enumerate(TEMPLATES.items())
        ]
        if [(row["period"], row["recipient"], row["credits"], row["status"]) for row in rows] != expected:
            found.append(f"{code}'s allocations are not its templates, once for each day and in order")
        # It gives four that fit and receives four, and is told of its one that does not.
        told = Counter(row["kind"] for row in await market.show("notices", recipient=code))
        if (told["allocation_approved"], told["allocation_rejected"]) != (8 * len(days), len(days)):
            found.append(f"{code} has these notices: {dict(told)}")
        net = Counter(
            (row["given"], row["net"]) for row in await market.show("net_credits", participant=code)
        )
        if net != {("100.000", "0.000"): len(days)}:
            found.append(f"{code} has these credits given and net: {dict(net)}")
    if len(await market.show("obligations", duty="convert_standing_lists", status="met")) != len(days):
        found.append("Not every conversion is shown as met")
    if await market.show("dead_letters"):
        found.append("There are dead letters")
    return found


async def measure(participants: int, days: list[date]) -> bool:
    codes = [f"P{n:03}" for n in range(participants)]
    with tempfile.TemporaryDirectory(prefix="rcm-") as folder:
        async with (
            ground(Path(folder)) as base,
            empty_market(base, processes=True, clock=day_start(date(YEAR, 9, 2))) as stack,
            Driver(stack.url, stack.operator_token) as market,
        ):
            await set_up(market, codes)
            started = time.perf_counter()
            await run_year(market, days)
            seconds = time.perf_counter() - started
            children = {**stack.children, "broker": base.broker.children[0]}
            peaks = {name: peak_megabytes(child.process.pid) for name, child in children.items()}
            found = await faults(market, codes, days)

    allocations = participants * len(TEMPLATES) * len(days)
    print(f"{allocations:,} allocations over {len(days)} days in {seconds:.1f} s")
    print("Peak memory:", ", ".join(f"{name} {peak} MB" for name, peak in peaks.items()))
    print(*found or ["The results are correct."], sep="\n")
    figures = {
        "allocations": allocations,
        "seconds": round(seconds, 1),
        "peak_mb": peaks,
        "correct": not found,
    }
    print(json.dumps(figures))
    return not found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--participants", type=int, default=50, choices=range(6, 1_000), metavar="N")
    parser.add_argument("--days", type=int, default=365, choices=range(1, 366), metavar="N")
    options = parser.parse_args()
    days = [year_start(YEAR) + n * DAY for n in range(options.days)]
    sys.exit(not asyncio.run(measure(options.participants, days)))


if __name__ == "__main__":
    main()

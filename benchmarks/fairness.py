"""One participant's daily submissions, on the real clock, while another sender makes heavy requests.

Each is timed from its sending to its stamp, and to its decision. A quiet round comes before each kind of
noise, so that the machine's changes of speed fall on both alike. The last line of output is JSON.
"""

import argparse
import asyncio
import itertools
import json
import tempfile
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from time import perf_counter

import uvloop

from benchmarks.market import start
from benchmarks.measure import check, logged, note, peak_megabytes, percentile
from benchmarks.noise import KINDS, NOISY, first_open_day, year_ahead
from benchmarks.standing_lists import must
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import Stack, empty_market, ground
from rcm_contracts.allocation_ranges import MAX_RANGE_DAYS
from rcm_contracts.calendar import DAY, capacity_year
from rcm_contracts.topics import ALLOCATIONS
from rcm_runtime.routing import lane_of

# It shares the noisy provider's lane, which is the worst case.
OTHER = next(
    code for n in itertools.count() if lane_of(ALLOCATIONS, code := f"P{n}") == lane_of(ALLOCATIONS, NOISY)
)
NOISY_RANGES = 10
QUIET_SUBMISSIONS = 25
PAUSE_SECONDS = 0.1


@dataclass
class Round:
    sent_at: dict[int, datetime] = field(default_factory=dict)  # by request number
    decided_after: list[float] = field(default_factory=list)


async def _set_up(market: Driver) -> None:
    days = year_ahead(NOISY, first_open_day())
    first_year = capacity_year(first_open_day())
    for code in ("RETAIL", NOISY, OTHER):
        await must(market, "register_participant", participant=code, name=code)
    for code in (NOISY, OTHER):
        facility = f"{code}_GT1"
        await must(
            market, "register_facility", facility=facility, participant=code, kind="scheduled_generator"
        )
        for year in (first_year, first_year + 1):
            await must(market, "assign_credits", facility=facility, capacity_year=year, credits=100)
    window_days = {"first_day": days["first_day"], "last_day": days["last_day"]}
    await must(market, "publish_day_windows", opens_days_before=400, **window_days)
    for _ in range(NOISY_RANGES):
        await must(market, "submit_allocation_range", by=NOISY, **days)


async def _submit_while(market: Driver, goes_on: Callable[[Round], bool]) -> Round:
    client, timed = await market.client(OTHER), Round()
    offer = {"facility": f"{OTHER}_GT1", "recipient": "RETAIL", "credits": "0.001"}
    while goes_on(timed):
        day = first_open_day() + len(timed.sent_at) % (MAX_RANGE_DAYS - 1) * DAY
        sent_at, began = datetime.now(UTC), perf_counter()
        response = await client.post("/v1/commands/submit_allocation", json=offer | {"period": str(day)})
        timed.decided_after.append(perf_counter() - began)
        check(response.status_code == 200, response.text)
        timed.sent_at[response.json()["request"]] = sent_at
        await asyncio.sleep(PAUSE_SECONDS)
    return timed


async def _quiet_round(market: Driver) -> Round:
    await market.settle()
    return await _submit_while(market, lambda timed: len(timed.sent_at) < QUIET_SUBMISSIONS)


async def _stamped_after(market: Driver, timed: Round) -> list[float]:
    rows = await market.show("requests", by=OTHER)
    stamps = {row["request"]: datetime.fromisoformat(row["received_at"]) for row in rows}
    return [(stamps[number] - sent_at).total_seconds() for number, sent_at in timed.sent_at.items()]


async def _under(kind: str, stack: Stack, market: Driver, seconds: float) -> dict[str, float]:
    quiet = await _quiet_round(market)
    async with AsyncExitStack() as cleanup:
        noise = start(stack.ground, stack.settings, cleanup, "benchmarks.noise", kind, seconds)
        await logged(noise, "started")
        noisy = await _submit_while(market, lambda _: noise.running)
        await logged(noise, "finished")
    stamped_after = await _stamped_after(market, noisy)
    quiet_ms, noisy_ms = percentile(quiet.decided_after, 0.5), percentile(noisy.decided_after, 0.5)
    return {
        "noisy_requests": json.loads(noise.log.read_text().splitlines()[-1])["requests"],
        "submissions": len(stamped_after),
        "stamp_p50_ms": percentile(stamped_after, 0.5),
        "stamp_p99_ms": percentile(stamped_after, 0.99),
        "stamp_max_ms": percentile(stamped_after, 1),
        "quiet_p50_ms": quiet_ms,
        "decision_p50_ms": noisy_ms,
        "decision_max_ms": percentile(noisy.decided_after, 1),
        "decision_vs_quiet": round(noisy_ms / quiet_ms, 2),
        "gateway_peak_mb": peak_megabytes(stack.children["gateway"].process.pid),
    }


async def main(kinds: Sequence[str], seconds: float) -> None:
    figures = {}
    with tempfile.TemporaryDirectory(prefix="rcm-") as folder:
        async with (
            ground(Path(folder)) as base,
            empty_market(base, processes=True) as stack,
            Driver(stack.url, stack.operator_token) as market,
        ):
            await _set_up(market)
            await _quiet_round(market)  # so that statements are prepared
            for kind in kinds:
                figures[kind] = await _under(kind, stack, market, seconds)
                note(f"{kind}: {figures[kind]}")
    print(json.dumps(figures))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fairness", description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS), help="default: all")
    parser.add_argument("--seconds", type=float, default=5, help="for which the noise starts new requests")
    uvloop.run(main(**vars(parser.parse_args())))

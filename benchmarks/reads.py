"""Everyday reads and register commands, in a market with some history and in one with ten times as much.

Both run side by side, and take turns in every round. Each figure is a median, from sending the request until
the whole answer is in or, for a command, until every service has settled. The last line of output is JSON.
"""

import argparse
import json
import re
import tempfile
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter

import httpx
import uvloop

from benchmarks.allocation_history import FIRST_DAY, OPENS_DAYS_BEFORE, History, market_with_history, opening
from benchmarks.measure import check, note
from benchmarks.standing_lists import TEMPLATES, YEAR, must
from rcm_cli.embedded.stack import Ground, ground
from rcm_contracts.calendar import DAY

PARTICIPANTS = 50
DAYS = 36
FEWEST_DAYS = 7
ROUNDS = 11
# Rounds that are not counted, so that statements are prepared and templates compiled.
WARM_UP = 2

PARTICIPANT = "P003"
FACILITY = f"{PARTICIPANT}_GT1"
WEEK = "period.from={week_ago}&period.to={last_day}"

OPERATORS_READS = [
    "/v1/allocations",
    "/v1/allocations?order=newest&totals=true",
    "/v1/allocations?status=submitted",
    "/v1/allocations?status=rejected&totals=true",
    f"/v1/allocations?facility={FACILITY}&period={{last_day}}",
    f"/v1/allocations?{WEEK}&totals=true",
    "/v1/allocations?period.from={week_ago}",
    "/v1/allocations?period.from={first_day}",
    "/v1/allocations?submitted_at.from={last_opened}",
    "/v1/allocations?credits.from=35",
    "/v1/allocations?sort=-period",
    "/v1/net_credits",
    f"/v1/net_credits?{WEEK}&totals=true",
    "/v1/allocation_totals?month={last_month}",
    "/v1/notices?kind=excess_found",
    "/v1/notices?issued_at.from={last_opened}",
    "/v1/obligations?status=open",
    "/v1/windows?status=open",
    "/v1/changes",
    "/v1/changes?after={cursor}",
    *("/", "/allocations", "/net_credits", "/notices", "/obligations?status=open", "/positions", "/requests"),
]
PARTICIPANTS_READS = [
    "/v1/allocations?totals=true",
    f"/v1/allocations?{WEEK}",
    f"/v1/net_credits?{WEEK}",
    "/v1/notices?order=newest",
    "/v1/notices?kind=excess_found",
    "/v1/changes",
    "/v1/changes?after={cursor}",
    *("/", "/position", "/allocations", "/notices"),
]
# Its work is in step with the days that it changes, of which the longer history has ten times as many.
REACHES_EVERY_DAY = "change_credits from the first day"

Action = Callable[[int], Awaitable[None]]


@dataclass(frozen=True)
class Figures:
    """Milliseconds, at the shorter history and at the longer."""

    milliseconds: dict[str, tuple[float, float]]

    def ratio(self, name: str) -> float:
        short, long = self.milliseconds[name]
        return long / short

    def summary(self) -> dict[str, float]:
        worst = max(self.ratio(name) for name in self.milliseconds if name != REACHES_EVERY_DAY)
        return {"reads_at_10x": worst, "change_of_10x_the_days": self.ratio(REACHES_EVERY_DAY)}


async def sign_in(client: httpx.AsyncClient) -> None:
    page = await client.get("/sign-in")
    form = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text))
    token = client.headers["Authorization"].removeprefix("Bearer ")
    check((await client.post("/sign-in", data=form | {"token": token})).status_code == 303, "signing in")


async def _end_of_feed(client: httpx.AsyncClient) -> str:
    """A short page moves its cursor past every view's changes."""
    response = await client.get("/v1/changes", params={"view": "facilities", "limit": 1_000})
    return str(response.json()["cursor"])


async def _reads(history: History, by: str, addresses: list[str]) -> dict[str, Action]:
    client = await history.market.client(by)
    await sign_in(client)
    last_day = history.last_day
    values = {
        "first_day": FIRST_DAY,
        "last_day": last_day,
        "week_ago": last_day - 6 * DAY,
        "last_month": f"{last_day:%Y-%m}",
        "last_opened": opening(last_day).date(),
        "cursor": await _end_of_feed(client),
    }

    def read(address: str) -> Action:
        async def action(_: int) -> None:
            response = await client.get(address.format(**values))
            check(response.status_code == 200, f"{address} gave {response.status_code}")

        return action

    return {f"{by} {address}": read(address) for address in addresses}


def _commands(history: History) -> dict[str, Action]:
    """Each turn is a real change. Credits only rise, so that no excess follows."""
    market, last_day = history.market, history.last_day

    def command(name: str, fields: Callable[[int], dict[str, object]]) -> Action:
        return lambda turn: must(market, name, **fields(turn))

    async def slip_and_undo(turn: int) -> None:
        slip = await market.do("change_credits", facility="P002_GT1", effective=last_day, credits=101 + turn)
        await must(market, "undo", request=slip.request)

    def window(turn: int) -> dict[str, object]:
        day = last_day + (turn + 1) * DAY
        return {"first_day": day, "last_day": day, "opens_days_before": OPENS_DAYS_BEFORE}

    def outage(turn: int) -> dict[str, object]:
        start = opening(last_day) + turn * DAY
        return {"facility": FACILITY, "kind": "planned", "start": start, "intervals": 4, "mw": 10}

    return {
        "change_credits from a week ago": command(
            "change_credits",
            lambda n: {"facility": FACILITY, "effective": last_day - 6 * DAY, "credits": 101 + n},
        ),
        "change_credits and undo": slip_and_undo,
        "set_price": command("set_price", lambda n: {"capacity_year": YEAR, "monthly_price": 12_000 + n}),
        "register_participant": command(
            "register_participant", lambda n: {"participant": f"N{n}", "name": "New"}
        ),
        "publish_day_windows": command("publish_day_windows", window),
        "record_outage": command("record_outage", outage),
        REACHES_EVERY_DAY: command(
            "change_credits", lambda n: {"facility": "P001_GT1", "effective": FIRST_DAY, "credits": 101 + n}
        ),
    }


async def _verify(history: History) -> None:
    """The kept totals, against what the lists were made to give."""

    async def page(view: str) -> dict[str, object]:
        response = await history.market.operator.get(f"/v1/{view}", params={"totals": True, "limit": 1})
        return {"count": response.json()["count"], **response.json()["totals"]}

    books = len(history.codes) * history.days
    submitted, approved = f"{sum(TEMPLATES) * books}.000", f"{100 * books}.000"
    check(await page("allocations") == {"count": history.allocations, "credits": submitted}, "allocations")
    net = {"count": books, "given": approved, "received": approved, "net": "0.000"}
    check(await page("net_credits") == net, "net credits")


async def _in_turns(actions: list[dict[str, Action]], rounds: int) -> dict[str, tuple[float, float]]:
    seconds: dict[str, tuple[list[float], list[float]]] = {name: ([], []) for name in actions[0]}
    for turn in range(WARM_UP + rounds):
        for name, times in seconds.items():
            for side in (0, 1) if turn % 2 else (1, 0):
                began = perf_counter()
                await actions[side][name](turn)
                times[side].append(perf_counter() - began)
    return {
        name: (1_000 * median(short[WARM_UP:]), 1_000 * median(long[WARM_UP:]))
        for name, (short, long) in seconds.items()
    }


async def measure(
    base: Ground, *, participants: int = PARTICIPANTS, days: int = DAYS, rounds: int = ROUNDS
) -> Figures:
    async with AsyncExitStack() as cleanup:
        histories = [
            await cleanup.enter_async_context(
                market_with_history(base, participants=participants, days=length)
            )
            for length in (days, 10 * days)
        ]
        await base.postgres.execute("CHECKPOINT")
        reads = []
        for history in histories:
            await _verify(history)
            operators = await _reads(history, "operator", OPERATORS_READS)
            reads.append(operators | await _reads(history, PARTICIPANT, PARTICIPANTS_READS))
        milliseconds = await _in_turns(reads, rounds)
        milliseconds |= await _in_turns([_commands(history) for history in histories], rounds)
    figures = Figures(milliseconds)
    note(f"{'Milliseconds, by allocations':88} {histories[0].allocations:8,} {histories[1].allocations:8,}")
    for name, (short, long) in milliseconds.items():
        note(f"{name:88} {short:8.1f} {long:8.1f} {figures.ratio(name):6.2f}")
    return figures


async def main(**size: int) -> None:
    with tempfile.TemporaryDirectory(prefix="rcm-") as folder:
        async with ground(Path(folder)) as base:
            figures = await measure(base, **size)
    print(json.dumps({name: round(ratio, 2) for name, ratio in figures.summary().items()}))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reads", description=__doc__)
    parser.add_argument(
        "--participants", type=int, default=PARTICIPANTS, choices=range(6, 1_000), metavar="N"
    )
    parser.add_argument(
        "--days",
        type=int,
        default=DAYS,
        choices=range(FEWEST_DAYS, DAYS + 1),
        metavar="7..36",
        help="of the shorter history",
    )
    parser.add_argument("--rounds", type=int, default=ROUNDS, choices=range(1, 100), metavar="N")
    uvloop.run(main(**vars(parser.parse_args())))

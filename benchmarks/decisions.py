"""Monthly submissions, timed from the HTTP request to the decision, beside a bare chain."""

import asyncio
import itertools
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter
from typing import NamedTuple

import httpx
from aiokafka.admin import NewTopic

from benchmarks.baselines import CHAIN
from benchmarks.fleet import FACILITIES, OWNERS
from benchmarks.market import MONTH, Market, start
from benchmarks.measure import check, cpu_seconds, when
from rcm_cli.client import client_for
from rcm_cli.embedded.processes import LOOPBACK, Child, listening
from rcm_cli.embedded.stack import Ground
from rcm_runtime import broker
from rcm_runtime.settings import Settings

Submit = Callable[[], Awaitable[None]]


def _offer(facility: str) -> dict[str, str]:
    return {"facility": facility, "recipient": "RETAIL", "period": MONTH, "credits": "0.001"}


def _submitter(clients: Mapping[str, httpx.AsyncClient], path: str) -> Submit:
    # Each in turn, and never the same owner twice running.
    facilities = itertools.cycle(sorted(FACILITIES, key=lambda facility: FACILITIES.index(facility) % 3))

    async def submit() -> None:
        facility = next(facilities)
        response = await clients[OWNERS[facility]].post(path, json=_offer(facility))
        check(response.status_code == 200, response.text)

    return submit


async def through_product(market: Market) -> Submit:
    clients = {owner: await market.driver.client(owner) for owner in set(OWNERS.values())}
    return _submitter(clients, "/v1/commands/submit_allocation")


class Chain(NamedTuple):
    submit: Submit
    links: dict[str, Child]


@asynccontextmanager
async def bare_chain(base: Ground, settings: Settings) -> AsyncIterator[Chain]:
    async with broker.admin(settings) as admin:
        await admin.create_topics([NewTopic(f"{settings.topic_prefix}.{name}", 1, 1) for name in CHAIN])
    async with AsyncExitStack() as cleanup:
        links = [start(base, settings, cleanup, "benchmarks.baselines", "link", n) for n in range(len(CHAIN))]
        await when(partial(listening, settings.port), links)
        url = f"http://{LOOPBACK}:{settings.port}"
        # As many as the product has: one that kept all the connections would be slower than the chain.
        clients = {
            owner: await cleanup.enter_async_context(client_for(url, "none"))
            for owner in set(OWNERS.values())
        }
        yield Chain(_submitter(clients, "/"), dict(zip(CHAIN, links, strict=True)))


async def latencies(submit: Submit, count: int, pause: float = 0) -> list[float]:
    """One request at a time."""
    seconds = []
    for _ in range(count):
        began = perf_counter()
        await submit()
        seconds.append(perf_counter() - began)
        await asyncio.sleep(pause)
    return seconds


@dataclass
class Contender:
    """The product or the chain. Its CPU time includes whatever follows the answers, until it has settled."""

    submit: Submit
    processes: Mapping[str, int]
    settle: Callable[[], Awaitable[None]] | None = None


@dataclass
class Timings:
    latencies: list[float] = field(default_factory=list)
    seconds: float = 0
    cpu: Counter[str] = field(default_factory=Counter)

    @property
    def per_second(self) -> float:
        return len(self.latencies) / self.seconds

    @property
    def cpu_ms_each(self) -> dict[str, float]:
        return {name: round(1_000 * used / len(self.latencies), 2) for name, used in self.cpu.items()}

    async def add_round(self, contender: Contender, count: int, clients: int) -> None:
        began, cpu_before = perf_counter(), cpu_seconds(contender.processes)
        share = max(1, count // clients)
        for each in await asyncio.gather(*(latencies(contender.submit, share) for _ in range(clients))):
            self.latencies += each
        self.seconds += perf_counter() - began
        if contender.settle:
            await contender.settle()
        self.cpu.update(cpu_seconds(contender.processes))
        self.cpu.subtract(cpu_before)


async def side_by_side(*contenders: Contender, count: int, clients: int, rounds: int) -> list[Timings]:
    """In alternating rounds, after a warm-up, so that the machine's noise falls on each alike."""
    for contender in contenders:
        await Timings().add_round(contender, count // 5, clients)
    results = [Timings() for _ in contenders]
    for _ in range(rounds):
        for timings, contender in zip(results, contenders, strict=True):
            await timings.add_round(contender, count // rounds, clients)
    return results

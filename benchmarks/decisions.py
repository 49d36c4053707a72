"""Monthly submissions, timed from the HTTP request to the decision, beside a bare chain."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from time import perf_counter

from aiokafka.admin import NewTopic

from benchmarks.baselines import CHAIN
from benchmarks.fleet import FACILITIES, OWNERS
from benchmarks.market import MONTH, Market, start
from benchmarks.measure import check, when
from rcm_cli.client import client_for
from rcm_cli.embedded.processes import LOOPBACK, listening
from rcm_cli.embedded.stack import Ground
from rcm_runtime import broker
from rcm_runtime.settings import Settings

Submit = Callable[[], Awaitable[None]]


def _offer(facility: str) -> dict[str, str]:
    return {"facility": facility, "recipient": "RETAIL", "period": MONTH, "credits": "0.001"}


async def through_product(market: Market) -> Submit:
    clients = {owner: await market.driver.client(owner) for owner in set(OWNERS.values())}
    # Each in turn, and never the same owner twice running.
    facilities = itertools.cycle(sorted(FACILITIES, key=lambda facility: FACILITIES.index(facility) % 3))

    async def submit() -> None:
        facility = next(facilities)
        response = await clients[OWNERS[facility]].post(
            "/v1/commands/submit_allocation", json=_offer(facility)
        )
        check(response.status_code == 200, response.text)

    return submit


@asynccontextmanager
async def through_chain(base: Ground, settings: Settings) -> AsyncIterator[Submit]:
    async with broker.admin(settings) as admin:
        await admin.create_topics([NewTopic(f"{settings.topic_prefix}.{name}", 1, 1) for name in CHAIN])
    async with AsyncExitStack() as cleanup:
        links = [start(base, settings, cleanup, "benchmarks.baselines", "link", n) for n in range(len(CHAIN))]
        await when(partial(listening, settings.port), links)
        client = await cleanup.enter_async_context(client_for(f"http://{LOOPBACK}:{settings.port}", "none"))

        async def submit() -> None:
            response = await client.post("/", json=_offer(FACILITIES[0]))
            check(response.status_code == 200, response.text)

        yield submit


async def latencies(submit: Submit, count: int, pause: float = 0) -> list[float]:
    """One request at a time."""
    seconds = []
    for _ in range(count):
        began = perf_counter()
        await submit()
        seconds.append(perf_counter() - began)
        await asyncio.sleep(pause)
    return seconds


async def side_by_side(submits: list[Submit], count: int, pause: float) -> list[list[float]]:
    """In alternating rounds, after a warm-up, so that the machine's noise falls on each alike."""
    for submit in submits:
        await latencies(submit, count // 5)
    results: list[list[float]] = [[] for _ in submits]
    for _ in range(10):
        for seconds, submit in zip(results, submits, strict=True):
            seconds += await latencies(submit, count // 10, pause)
    return results


async def decisions_a_second(submit: Submit, count: int, clients: int = 32) -> float:
    began = perf_counter()
    await asyncio.gather(*(latencies(submit, count // clients) for _ in range(clients)))
    return count // clients * clients / (perf_counter() - began)

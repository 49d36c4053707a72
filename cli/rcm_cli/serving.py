"""Running services in this process."""

import asyncio
import gc
import importlib
import signal
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar

import uvloop

from rcm_contracts.topics import GATEWAY
from rcm_runtime import tracing
from rcm_runtime.health import health_app
from rcm_runtime.http import serve_http
from rcm_runtime.replica import Replica, run_replica
from rcm_runtime.service import Service
from rcm_runtime.settings import Settings

T = TypeVar("T")


def load(name: str) -> Service:
    service: Service = importlib.import_module(f"rcm_{name}.service").SERVICE
    return service


@asynccontextmanager
async def serving(names: Sequence[str], settings: Settings) -> AsyncIterator[list[Replica]]:
    replicas: list[Replica] = []
    async with AsyncExitStack() as stack:
        # First up and last down: a process that is waiting for its database, or draining, is still alive.
        if settings.health_port:
            health = health_app(replicas, names)
            await stack.enter_async_context(
                serve_http(health, settings.host, settings.health_port, settings.keep_alive_seconds)
            )
        # The gateway stops first, while the others can still answer the requests that it has in hand.
        for name in sorted(names, key=lambda name: name == GATEWAY.subject):
            replicas.append(await stack.enter_async_context(run_replica(load(name), settings)))
        stack.callback(replicas.clear)
        yield replicas


async def serve(names: Sequence[str], settings: Settings) -> None:
    with tracing.exporting(settings, f"rcm-{names[0]}" if len(names) == 1 else "rcm"):
        async with serving(names, settings):
            # What is loaded by now lives for good, and a batch's objects are freed before a collection.
            gc.freeze()
            gc.set_threshold(100_000)
            await asyncio.Future()


def run_until_signalled(main: Coroutine[Any, Any, T]) -> T | None:
    """Ctrl-C, SIGTERM or SIGHUP cancels it, once, so that it can tidy up in peace. It then returns None."""

    async def guarded() -> T | None:
        task = asyncio.ensure_future(main)
        for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(each, lambda: task.cancelling() or task.cancel())
        await asyncio.wait([task])
        return None if task.cancelled() else task.result()

    return uvloop.run(guarded())

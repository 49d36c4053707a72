"""Running services in this process."""

import asyncio
import importlib
import signal
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar

import uvloop
from starlette.applications import Starlette

from rcm_runtime.health import health_routes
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
    async with AsyncExitStack() as stack:
        replicas = [await stack.enter_async_context(run_replica(load(name), settings)) for name in names]
        if settings.health_port:
            health = Starlette(routes=health_routes(replicas))
            await stack.enter_async_context(serve_http(health, settings.host, settings.health_port))
        yield replicas


async def serve(names: Sequence[str], settings: Settings) -> None:
    async with serving(names, settings):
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

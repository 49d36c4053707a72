"""Trying again without spinning, and stopping without hanging."""

import asyncio
import logging
import math
import random
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, TypeVar

from aiokafka.errors import KafkaError

from rcm_runtime.failures import is_passing

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_PAUSE, LONGEST_PAUSE = 0.1, 5.0
CANCEL_AGAIN_SECONDS = 0.2

# The event loop holds only weak references to its tasks.
_tidying: set[asyncio.Task[None]] = set()


class Backoff:
    def __init__(self) -> None:
        self._pause = FIRST_PAUSE
        self._last = monotonic()

    async def pause(self) -> None:
        """Wait twice as long as last time, unless all has been well for a while since."""
        if monotonic() - self._last > 6 * LONGEST_PAUSE:
            self._pause = FIRST_PAUSE
        await asyncio.sleep(self._pause * random.uniform(0.5, 1))
        self._pause, self._last = min(2 * self._pause, LONGEST_PAUSE), monotonic()


async def persist(
    what: str, attempt: Callable[[], Awaitable[T]], *, only: Callable[[Exception], bool] | None = None
) -> T:
    """Try until it succeeds, after any failure or only after some.

    An outage is a warning. Any other failure is an error, logged with its traceback when it first occurs.
    """
    backoff = Backoff()
    reported: set[object] = set()
    while True:
        try:
            return await attempt()
        except Exception as error:
            if only and not only(error):
                raise
            details = {"doing": what, "cause": repr(error)}
            if is_passing(error) or isinstance(error, KafkaError) or _origin(error) in reported:
                log.warning("will try again", extra=details)
                log.debug("the failure", exc_info=True)
            else:
                log.exception("failed unexpectedly, and will try again", extra=details)
                reported.add(_origin(error))
            await backoff.pause()


def _origin(error: Exception) -> object:
    """Its type and the lines that led to it. Its text may differ each time."""
    return type(error), *((frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__))


@asynccontextmanager
async def supervised(owner: str, *jobs: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
    """Run jobs in the background, starting each again whenever it fails."""
    tasks = [
        asyncio.create_task(persist(f"{owner} {getattr(job, 'func', job).__qualname__}", job)) for job in jobs
    ]
    try:
        yield
    finally:
        await tidy_up(cancel_all(tasks))


async def cancel_all(tasks: list[asyncio.Task[None]]) -> None:
    """Once is not enough: wait_for loses a cancellation that lands with its result, and so do libraries."""
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=CANCEL_AGAIN_SECONDS)


async def tidy_up(work: Coroutine[Any, Any, object], seconds: float = math.inf) -> None:
    """Wait for it even if cancelled meanwhile, but only so long. After that it goes on in the background."""

    async def quietly() -> None:
        try:
            await work
        except Exception as error:
            log.warning("could not tidy up", extra={"cause": repr(error)})

    task, deadline, cancelled = asyncio.create_task(quietly()), monotonic() + seconds, False
    _tidying.add(task)
    task.add_done_callback(_tidying.discard)
    while not task.done() and (left := deadline - monotonic()) > 0:
        try:
            await asyncio.wait([task], timeout=min(left, 60))
        except asyncio.CancelledError:
            cancelled = True
    if cancelled:
        raise asyncio.CancelledError

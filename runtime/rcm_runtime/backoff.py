"""Trying again without spinning."""

import asyncio
import logging
import random
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from time import monotonic
from typing import TypeVar

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_PAUSE, LONGEST_PAUSE = 0.1, 5.0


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
    """Try until it succeeds, after any failure or only after some."""
    backoff = Backoff()
    while True:
        try:
            return await attempt()
        except Exception as error:
            if only and not only(error):
                raise
            log.warning("will try again", extra={"doing": what, "cause": repr(error)})
            log.debug("the failure", exc_info=True)
            await backoff.pause()


@asynccontextmanager
async def supervised(owner: str, *jobs: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
    """Run jobs in the background, starting each again whenever it fails."""
    tasks = [
        asyncio.create_task(persist(f"{owner} {getattr(job, 'func', job).__qualname__}", job)) for job in jobs
    ]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

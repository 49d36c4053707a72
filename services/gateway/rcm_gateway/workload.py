"""Caps on what one sender has running at this gateway. All of a participant's tokens share them."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TypeVar
from weakref import WeakValueDictionary

from rcm_contracts.outcomes import Sender
from rcm_gateway import patience
from rcm_gateway.pacing import Pacer
from rcm_gateway.throttle import Throttled

T = TypeVar("T")

MAX_HEAVY_REQUESTS = 50
# A body of this size is parsed and checked in about a millisecond.
SMALL_BODY_BYTES = 16 * 1024
CONSOLE_GIVES_WAY_SECONDS = 0.1


class Turns:
    """Lets each sender do so many things at once, and all senders together so many. The rest queue."""

    def __init__(self, *, each: int, in_all: int = 2**31) -> None:
        self._each = each
        self._own: WeakValueDictionary[Sender, asyncio.Semaphore] = WeakValueDictionary()
        self._shared = asyncio.Semaphore(in_all)

    @asynccontextmanager
    async def of(self, sender: Sender) -> AsyncIterator[None]:
        own = self._own.setdefault(sender.account(), asyncio.Semaphore(self._each))
        async with _holding(own), _holding(self._shared):
            yield


@asynccontextmanager
async def _holding(semaphore: asyncio.Semaphore) -> AsyncIterator[None]:
    with patience.queueing():
        await semaphore.acquire()
    try:
        yield
    finally:
        semaphore.release()


class Workload:
    def __init__(self, connections: int) -> None:
        self.pacer = Pacer()
        # Reading leaves half of the pool's connections to the journal and the lanes.
        self.reads = Turns(each=2, in_all=max(1, connections // 2))
        # For a page of a download, or a comparison. So they leave one of their sender's reads free.
        self.bulk = Turns(each=1)
        # This also bounds the disk that one sender's files can take.
        self.uploads = Turns(each=1)
        self._parsing = Turns(each=1)
        self._console = Turns(each=2)
        self._heavy: Counter[Sender] = Counter()

    def admit_heavy(self, sender: Sender) -> None:
        """Count the current request among its sender's heavy ones, until it ends."""
        request, account = patience.current.get(), sender.account()
        if request is None or request.is_heavy:
            return
        if self._heavy[account] >= MAX_HEAVY_REQUESTS:
            raise Throttled(
                1,
                f"You have {MAX_HEAVY_REQUESTS} downloads, uploads, batches or other large requests in "
                "progress, which is the limit. Wait for one of them to end.",
            )
        self._heavy[account] += 1
        request.is_heavy = True
        request.on_end(lambda: self._heavy.subtract([account]))

    @asynccontextmanager
    async def console_page(self, sender: Sender) -> AsyncIterator[None]:
        """A page is many short steps, so it gives way to commands once, before it begins."""
        async with self._console.of(sender):
            await self.pacer.give_way(CONSOLE_GIVES_WAY_SECONDS)
            yield

    async def parse(self, sender: Sender, body: bytes, parser: Callable[[bytes], T]) -> T:
        if len(body) <= SMALL_BODY_BYTES:
            return parser(body)
        self.admit_heavy(sender)
        async with self._parsing.of(sender):
            return await self.pacer.run(lambda: parser(body))

"""Sharing the event loop between long computations and the commands that arrive meanwhile.

A command is stamped when the loop gets to it, so anything that keeps the loop for long makes it late. Long
work therefore runs in slices, one at a time, and rests between them.
"""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")

SLICE_SECONDS = 0.002
# Rests, as multiples of the time just spent. The first always follows, so that a command which came meanwhile
# can get as far as intake. The second is the most that is added while any command awaits its answer.
BRIEF_REST, LONG_REST = 0.25, 4
LONGEST_REST_SECONDS = 0.5


class Pacer:
    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._commands = 0
        self._all_answered = asyncio.Event()

    @contextmanager
    def command_in_progress(self) -> Iterator[None]:
        self._commands += 1
        self._all_answered.clear()
        try:
            yield
        finally:
            self._commands -= 1
            if not self._commands:
                self._all_answered.set()

    async def map(self, function: Callable[[A], T], items: Iterable[A]) -> list[T]:
        """Work that fits in one slice waits for nothing."""
        results, began = [], time.perf_counter()
        for item in items:
            results.append(function(item))
            if (spent := time.perf_counter() - began) >= SLICE_SECONDS:
                async with self._turn:
                    await self._rest(spent)
                began = time.perf_counter()
        return results

    async def run(self, step: Callable[[], T]) -> T:
        """For a step that cannot be sliced. The loop attends to everything else between any two."""
        async with self._turn:
            began = time.perf_counter()
            try:
                return step()
            finally:
                await self._rest(time.perf_counter() - began)

    def for_thread(self) -> Callable[[], None]:
        """A function for a worker thread to call often, since it competes with the loop for the GIL."""
        loop, loop_thread, began = asyncio.get_running_loop(), threading.get_ident(), time.perf_counter()

        def rest() -> None:
            nonlocal began
            if self._commands and threading.get_ident() != loop_thread:
                asyncio.run_coroutine_threadsafe(self._rest(time.perf_counter() - began), loop).result()
            began = time.perf_counter()

        return rest

    async def _rest(self, spent: float) -> None:
        await asyncio.sleep(min(BRIEF_REST * spent, LONGEST_REST_SECONDS))
        await self.give_way(min(LONG_REST * spent, LONGEST_REST_SECONDS))

    async def give_way(self, seconds: float) -> None:
        """Wait until no command awaits its answer, but no longer than this."""
        if self._commands:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._all_answered.wait(), seconds)

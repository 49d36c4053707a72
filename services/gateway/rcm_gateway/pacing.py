"""Sharing the event loop between long computations and the commands that arrive meanwhile.

A command is stamped when the loop gets to it, so anything that keeps the loop for long makes it late. Long
work therefore runs in slices, one at a time, and rests between them while a command awaits its answer.
"""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")

SLICE_SECONDS = 0.002
# While a command awaits its answer, long work rests for this many times as long as it has just run.
REST = 4
LONGEST_REST_SECONDS = 0.5


class Pacer:
    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._no_commands = threading.Event()
        self._no_commands.set()
        self._commands = 0

    @contextmanager
    def command_in_progress(self) -> Iterator[None]:
        self._commands += 1
        self._no_commands.clear()
        try:
            yield
        finally:
            self._commands -= 1
            if not self._commands:
                self._no_commands.set()

    async def map(self, function: Callable[[A], T], items: Iterable[A]) -> list[T]:
        """Work that fits in one slice waits for nothing."""
        results, began = [], time.perf_counter()
        for item in items:
            results.append(function(item))
            if (spent := time.perf_counter() - began) >= SLICE_SECONDS:
                await self._give_way(spent)
                began = time.perf_counter()
        return results

    async def run(self, step: Callable[[], T]) -> T:
        """For a step that cannot be sliced. The loop attends to everything else between any two."""
        async with self._turn:
            began = time.perf_counter()
            try:
                return step()
            finally:
                await asyncio.sleep(self._rest_after(time.perf_counter() - began))

    def for_thread(self) -> Callable[[], None]:
        """A function for a worker thread to call often, since it slows the loop by taking Python's lock."""
        loop_thread, began = threading.get_ident(), time.perf_counter()

        def give_way() -> None:
            nonlocal began
            if threading.get_ident() != loop_thread:
                self._no_commands.wait(self._rest_after(time.perf_counter() - began))
            began = time.perf_counter()

        return give_way

    async def _give_way(self, spent: float) -> None:
        async with self._turn:
            await asyncio.sleep(self._rest_after(spent))

    def _rest_after(self, spent: float) -> float:
        return min(REST * spent, LONGEST_REST_SECONDS) if self._commands else 0

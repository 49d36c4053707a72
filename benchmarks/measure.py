"""Stopwatches and gauges, the same for the product and the baselines."""

import asyncio
import math
import os
import sys
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from time import perf_counter, process_time

import psutil

from rcm_cli.embedded.processes import Child


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def check(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"Wrong result: {what}")


async def when(
    condition: Callable[[], Awaitable[bool]], children: Iterable[Child], pause: float = 0.02
) -> float:
    """The moment at which a condition is first seen to hold."""
    async with asyncio.timeout(1_800):
        while not await condition():
            for child in children:
                if not child.running and not await condition():
                    raise child.failure()
            await asyncio.sleep(pause)
    return perf_counter()


async def logged(child: Child, event: str) -> float:
    async def is_there() -> bool:
        return f'"event": "{event}"' in child.log.read_text()

    return await when(is_there, [child])


def percentile(seconds: Sequence[float], share: float) -> float:
    """In milliseconds."""
    return round(1_000 * sorted(seconds)[math.ceil(share * len(seconds)) - 1], 2)


def peak_megabytes(pid: int) -> float:
    """The kernel's own high-water mark where there is one, else the present size."""
    status = Path(f"/proc/{pid}/status")
    if status.exists():
        return round(int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6, 1)
    return round(psutil.Process(pid).memory_info().rss / 1e6, 1)


def cpu_seconds(processes: Mapping[str, int]) -> Counter[str]:
    """What each has used so far, with its children, living or not. This process's are its own alone."""
    used: Counter[str] = Counter()
    for name, pid in processes.items():
        if pid == os.getpid():
            used[name] = process_time()
            continue
        parent = psutil.Process(pid)
        for process in (parent, *parent.children()):
            with suppress(psutil.NoSuchProcess):
                times = process.cpu_times()
                used[name] += times.user + times.system + times.children_user + times.children_system
    return used


async def cpu_percent(children: Iterable[Child], seconds: float) -> float:
    """Of one core, for all of them together."""
    processes = [psutil.Process(child.process.pid) for child in children]
    for process in processes:
        process.cpu_percent()
    await asyncio.sleep(seconds)
    return round(sum(process.cpu_percent() for process in processes), 1)

"""Waiting on a condition."""

import asyncio
import inspect


async def eventually(check, seconds=60):
    """The first true value that a function, plain or async, gives. A long wait asks less often."""
    pause = 0.03
    async with asyncio.timeout(seconds):
        while True:
            value = check()
            if value := await value if inspect.isawaitable(value) else value:
                return value
            await asyncio.sleep(pause)
            pause = min(1.5 * pause, 0.25)

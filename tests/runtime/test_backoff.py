import asyncio
from contextlib import suppress

import pytest

from rcm_runtime.backoff import persist, supervised, tidy_up


async def forever():
    await asyncio.Future()


async def leave(*jobs):
    async def run():
        async with supervised("test", *jobs):
            await asyncio.sleep(0)

    _, hung = await asyncio.wait([asyncio.create_task(run())], timeout=30)
    assert not hung


async def test_a_job_that_loses_its_cancellation_is_still_stopped():
    async def deaf():
        with suppress(asyncio.CancelledError):
            await forever()
        await forever()

    await leave(deaf)


async def test_a_job_that_turns_its_cancellation_into_an_error_is_still_stopped():
    async def confused():
        try:
            await forever()
        except asyncio.CancelledError:
            raise OSError from None

    await leave(confused)


async def test_stopping_does_not_cut_draining_short():
    drained = []

    async def drain():
        await asyncio.sleep(0.7)  # outlasts several cancellations
        drained.append(True)

    async def job():
        try:
            await forever()
        finally:
            await tidy_up(drain(), 30)

    await leave(job)
    assert drained


async def test_tidying_that_never_ends_is_not_waited_for():
    async def job():
        try:
            await forever()
        finally:
            await tidy_up(forever(), 0.05)

    await leave(job)


async def test_only_the_chosen_failures_are_tried_again():
    failures = [ValueError("lasting"), OSError(), OSError()]

    async def attempt():
        raise failures.pop()

    with pytest.raises(ValueError, match="lasting"):
        await persist("test", attempt, only=lambda error: isinstance(error, OSError))

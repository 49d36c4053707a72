"""The event loop that the rcm command runs on."""

import asyncio

import pytest
import uvloop


class Uvloop(uvloop.EventLoopPolicy):
    def new_event_loop(self):
        loop = super().new_event_loop()
        loop.set_exception_handler(_end_a_test_that_timed_out)
        return loop


def _end_a_test_that_timed_out(loop, context):
    """pytest-timeout raises in a signal handler, and uvloop would only log that and carry on."""
    loop.default_exception_handler(context)
    if isinstance(context.get("exception"), pytest.fail.Exception):
        for task in asyncio.all_tasks(loop):
            task.cancel()

"""Markets that take long to prepare are prepared once, and each test that needs one gets its own copy."""

from contextlib import asynccontextmanager

from rcm_cli.embedded.stack import run_stack, throwaway_settings


async def put_away(stack):
    """Stops a settled market, and gives the name of its database."""
    await stack.close()
    return stack.settings.topic_prefix


@asynccontextmanager
async def copy_of(ground, database, **overrides):
    """Its services start on topics that are empty, as they would after losing their broker."""
    async with (
        throwaway_settings(ground, template=database, **{"set_up": False} | overrides) as settings,
        run_stack(ground, settings, processes=False) as stack,
    ):
        yield stack

import pytest

from rcm_cli.embedded.stack import throwaway_settings
from tests.operations.deployments import machine_in


@pytest.fixture
async def machine(tmp_path):
    async with machine_in(tmp_path) as running:
        yield running


@pytest.fixture
async def settings(ground):
    """For a market of its own, with nothing set up or running."""
    async with throwaway_settings(ground, scalable=True, clock="2022-04-21T09:00") as own:
        yield own

import secrets

import pytest

from tests.operations.deployments import machine_in


@pytest.fixture
async def machine(tmp_path):
    async with machine_in(tmp_path) as running:
        yield running


@pytest.fixture
async def settings(ground):
    """For a market of its own, with nothing set up or running."""
    name = f"market_{secrets.token_hex(4)}"
    await ground.postgres.execute(f"CREATE DATABASE {name}")
    return ground.settings(name, topic_prefix=name, settle_seconds=0, clock="2022-04-21T09:00")

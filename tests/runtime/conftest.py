import pytest

from tests.runtime.rig import running_rig


@pytest.fixture
async def rig(ground):
    async with running_rig(ground) as running:
        yield running

from pathlib import Path

import pytest

from rcm_cli.replay import market_for, play
from rcm_cli.scenario import read_scenario

FOLDER = Path(__file__).with_name("scenarios")


@pytest.mark.parametrize("name", sorted(str(path.relative_to(FOLDER)) for path in FOLDER.rglob("*.yaml")))
async def test_scenario(ground, name):
    path = FOLDER / name
    scenario = read_scenario(path)
    async with market_for(ground, scenario) as market:
        failures = [played.failure async for played in play(market, scenario, path.parent) if played.failure]
        assert await market.show("dead_letters") == []
    assert not failures, "\n".join(failures)

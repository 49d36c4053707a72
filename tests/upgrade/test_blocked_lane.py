"""769c0ab accepted dates at the end of 2099 that it then could not work with. See record_blocked_lane.py."""

import asyncpg

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import run_stack
from tests.upgrade.fixture import BLOCKED_DUMP, fields, load

BLOCKED = "SELECT state::jsonb #>> '{blocked,gateway/0}' FROM allocations.lanes"


async def test_upgrade_frees_the_lane_and_its_dead_letters_can_be_sent_again(ground, settings):
    url = settings.database_url.get_secret_value()
    await load(url, BLOCKED_DUMP)
    db = await asyncpg.connect(url)
    (cause,) = [cause for (cause,) in await db.fetch(BLOCKED) if cause]
    await db.close()
    assert "must be in the years 2000 to 2099" in cause

    async with (
        run_stack(ground, settings, processes=False) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        await market.settle()
        assert (await market.status()).blocked == {}
        assert await fields(market, "obligations", "due", subject="2099-12-31") == [
            ("2100-01-01T00:00:00+08:00",)
        ]
        assert await fields(market, "allocations", "period", "status") == [("2024-01-10", "approved")]

        for letter in await market.show("dead_letters"):
            assert (await market.do("resend_dead_letter", dead_letter=letter["id"])).ok
        assert await fields(market, "dead_letters", "status") == [("resent",)] * 2
        assert await fields(market, "tests", "kind", "status") == [
            ("first", "scheduled"),
            ("verification", "scheduled"),
        ]

"""Has the release accept dates that it then cannot work with. make-fixture starts this."""

import asyncio
import lzma

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market, throwaway_ground
from rcm_contracts.topics import ALLOCATIONS
from rcm_runtime.routing import lane_of
from tests.support.waiting import eventually
from tests.upgrade.fixture import BLOCKED_DUMP
from tests.upgrade.record import dump

LAST_DAY = "2099-12-31"
# Its allocations are in the lane that keeps the market's own duties, which is the one that is blocked.
PROVIDER = "MARRI"


async def send_without_waiting(market, by, command, **fields):
    """Gives the answer's ok, which is None if the command is still undecided."""
    return (await client.post(await market.client(by), f"/v1/commands/{command}", fields)).json()["ok"]


async def main():
    async with (
        throwaway_ground() as ground,
        empty_market(ground, clock="2024-01-08T09:00", answer_seconds=2) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        await market.do("register_participant", participant=PROVIDER, name="Provider")
        await market.do(
            "register_facility", facility="DSP", participant=PROVIDER, kind="demand_side_programme"
        )
        await market.do("assign_credits", facility="DSP", capacity_year=2023, credits=20)

        # Each of these leads to a time in 2100, and becomes a dead letter.
        test = {"facility": "DSP", "start": f"{LAST_DAY}T23:30", "intervals": 2}
        notice = test | {"start": f"{LAST_DAY}T12:00", "purpose": "verification", "expected_reduction": 5}
        await send_without_waiting(market, "operator", "schedule_test", **test)
        await send_without_waiting(market, PROVIDER, "notify_activation", **notice)
        await market.settle()
        assert len(await market.show("dead_letters")) == 2

        # It opens on 30 December, so the standing lists must be converted by the midnight that begins 2100.
        last = {"first_day": LAST_DAY, "last_day": LAST_DAY, "opens_days_before": 1}
        assert (await client.send(market.operator, "publish_day_windows", last)).ok

        async def is_blocked():
            return (await market.status()).blocked

        await eventually(is_blocked)

        # These wait behind that window, in the lane that is blocked.
        soon = {"first_day": "2024-01-10", "last_day": "2024-01-10", "opens_days_before": 3}
        assert (await client.send(market.operator, "publish_day_windows", soon)).ok
        submission = {"facility": "DSP", "recipient": PROVIDER, "period": "2024-01-10", "credits": 5}
        assert await send_without_waiting(market, PROVIDER, "submit_allocation", **submission) is None
        assert list(await is_blocked()) == [f"allocations/{lane_of(ALLOCATIONS, PROVIDER)}"]

        await stack.close()
        BLOCKED_DUMP.write_bytes(lzma.compress(dump(stack.settings.database_url.get_secret_value()).encode()))


if __name__ == "__main__":
    asyncio.run(main())

"""Opening data that an earlier release stored."""

from rcm_contracts.delivery import Upgraded
from rcm_contracts.topics import GATEWAY, SERVICES, TESTING
from rcm_gateway.handlers import send_standing
from rcm_gateway.readers import every_lane, lane_for
from rcm_gateway.stamping import SEQUENCER_LANE, stamp
from rcm_runtime.host import Host


async def announce(replica: Host) -> None:
    """Tell every lane, once, behind whatever that release left in flight and ahead of any new command."""
    async with replica.transaction(SEQUENCER_LANE) as work:
        from_format = await work.db.fetchval("DELETE FROM upgrades RETURNING from_format")
        if from_format is None:
            return
        stamp(work)
        # Format 1 told a testing lane only of its own facilities' meters.
        metered = [facility for facility in work.market.facilities.values() if facility.all_meters]
        send_standing(
            work,
            (
                (lane, facility.without("curve"))
                for facility in metered
                for lane in every_lane(TESTING)
                if lane != lane_for(TESTING, facility.facility)
            ),
        )
        for lane in every_lane(*(topic for topic in SERVICES.values() if topic is not GATEWAY)):
            work.send_to(lane, Upgraded(from_format=from_format))

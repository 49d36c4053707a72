"""Waiting for an upgrade, which each lane begins by itself and the gateway hears of only afterwards."""

import asyncpg

from rcm_cli.serving import load
from rcm_contracts.delivery import address
from rcm_contracts.topics import GATEWAY, REPORT_LANES, SERVICES
from rcm_runtime import upgrades
from rcm_runtime.work import LaneState
from tests.support.waiting import eventually


async def upgrade_settles(stack, market):
    db = await asyncpg.connect(stack.settings.database_url.get_secret_value())

    async def states(service):
        rows = await db.fetch(f"SELECT state FROM {service}.lanes ORDER BY lane")
        return [LaneState.model_validate_json(state) for (state,) in rows]

    async def has_begun_and_reported(service):
        own, reports_to = await states(service), REPORT_LANES[service]
        applied = (await states(GATEWAY.subject))[reports_to].applied
        return all(
            not upgrades.is_due(state)
            and applied.get(address(service, lane), 0)
            >= state.sent.get(address(GATEWAY.subject, reports_to), 0)
            for lane, state in enumerate(own)
        )

    try:
        for service in SERVICES:
            if load(service).upgrade:
                await eventually(lambda service=service: has_begun_and_reported(service))
    finally:
        await db.close()
    await market.settle()

"""Which replicas are alive, as their receipts tell it."""

import asyncio
import json
from time import monotonic

from rcm_contracts.delivery import Receipt
from rcm_contracts.gateway import ReplicaStatus
from rcm_contracts.topics import GATEWAY, SERVICES
from rcm_gateway.clocks import store as clocks
from rcm_gateway.patience import at_leisure
from rcm_runtime.host import Host
from rcm_runtime.replica import RECEIPT_SECONDS

POLL_SECONDS = 0.2

_HEARD = """
    WITH forgotten AS (DELETE FROM replicas WHERE heard_at < now() - interval '1 hour' AND replica <> $1)
    INSERT INTO replicas VALUES ($1, $2, $3, $4, now(), $5)
    ON CONFLICT (replica) DO UPDATE SET lanes = $3, lag = $4, heard_at = now(), stalled = $5
"""
# The database's clock may have been set back since.
_LATELY = "abs(date_part('epoch', now() - heard_at)) < $1"


class Presence:
    def __init__(self, replica: Host) -> None:
        self._pool = replica.pool
        self._latest: dict[str, Receipt] = {}
        self._heard = asyncio.Event()
        replica.on_receipt.append(self._note)

    def _note(self, receipt: Receipt) -> None:
        if receipt.service in SERVICES:
            self._latest[receipt.replica] = receipt
            self._heard.set()

    async def keep(self) -> None:
        """Only one gateway replica hears receipts, so it stores them for the others."""
        while True:
            await self._heard.wait()
            self._heard.clear()
            receipts, self._latest = self._latest.values(), {}
            await self._pool.executemany(
                _HEARD,
                [(r.replica, r.service, list(r.applied), r.lag, json.dumps(r.stalled)) for r in receipts],
            )
            others = (receipt for receipt in receipts if receipt.service != GATEWAY.subject)
            await clocks.write(self._pool, clocks.witnesses_in(others))

    async def stalled(self) -> dict[str, str]:
        """A lane that cannot commit cannot report either, so its replica's receipts speak for it."""
        rows = await self._pool.fetch(
            f"SELECT key, value FROM replicas, jsonb_each_text(stalled) WHERE {_LATELY}", 3 * RECEIPT_SECONDS
        )
        return {row["key"]: row["value"] for row in rows}

    async def still_stalled(self, deadline: float) -> dict[str, str]:
        """A lane that has recovered says so only in its next receipt, so give that until the deadline."""
        while (stalled := await self.stalled()) and monotonic() < deadline:
            with at_leisure():
                await asyncio.sleep(POLL_SECONDS)
        return stalled

    async def roll_call(self) -> tuple[list[ReplicaStatus], list[str]]:
        """The replicas heard lately, and the services with a lane that none of them reads."""
        rows = await self._pool.fetch(
            f"SELECT service, replica, lanes, lag, heard_at FROM replicas WHERE {_LATELY} ORDER BY service",
            3 * RECEIPT_SECONDS,
        )
        replicas = [ReplicaStatus.model_validate({**row, "lanes": len(row["lanes"])}) for row in rows]
        read = {
            name: {lane for row in rows if row["service"] == name for lane in row["lanes"]}
            for name in SERVICES
        }
        return replicas, [name for name, topic in SERVICES.items() if len(read[name]) < topic.lanes]

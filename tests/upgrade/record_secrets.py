"""Has the release leave a webhook secret everywhere that it can. make-fixture starts this."""

import asyncio
import json
import lzma
from functools import partial

import asyncpg

from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market, throwaway_ground
from tests.support.waiting import eventually
from tests.upgrade.fixture import SECRETS_DUMP, SECRETS_RECORDING, SecretsRecording
from tests.upgrade.record import dump, has_applied_all

SECRET = "SELECT secret FROM notifications.webhook_secrets"
REPORT = "SELECT envelope, body FROM notifications.outbox WHERE position($1 IN body) > 0"


async def main():
    requests, secrets = {}, {}
    async with (
        throwaway_ground() as ground,
        empty_market(ground, clock="2005-01-03T09:00", answer_seconds=2) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        url = stack.settings.database_url.get_secret_value()
        db = await asyncpg.connect(url)
        await market.do("register_participant", participant="GENCO", name="Genco")
        genco = await market.client("GENCO")

        async def send(name, command):
            response = await genco.post(f"/v1/commands/{command}", json={}, headers={"Idempotency-Key": name})
            requests[name] = response.json()["request"]

        await send("answered", "reveal_webhook_secret")
        secrets["answered"] = await db.fetchval(SECRET)

        # The gateway cannot store this answer, so its report becomes a dead letter.
        await db.execute("ALTER TABLE gateway.outcomes ADD CONSTRAINT broken CHECK (false) NOT VALID")
        await send("dead_letter", "rotate_webhook_secret")
        await eventually(partial(market.show, "dead_letters"))
        await db.execute("ALTER TABLE gateway.outcomes DROP CONSTRAINT broken")
        secrets["dead_letter"] = await db.fetchval(SECRET)

        await stack.stop("notifications")
        await send("unsent", "rotate_webhook_secret")
        await stack.stop("gateway")
        await stack.start("notifications")
        await eventually(partial(has_applied_all, db, "notifications", "gateway"))
        await stack.stop("notifications")
        secrets["unsent"] = await db.fetchval(SECRET)
        envelope, body = await db.fetchrow(REPORT, secrets["unsent"].encode())
        assert str(requests["unsent"]) in json.loads(body)["outcomes"]

        await db.close()
        SECRETS_DUMP.write_bytes(lzma.compress(dump(url).encode()))
        token = genco.headers["Authorization"].removeprefix("Bearer ")
    recording = SecretsRecording(token=token, requests=requests, secrets=secrets, on_broker=(envelope, body))
    SECRETS_RECORDING.write_text(recording.model_dump_json(indent=2) + "\n")


if __name__ == "__main__":
    asyncio.run(main())

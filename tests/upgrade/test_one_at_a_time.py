"""Each service is upgraded in turn under load, to a copy of this code with fields added, and two go back."""

import asyncio
import json
import os
import re
import shutil
from datetime import datetime
from decimal import Decimal
from importlib.resources import files
from itertools import count

import asyncpg
import httpx

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.stack import empty_market
from rcm_contracts.calendar import AWST
from rcm_contracts.topics import SERVICES
from tests.allocations.running import APRIL, open_april
from tests.support.waiting import eventually

PACKAGES = ["rcm_cli", "rcm_contracts", "rcm_files", "rcm_runtime", *(f"rcm_{name}" for name in SERVICES)]
# Each gets a field that is always written. They cover standing data, messages, rows and stored documents.
WIDENED = {
    "rcm_contracts/facilities.py": ["Facility", "Assignment", "Level"],
    "rcm_contracts/standing.py": ["Participant", "StandingChanged"],
    "rcm_contracts/delivery.py": ["Envelope", "RowChange", "Progress", "Report", "Receipt"],
    "rcm_contracts/outcomes.py": ["Working", "Request", "Outcome"],
    "rcm_contracts/allocations.py": ["Allocation", "Excess"],
    "rcm_contracts/prudential.py": ["CheckMargin", "MarginVerdict", "MarginRow"],
    "rcm_contracts/notifications.py": ["Event", "Draft"],
    "rcm_contracts/readings.py": ["MeteringRow"],
    "rcm_contracts/refunds.py": ["Refund"],
    "rcm_contracts/registry_views.py": ["FacilityRow"],
    "rcm_runtime/work.py": ["LaneState"],
}
FIELD = '    added: str = __import__("pydantic").Field(default_factory=lambda: f"by {id(object())}")\n'
# On 21 April each credit given costs 20 days x 1.1 x 12,000 / 30.
COST = 8_800


def later_release(folder):
    for package in PACKAGES:
        shutil.copytree(str(files(package)), folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    for path, classes in WIDENED.items():
        source = (folder / path).read_text()
        for name in classes:
            source, found = re.subn(
                rf'(?ms)^class {name}\([^\n]*:\n(    """.*?"""\n)?', lambda m: m[0] + FIELD, source
            )
            assert found == 1, name
        (folder / path).write_text(source)
    (folder / "rcm_runtime/migrations/9999_later.sql").write_text("ALTER TABLE timers ADD COLUMN note text")
    return folder


class Load:
    """Rounds whose every answer is known, whichever release gives it."""

    def __init__(self, market):
        self.market, self.rounds, self.stopping = market, 0, False

    async def send(self, command, by="operator", **fields):
        key, sender = client.new_key(), await self.market.client(by)

        async def answered():
            try:
                answer = await client.send(sender, command, fields, key)
            except httpx.TransportError:  # the only gateway is being replaced
                return None
            return answer if answer.ok is not None else None

        return await eventually(answered, seconds=120)

    async def run(self):
        for n in count():
            if self.stopping:
                return
            start = datetime(2022, 3, 1 + n // 20, n % 20, tzinfo=AWST).isoformat()
            answers = [
                await self.send("change_credits", facility="GT1", effective="2022-04-01", credits=0),
                await self.send("submit_allocation", "GENCO", credits="0.1", **APRIL),
                await self.send("change_credits", facility="GT1", effective="2022-04-01", credits=100),
                offer := await self.send("submit_allocation", "GENCO", credits="0.1", **APRIL),
                await self.send("accept_allocation", "RETAIL", allocation=offer.id),
                await self.send("record_readings", facility="GT1", start=start, mwh=[1]),
                await self.send(
                    "record_outage", facility="GT1", kind="forced", start=start, intervals=1, mw=1
                ),
            ]
            assert [each.reason for each in answers] == [None, "insufficient_credits", *[None] * 5], answers
            self.rounds += 1


async def test_each_service_is_upgraded_alone_and_can_go_back(ground, tmp_path, monkeypatch):
    later = later_release(tmp_path)
    async with (
        empty_market(ground, processes=True, clock=datetime(2022, 4, 21, 9, tzinfo=AWST)) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        await open_april(market, trading_limit=10**8)
        for who in ("GENCO", "RETAIL"):
            await market.client(who)
        load = Load(market)
        running = asyncio.create_task(load.run())

        async def replace(service, *code):
            await stack.stop(service)
            with monkeypatch.context() as patch:
                for folder in code:
                    patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
                await stack.start(service)
            # The round in hand, and then a whole one.
            wanted = load.rounds + 2
            await eventually(lambda: running.done() or load.rounds >= wanted, seconds=120)

        try:
            for service in SERVICES:
                await replace(service, later)
            written = await stored_facility(stack)
            for service in ("registry", "gateway"):
                await replace(service)
        finally:
            load.stopping = True
            await running
        await market.settle()

        assert await market.show("dead_letters") == []
        assert (await stored_facility(stack))["added"] == written["added"]
        accepted = await market.show("allocations", status="accepted")
        assert (len(accepted), "added" in accepted[-1]) == (load.rounds, True)
        (margin,) = await market.show("margins")
        assert Decimal(margin["outstanding_amount"]) == load.rounds * Decimal("0.1") * COST
        assert sum(row["intervals"] for row in await market.show("metering")) == load.rounds
        assert len(await market.show("refund_lines")) == load.rounds
        assert len(await market.show("notices", kind="acceptance_approved")) == 2 * load.rounds


async def stored_facility(stack):
    db = await asyncpg.connect(stack.settings.database_url.get_secret_value())
    try:
        return json.loads(await db.fetchval("SELECT document FROM registry.standing WHERE key = 'GT1'"))
    finally:
        await db.close()

"""The product under load, with each service in a process of its own."""

import asyncio
import secrets
import sys
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

import asyncpg

from benchmarks.fleet import CREDITS, CURVE, FACILITIES, OWNERS, Record, Year, publish
from benchmarks.measure import check, logged, peak_megabytes, when
from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import Child
from rcm_cli.embedded.stack import Ground, Stack, empty_market, environment
from rcm_contracts.calendar import capacity_year
from rcm_contracts.topics import READINGS
from rcm_runtime.settings import Settings
from rcm_runtime.work import LaneState
from tests.support.register import enter

YEARS = range(2009, 2022)
MONTH = "2022-04"


def start(base: Ground, settings: Settings, cleanup: AsyncExitStack, *arguments: object) -> Child:
    name = " ".join(map(str, arguments))
    log = base.logs / f"{secrets.token_hex(4)}.log"
    child = Child(name, [sys.executable, "-m", *map(str, arguments)], log, env=environment(settings))
    cleanup.push_async_callback(child.stop)
    return child


def _standing_data() -> list[tuple[str, dict[str, object]]]:
    position = {"trading_limit": 10**9, "outstanding_amount": 0, "through": f"{MONTH}-20"}
    generator = {"kind": "scheduled_generator", "fuels": ["gas"], "curve": {"points": CURVE}}
    owners = sorted(set(OWNERS.values()))
    return [
        *(("register_participant", {"participant": code, "name": code}) for code in ("RETAIL", *owners)),
        *(("register_facility", {"facility": f, "participant": OWNERS[f], **generator}) for f in FACILITIES),
        *(
            ("assign_credits", {"facility": f, "capacity_year": y, "credits": CREDITS})
            for f in FACILITIES
            for y in YEARS
        ),
        ("set_price", {"capacity_year": 2021, "monthly_price": 12_000}),
        (
            "publish_month_window",
            {"month": MONTH, "opens": f"{MONTH}-01T08:00", "closes": "2022-05-20T17:00"},
        ),
        *(("record_position", {"participant": code, **position}) for code in owners),
    ]


@dataclass
class Market:
    stack: Stack
    driver: Driver
    db: asyncpg.Connection
    peaks: dict[str, float]

    def note_peak(self, service: str, child: Child) -> None:
        self.peaks[service] = max(self.peaks.get(service, 0), peak_megabytes(child.process.pid))

    async def fill(self, records: Iterable[Record]) -> dict[int, int]:
        """Put readings on the topic while the testing service is stopped."""
        if "testing" in self.stack.children:
            self.note_peak("testing", self.stack.children["testing"])
            await self.stack.stop("testing")
        settings = self.stack.settings
        return await asyncio.to_thread(publish, settings.kafka, READINGS.name(settings.topic_prefix), records)

    async def take_in(self, last: dict[int, int], replicas: int = 1) -> float:
        """Seconds from starting the testing service until all is stored, evaluated and in the views."""

        async def stored() -> bool:
            states = [
                LaneState.model_validate_json(row[0])
                for row in await self.db.fetch("SELECT state FROM testing.lanes")
            ]
            marks = [each for state in states for marks in state.fed.values() for each in marks.items()]
            return set(last.items()) <= {(partition, mark[0]) for partition, mark in marks}

        async with AsyncExitStack() as cleanup:
            base, settings = self.stack.ground, self.stack.settings
            children = [
                start(base, settings, cleanup, "rcm_cli", "serve", "testing") for _ in range(replicas)
            ]
            began = min(await asyncio.gather(*(logged(child, "started") for child in children)))
            await when(stored, children, pause=0.1)

            async def settled() -> bool:
                # The gateway cannot know of a report on streamed readings until it has read it.
                sent = await self.db.fetchval(_REPORTS_OWED)
                return sent == 0 and (await self.driver.status(wait=1)).settled

            ended = await when(settled, children)
            for child in children:
                self.note_peak("testing", child)
        return ended - began

    async def verify(self, year: Year) -> None:
        """Every day's sum and every season's earliest pass, against what the load was made to give."""
        days = {}
        async for row in client.rows(self.driver.operator, "metering", {}):
            if capacity_year(day := date.fromisoformat(row["day"])) == year.year:
                days[row["facility"], day] = row["intervals"], Decimal(row["mwh"])
        check(days == {key: (48, year.mwh(*key)) for key in year.kwh}, f"metering in {year.year}")
        seasons = (f"summer-{year.year}", f"winter-{year.year + 1}")
        rows = [
            row
            for season in seasons
            for row in await self.driver.show("observations", season=season, passed=True)
        ]
        passes = {(row["facility"], row["season"]): datetime.fromisoformat(row["interval"]) for row in rows}
        check(passes == year.first_pass, f"observations in {year.year}")
        check(not await self.driver.show("dead_letters"), "dead letters")


_REPORTS_OWED = """
    SELECT count(*) FROM testing.lanes AS sender, gateway.lanes AS receiver
    WHERE (sender.state::jsonb -> 'sent' ->> ('gateway/' || receiver.lane))::bigint
        > coalesce((receiver.state::jsonb -> 'applied' ->> ('testing/' || sender.lane))::bigint, 0)
"""


@asynccontextmanager
async def fleet_market(base: Ground, peaks: dict[str, float]) -> AsyncIterator[Market]:
    """Production's settings, but for a sandbox clock and no limit on the request rate."""
    clock = f"{MONTH}-21T09:00"
    async with (
        empty_market(base, processes=True, scalable=True, clock=clock, requests_a_second=10**6) as stack,
        Driver(stack.url, stack.operator_token) as driver,
    ):
        commands = list(_standing_data())
        for first in range(0, len(commands), 50):
            await enter(driver, *commands[first : first + 50])
        db = await asyncpg.connect(stack.settings.database_url.get_secret_value())
        market = Market(stack, driver, db, peaks)
        try:
            yield market
        finally:
            await db.close()
        for service, child in stack.children.items():
            market.note_peak(service, child)

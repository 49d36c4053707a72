"""This gateway's sense of the real time. It asks the database twice a second, and not for each use."""

import asyncio
import logging
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from rcm_contracts.delivery import SEQUENCER, ClockCheck, split_address
from rcm_gateway.arrivals import Arrivals, monotonic
from rcm_gateway.clocks import store
from rcm_gateway.clocks.rules import TOLERANCE, Reading, Verdict, judge
from rcm_gateway.clocks.store import Witness
from rcm_runtime.clocks import compared
from rcm_runtime.database import CONNECT_SECONDS, Connection
from rcm_runtime.host import Host
from rcm_runtime.replica import RECEIPT_SECONDS
from rcm_runtime.work import DAWN

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 0.5
# After this long the database is asked again, so a leap of the monotonic clock is not followed either.
FRESH_SECONDS = 2
_TESTIMONY_LASTS = timedelta(seconds=3 * RECEIPT_SECONDS)


class Clock:
    def __init__(self, replica: Host, arrivals: Arrivals) -> None:
        self._replica = replica
        self._arrivals = arrivals
        self._verdict: Verdict | None = None
        self._beaten_at: float | None = None
        # No other gateway has a command in hand that arrived before this. None if there is no other.
        self.others_journalled_to: datetime | None = None

    async def now(self, db: Connection | None = None) -> Verdict:
        """A caller that holds a connection passes it, so as not to wait for a second."""
        moment = monotonic()
        if self._verdict and moment - self._verdict.monotonic < FRESH_SECONDS:
            return self._verdict.run_on(moment)
        verdict, _ = await (self._read(db) if db else self._read_from_pool())
        return verdict

    async def time(self) -> datetime:
        return (await self.now()).time

    async def disputed(self) -> dict[str, float]:
        """How many seconds ahead each clock is that does not agree with the time in use."""
        return _in_seconds((await self.now()).disputed)

    def wrote_within(self, seconds: float) -> bool:
        return self._beaten_at is not None and monotonic() - self._beaten_at < seconds

    async def keep(self) -> None:
        while True:
            await self.beat()
            await asyncio.sleep(HEARTBEAT_SECONDS)

    async def beat(self) -> None:
        """Read the time, and tell the other gateways of our own clock and of the commands in hand."""
        verdict, check = await self._read_from_pool()
        replica = self._replica
        witness = Witness(
            **dict(check),
            replica=replica.name,
            service=replica.service_name,
            journalled_to=verdict.at(self._arrivals.earliest(verdict.monotonic)),
        )
        await store.write(replica.pool, [witness])
        self._beaten_at = monotonic()

    async def leave(self) -> None:
        await store.forget(self._replica.pool, self._replica.name)

    async def _read_from_pool(self) -> tuple[Verdict, ClockCheck]:
        async with self._replica.pool.acquire(timeout=CONNECT_SECONDS) as db:
            return await self._read(db)

    async def _read(self, db: Connection) -> tuple[Verdict, ClockCheck]:
        while True:
            asked, before = monotonic(), datetime.now(UTC)
            database, sequencer, witnesses = await store.read(db, split_address(SEQUENCER)[1])
            answered, after = monotonic(), datetime.now(UTC)
            round_trip = timedelta(seconds=answered - asked)
            # An answer that was long on its way would make the next look like a leap.
            if round_trip < TOLERANCE / 2:
                break
        replica, check = self._replica, compared(database, before, after)
        others = [each for each in witnesses if each.replica != replica.name]
        heard = [each for each in others if abs(each.database_time - database) < _TESTIMONY_LASTS]
        heard.append(Witness(**dict(check), replica=replica.name, service=replica.service_name))
        reading = Reading(
            database=database,
            round_trip=round_trip,
            monotonic=answered,
            witnesses={f"{w.service} {w.replica}": timedelta(seconds=w.seconds_ahead) for w in heard},
            market=None if sequencer.sandbox or sequencer.clock == DAWN else sequencer.clock,
        )
        last, verdict = self._verdict, judge(self._verdict, reading)
        if verdict.disputed and verdict.disputed.keys() != (last.disputed if last else {}).keys():
            log.error("clocks disagree", extra={"seconds_ahead": _in_seconds(verdict.disputed)})
        self._verdict = verdict
        self.others_journalled_to = min((w.journalled_to for w in others if w.journalled_to), default=None)
        return verdict, check


def _in_seconds(disputed: Mapping[str, timedelta]) -> dict[str, float]:
    return {name: round(ahead.total_seconds(), 1) for name, ahead in disputed.items()}

"""Waiting until nothing is in flight, telling lanes the time, and moving a sandbox's clock."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from time import monotonic

from rcm_contracts.calendar import in_words
from rcm_contracts.delivery import Progress, Tick, address
from rcm_contracts.outcomes import Refused
from rcm_contracts.topics import GATEWAY
from rcm_gateway.clocks.clock import Clock
from rcm_gateway.patience import at_leisure, promptly
from rcm_gateway.refund_inputs import RefundInputs, is_refunds_lane
from rcm_gateway.snapshot import Snapshot
from rcm_gateway.stamping import SEQUENCER_LANE, Stamping, market_time, stamp
from rcm_runtime.host import Host
from rcm_runtime.work import DAWN, LaneState

TICK_SECONDS = 0.5
POLL_SECONDS = 0.05
# How long a moving clock waits for a service that is getting nowhere.
PATIENCE_SECONDS = 30

_SNAPSHOT = """
    SELECT ARRAY(SELECT state FROM lanes ORDER BY lane),
           ARRAY(SELECT document::text FROM view_rows WHERE view = 'lanes')
"""


def _ticks(snapshot: Snapshot, now: datetime, complete_through: Mapping[str, int]) -> dict[str, Tick]:
    """A refunds lane issues editions on a tick, so it gets one only when its inputs are complete."""
    ticks = {lane: Tick() for lane in snapshot.waiting_for_time(now) if not is_refunds_lane(lane)}
    for lane in complete_through.keys() & snapshot.due(now):
        ticks[lane] = Tick(complete_through=complete_through[lane])
    return ticks


class Settling:
    def __init__(self, replica: Host, clock: Clock, stamping: Stamping) -> None:
        self._replica = replica
        self._clock = clock
        self._stamping = stamping
        self._waiters: list[asyncio.Future[Snapshot]] = []
        self._changed = asyncio.Event()
        self._moving = asyncio.Lock()
        replica.lanes.after_commit.append(lambda _: self._changed.set() if self._waiters else None)

    async def start_clock(self, start: datetime | None) -> None:
        """A market is a sandbox, or not, for life. A sandbox that is past the start keeps its time."""
        async with self._replica.transaction(SEQUENCER_LANE) as work:
            state = work.state
            if start and not state.sandbox and state.clock != DAWN:
                raise Refused(
                    "not_sandbox", "This market runs on the real clock, so it cannot be given another."
                )
            if start:
                state.sandbox, state.clock = True, max(state.clock, start)
            elif state.clock == DAWN:
                state.clock = (await self._clock.now(work.db)).time

    async def snapshot(self) -> Snapshot:
        with promptly():
            stored, documents = (await self._replica.pool.fetch(_SNAPSHOT))[0]
            now = await self._clock.time()
        own = [LaneState.model_validate_json(state) for state in stored]
        blocked = {
            address(GATEWAY.subject, n): why for n, state in enumerate(own) if (why := state.why_blocked)
        }
        lanes = map(Progress.model_validate_json, documents)
        sequencer = own[SEQUENCER_LANE]
        return Snapshot(sequencer, {lane.lane: lane for lane in lanes}, market_time(sequencer, now), blocked)

    async def watch(self) -> None:
        refund_inputs = RefundInputs()
        while True:
            self._changed.clear()
            # Only a snapshot taken after someone began to wait can tell them anything.
            waiters = list(self._waiters)
            snapshot = await self.snapshot()
            # A tick overtakes no command, so it may have to wait.
            journalled_to = self._stamping.journalled_to(await self._clock.now())
            complete_through = refund_inputs.complete_through(snapshot)
            if _ticks(snapshot, market_time(snapshot.sequencer, journalled_to), complete_through):
                await self._tick(snapshot, complete_through)
            elif snapshot.settled:
                for waiter in waiters:
                    if not waiter.done():
                        waiter.set_result(snapshot)
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS if self._waiters else TICK_SECONDS):
                    await self._changed.wait()

    async def _tick(
        self, snapshot: Snapshot, complete_through: Mapping[str, int], to: datetime = DAWN
    ) -> None:
        with promptly():
            async with self._replica.transaction(SEQUENCER_LANE) as work:
                work.state.clock = max(work.state.clock, to)
                stamp(work)
                ticks = _ticks(replace(snapshot, sequencer=work.state), work.at, complete_through)
                for lane, tick in ticks.items():
                    work.send_to(lane, tick)

    async def wait(self, seconds: float) -> Snapshot | None:
        """The market once it has settled, or None if that takes longer than this."""
        waiter: asyncio.Future[Snapshot] = asyncio.get_running_loop().create_future()
        self._waiters.append(waiter)
        self._changed.set()
        try:
            with at_leisure():
                return await asyncio.wait_for(waiter, seconds)
        except TimeoutError:
            return None
        finally:
            self._waiters.remove(waiter)

    async def move_clock(self, to: datetime) -> bool:
        """Stop wherever something is due, so that its effects land before the next. True if all did."""
        with at_leisure():
            async with self._moving:
                return await self._move_clock(to)

    async def _move_clock(self, to: datetime) -> bool:
        snapshot = await self.snapshot()
        if not snapshot.sequencer.sandbox:
            raise Refused("not_sandbox", "This market runs on the real clock.")
        if to < snapshot.now:
            raise Refused("clock_backwards", f"It is already {in_words(snapshot.now)}.")
        while settled := await self._wait_while_moving():
            if settled.now >= to:
                return True
            await self._tick(
                settled, RefundInputs().complete_through(settled), min(to, settled.next_due or to)
            )
        # A service is down or swamped. Its lanes will fire their own timers in order when they catch up.
        await self._tick(await self.snapshot(), {}, to)
        return False

    async def _wait_while_moving(self) -> Snapshot | None:
        """Wait as long as the backlog keeps shrinking, within reason."""
        seconds, backlog, began = self._replica.settings.answer_seconds, None, monotonic()
        while not (settled := await self.wait(seconds)) and monotonic() - began < PATIENCE_SECONDS:
            before, backlog = backlog, (await self.snapshot()).in_flight
            if backlog == before:
                break
        return settled

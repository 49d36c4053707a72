"""Taking a lane's messages and timers in market order, and queueing those that must wait."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rcm_contracts.delivery import SEQUENCER, Envelope
from rcm_runtime import inbox, waiting
from rcm_runtime.arrivals import Fed, Posted
from rcm_runtime.dead_letter_sweeps import may_jump_queue
from rcm_runtime.handling import Blocked, Handling
from rcm_runtime.handling import log as log
from rcm_runtime.message_types import handler_table as handler_table
from rcm_runtime.service import On, Service
from rcm_runtime.work import DAWN, Work

_NEXT_TIMER = """
    DELETE FROM timers WHERE lane = $1 AND key = (
        SELECT key FROM timers WHERE lane = $1 AND (due <= $2 OR due IS NULL) ORDER BY due, key LIMIT 1
    ) RETURNING key, due, type, body, caused_by
"""


class Dispatch:
    """One transaction's worth."""

    def __init__(
        self,
        service: Service,
        table: Mapping[str, On[Any]],
        work: Work,
        *,
        careful: bool,
        most: float = math.inf,
    ) -> None:
        self._table = table
        self._work = work
        self._handling = Handling(service, table, work, careful=careful)
        self._most = most
        self._queue_is_blocked = False
        self._first_waiting: Posted | None = None

    @property
    def handled(self) -> int:
        return self._handling.handled

    @property
    def is_full(self) -> bool:
        """It has done as much as one transaction may. The next one takes up the rest."""
        return self.handled >= self._most or self._work.is_full

    async def receive(self, posted: Posted) -> None:
        try:
            await self._take(posted)
        except Blocked:
            inbox.put_back(self._work.state, posted)
        await self.catch_up()

    async def feed(self, arrivals: Sequence[Fed]) -> None:
        await self._handling.feed(arrivals)

    async def _take(self, posted: Posted) -> None:
        work, state = self._work, self._work.state
        if posted.envelope.source != SEQUENCER or (state.held and await may_jump_queue(work, posted)):
            await self._handling.handle(posted)
        elif state.waiting or not await self._in_time_order(posted):
            await waiting.add(work, posted)

    async def catch_up(self) -> None:
        """Take up what queued while the lane was held, until it comes to something that must wait."""
        work, state = self._work, self._work.state
        while state.waiting and not (state.is_held_against_all or self._queue_is_blocked or self.is_full):
            posted = self._first_waiting = self._first_waiting or await waiting.first(work)
            try:
                if not await self._in_time_order(posted):
                    return
            except Blocked:
                self._queue_is_blocked = True
                return
            await waiting.remove(work, posted)
            self._first_waiting = None

    async def _in_time_order(self, posted: Posted) -> bool:
        """Handle a gateway message after the timers due before it. False if it has to wait."""
        state, envelope = self._work.state, posted.envelope
        if self._is_held_against(envelope):
            return False
        state.clock = max(state.clock, envelope.at)
        await self._fire_timers(envelope, self._most)
        if self._is_held_against(envelope) or self.is_full:
            return False
        await self._handling.handle(posted)
        await self._fire_timers(envelope)
        return True

    def _is_held_against(self, envelope: Envelope) -> bool:
        state, on = self._work.state, self._table.get(envelope.type)
        if not (state.held_for and on and on.independent and envelope.request):
            return state.held
        # No timer fires during a hold, and nothing may overtake one.
        is_behind_a_timer = state.next_due is not None and state.next_due <= max(state.clock, envelope.at)
        return is_behind_a_timer or str(envelope.request.sender) in state.held_for

    async def _fire_timers(self, bearer: Envelope, most: float = math.inf) -> None:
        work, state = self._work, self._work.state
        while not state.held and state.next_due and state.next_due <= state.clock and self.handled < most:
            if work.is_full:
                return  # the rest stay due, so the next message or tick fires them before it is handled
            timer = await work.db.fetchrow(_NEXT_TIMER, work.lane, state.clock)
            if timer is None:
                soonest = "SELECT min(coalesce(due, $2)) FROM timers WHERE lane = $1"
                state.next_due = await work.db.fetchval(soonest, work.lane, DAWN)
                return
            envelope = bearer.model_copy(
                update={
                    "type": timer["type"],
                    "at": timer["due"] or state.clock,
                    "request": None,
                    "received": None,
                    "caused_by": timer["caused_by"],
                }
            )
            origin = f"timer {timer['key']} at {envelope.at}"
            await self._handling.handle(Posted(envelope, timer["body"]), origin)

"""Taking a lane's messages and timers in market order, and queueing those that must wait."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rcm_contracts.delivery import SEQUENCER, Envelope, Tick
from rcm_runtime import inbox, waiting
from rcm_runtime.arrivals import Fed, Posted, Unreadable
from rcm_runtime.dead_letter_sweeps import may_jump_queue
from rcm_runtime.handling import Blocked, Handling
from rcm_runtime.handling import log as log
from rcm_runtime.message_types import decode
from rcm_runtime.message_types import handler_table as handler_table
from rcm_runtime.service import On, Service
from rcm_runtime.work import DAWN, Work

# Where parties take turns, a slice ends after this many commands, or once its effects are this large.
COMMANDS_A_SLICE, EFFECTS_A_SLICE = 25, 300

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
        self._service = service
        self._table = table
        self._work = work
        self._handling = Handling(service, table, work, careful=careful)
        self._most = most
        self._queue_is_blocked = False
        self._queue = waiting.Queue(work)
        self._commands = 0
        self._will_continue = False

    @property
    def handled(self) -> int:
        return self._handling.handled

    @property
    def is_full(self) -> bool:
        """It has done as much as one transaction may. The next one takes up the rest."""
        return self.handled >= self._most or (self._work.is_full and not self._slice_is_over)

    @property
    def _slice_is_over(self) -> bool:
        """The gateway's further messages are then only queued, to find any other party's among them."""
        if not (self._service.party and self._commands):
            return False
        return self._commands >= COMMANDS_A_SLICE or self._work.effects.size >= EFFECTS_A_SLICE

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
        elif state.waiting and self._service.party and posted.envelope.type == Tick.type_name():
            # In the queue it would stop parties taking turns. Another comes if anything stays due.
            return
        elif state.waiting or self._slice_is_over or not await self._in_time_order(posted):
            await self._queue.add(posted, await self._party_of(posted))

    async def _party_of(self, posted: Posted) -> str | None:
        request, party = posted.envelope.request, self._service.party
        if not (party and request and request.sender.participant):
            return None
        try:
            command = decode(self._service, self._table, *posted)
        except Unreadable:
            return request.sender.participant
        return await party(self._work, request.sender.participant, command)

    async def catch_up(self) -> None:
        """Take up what has queued, until all that is left must wait."""
        state = self._work.state
        while state.waiting and not (state.is_held_against_all or self._queue_is_blocked or self.is_full):
            if self._slice_is_over:
                self._continue_later()
                return
            try:
                # A timer can end the slice before any command is taken, and the lane must still go on.
                if not (await self._take_next() or self._slice_is_over):
                    return
            except Blocked:
                self._queue_is_blocked = True

    def _continue_later(self) -> None:
        """By way of the lane's own topic, so that whatever has come meanwhile is read first."""
        if not self._will_continue:
            self._work.continue_with(Tick())
            self._will_continue = True

    async def _take_next(self) -> bool:
        for candidate in await self._queue.candidates():
            party, posted, is_oldest = candidate
            if party in self._work.state.held_for:
                continue
            if is_oldest:
                is_handled = await self._in_time_order(posted)
            elif self._is_behind_a_timer(posted.envelope):
                continue
            else:
                is_handled = await self._overtake(posted)
            # Otherwise it keeps its turn. If others went on, their holds could keep it waiting for ever.
            if is_handled:
                await self._queue.remove(candidate)
            return is_handled
        return False

    async def _overtake(self, posted: Posted) -> bool:
        """The lane's clock stays where it is, so that no timer fires ahead of an older command."""
        if self._is_held_against(posted.envelope):
            return False
        await self._handle(posted)
        return True

    async def _handle(self, posted: Posted) -> None:
        await self._handling.handle(posted)
        self._commands += posted.envelope.request is not None

    async def _in_time_order(self, posted: Posted) -> bool:
        """Handle a gateway message after the timers due before it. False if it has to wait."""
        state, envelope = self._work.state, posted.envelope
        if self._is_held_against(envelope):
            return False
        state.clock = max(state.clock, envelope.at)
        await self._fire_timers(envelope, self._most)
        if self._is_held_against(envelope) or self.is_full or self._slice_is_over:
            return False
        await self._handle(posted)
        await self._fire_timers(envelope)
        return True

    def _is_held_against(self, envelope: Envelope) -> bool:
        state, on = self._work.state, self._table.get(envelope.type)
        if not (state.held_for and on and on.independent and envelope.request):
            return state.held
        # No timer fires during a hold, and nothing may overtake one.
        return self._is_behind_a_timer(envelope) or str(envelope.request.sender) in state.held_for

    def _is_behind_a_timer(self, envelope: Envelope) -> bool:
        state = self._work.state
        return state.next_due is not None and state.next_due <= max(state.clock, envelope.at)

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

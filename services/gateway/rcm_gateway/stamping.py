"""Market time. It is given out only in the sequencer's transaction, so it never runs backwards.

A command is stamped with the time at which it arrived, so whatever else moves the time must leave it room.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from rcm_contracts.calendar import AWST, INTERVAL
from rcm_contracts.standing import Window
from rcm_gateway.arrivals import Arrivals
from rcm_gateway.clocks.clock import Clock
from rcm_gateway.clocks.rules import Verdict
from rcm_runtime.host import Host
from rcm_runtime.work import DAWN, Cause, LaneState, Work

SEQUENCER_LANE = 0
# Of the time that a command may wait. The rest is for storing those that gave way.
SHARE_FOR_OTHER_GATEWAYS = 0.8


def market_time(sequencer: LaneState, now: datetime) -> datetime:
    return (sequencer.clock if sequencer.sandbox else max(sequencer.clock, now)).astimezone(AWST)


def stamp(work: Work) -> None:
    """Give the time to whatever the sequencer sends next."""
    work.cause = Cause(
        work.state.clock.astimezone(AWST), trace=work.cause.trace, caused_by=work.cause.caused_by
    )


def next_deadline(after: datetime, window_times: Sequence[datetime]) -> datetime:
    """The next moment that may be a deadline: a window's opening or close, or a Trading Interval's end."""
    interval_ends = after + INTERVAL - (after - DAWN) % INTERVAL
    following = bisect_right(window_times, after)
    return min([interval_ends, *window_times[following : following + 1]])


class Stamping:
    def __init__(self, replica: Host, clock: Clock, arrivals: Arrivals) -> None:
        self._clock = clock
        self._arrivals = arrivals
        self._grace = timedelta(seconds=SHARE_FOR_OTHER_GATEWAYS * replica.settings.unavailable_seconds)
        self._windows: Mapping[str, Window] = {}
        self._window_times: list[datetime] = []
        replica.lanes.on_begin.append(self._advance)

    def journalled_to(self, now: Verdict) -> datetime:
        """No gateway has a command in hand that arrived before this, unless it is past waiting for."""
        own = now.at(self._arrivals.earliest(now.monotonic))
        others = self._clock.others_journalled_to
        return min(own, max(others, now.time - self._grace)) if others else own

    async def _advance(self, work: Work) -> None:
        state = work.state
        if work.lane == SEQUENCER_LANE and not state.sandbox and state.clock != DAWN:
            state.clock = max(state.clock, self.journalled_to(await self._clock.now(work.db)))

    def barrier(self, work: Work) -> datetime | None:
        """A command that arrived at or after this waits, lest it make one that arrived in time late."""
        if work.state.sandbox:
            return None
        if (windows := work.market.windows) is not self._windows:
            times = {time for window in windows.values() for time in (window.opens, window.closes)}
            self._windows, self._window_times = windows, sorted(times)
        return next_deadline(work.state.clock, self._window_times)

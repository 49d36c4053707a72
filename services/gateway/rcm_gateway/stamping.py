"""Market time. It is given out only in the sequencer's transaction, so it never runs backwards."""

from datetime import datetime

from rcm_contracts.calendar import AWST
from rcm_runtime.work import Cause, LaneState, Work

SEQUENCER_LANE = 0


def market_time(sequencer: LaneState) -> datetime:
    now = sequencer.clock if sequencer.sandbox else max(sequencer.clock, datetime.now(AWST))
    return now.astimezone(AWST)


def stamp(work: Work) -> None:
    """Give the time to whatever the sequencer sends next."""
    work.state.clock = market_time(work.state)
    work.cause = Cause(work.state.clock, trace=work.cause.trace, caused_by=work.cause.caused_by)

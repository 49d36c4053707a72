"""Once each, and in order."""

from collections.abc import Iterable, Iterator

from rcm_contracts.delivery import SEQUENCER
from rcm_runtime.arrivals import Fed, Posted
from rcm_runtime.work import LaneState

# Early arrivals beyond this are let go. Their sender still has them, and will send them again.
MAX_EARLY_BYTES = 4 * 2**20

Pending = dict[str, dict[int, Posted]]


def pending(arrivals: Iterable[Posted]) -> Pending:
    streams: Pending = {}
    for posted in arrivals:
        streams.setdefault(posted.envelope.source, {}).setdefault(posted.envelope.sequence, posted)
    return streams


def admit(state: LaneState, lane: str, streams: Pending) -> Iterator[Posted]:
    """Mark as applied, and yield, each message whose turn has come. A stream stops at one put back."""
    stopped: set[str] = set()
    moved = True
    while moved:
        moved = False
        # Other services first: their answers release a held lane, which saves queueing the commands.
        for source in sorted(streams.keys() - stopped, key=lambda source: (source == SEQUENCER, source)):
            while posted := streams[source].get(state.applied.get(source, 0) + 1):
                needed = posted.envelope.after.get(lane, {})
                if any(state.applied.get(other, 0) < sequence for other, sequence in needed.items()):
                    break
                state.applied[source] = posted.envelope.sequence
                yield posted
                if state.applied[source] < posted.envelope.sequence:
                    stopped.add(source)
                    break
                moved = True


def put_back(state: LaneState, posted: Posted) -> None:
    """Its sender keeps it, and nothing that must follow it is admitted."""
    state.applied[posted.envelope.source] = posted.envelope.sequence - 1


def early(state: LaneState, streams: Pending) -> list[Posted]:
    """What is left to wait for its turn, soonest first."""
    left = [
        (sequence - done, posted)
        for source, stream in streams.items()
        for sequence, posted in stream.items()
        if sequence > (done := state.applied.get(source, 0))
    ]
    kept, size = [], 0
    for _, posted in sorted(left, key=lambda each: each[0]):
        if size > MAX_EARLY_BYTES:
            break
        kept.append(posted)
        size += len(posted.body) + 1_000
    return kept


def unseen(state: LaneState, cluster: str, arrivals: Iterable[Fed]) -> list[Fed]:
    """Mark and return the feed's records that are not redeliveries.

    An offset alone would not do: a topic that is made anew starts again from 0, but with later timestamps.
    """
    marks = state.fed.get(cluster, {})
    fresh = []
    for fed in arrivals:
        record = fed.record
        offset, newest = marks.get(record.partition, (-1, -1))
        if record.offset > offset or record.timestamp > newest:
            marks[record.partition] = record.offset, max(newest, record.timestamp)
            fresh.append(fed)
    if fresh:
        state.fed = {cluster: marks}
    return fresh

"""Noticing that an older release has written a lane, so that its service can derive its results again.

A migration runs only once, but an older release can write a lane at any time: during a rolling upgrade,
or after a rollback. It keeps the lane's mark without updating it, which is how it is noticed.
"""

from collections.abc import Callable

from rcm_runtime.work import LaneState, Work

# Raise it in a release that corrects results which are already stored.
FORMAT = 3


def _sent(state: LaneState) -> int:
    """Every transaction sends at least its report, so every transaction changes this count."""
    return sum(state.sent.values())


def is_due(state: LaneState) -> bool:
    return state.sent_by_format.get(FORMAT, 0) != _sent(state)


def mark(state: LaneState) -> None:
    """Record that this format wrote the lane last. Call it once all that is sent has been numbered."""
    state.sent_by_format = {FORMAT: _sent(state)}


async def begin(upgrade: Callable[[Work], None], work: Work) -> None:
    if is_due(work.state):
        upgrade(work)

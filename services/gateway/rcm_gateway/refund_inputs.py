"""Telling when all that some requests set off has reached the refunds service.

One request can reach a statement in many messages. A transfer, for example, arrives as standing data, as
slices of outages from the registry, and as dispatches and readings from the testing service. An edition
that was issued between two of them would give a figure that was never right, so a refunds lane issues one
only on a tick that says that its inputs are complete.
"""

from collections.abc import Mapping

from rcm_contracts.delivery import split_address
from rcm_contracts.topics import REFUNDS, REGISTRY, TESTING
from rcm_gateway.snapshot import Snapshot, Stream

_SERVICES = {topic.subject for topic in (REGISTRY, TESTING, REFUNDS)}

# The longest chain of messages that has no new slice in it: to the registry, on to a testing lane, a tick
# for that lane, readings forwarded to another, and on to a refunds lane.
LONGEST_CHAIN = 5


def is_refunds_lane(lane: str) -> bool:
    return split_address(lane)[0] == REFUNDS.subject


class RefundInputs:
    """Follows successive snapshots, because a busy market may never have a moment with nothing in flight.

    A round ends once everything that had been sent at its start has been applied. After as many rounds as
    the longest chain has messages, nothing is left of what was under way before the first.
    """

    def __init__(self) -> None:
        self._first: Snapshot | None = None
        self._sent_before_round: Mapping[Stream, int] = {}
        self._rounds = 0

    def complete_through(self, snapshot: Snapshot) -> dict[str, int]:
        """For each refunds lane, how many of its applied messages have nothing still to follow them.

        It is empty while that is not known.
        """
        sent = {stream: count for stream, count in snapshot.sent.items() if _carries_inputs(stream[1])}
        if _has_applied(snapshot, sent) and all(map(is_refunds_lane, _due(snapshot))):
            self._first = None
            return _applied_counts(snapshot)
        if self._first is None or _extensions(sent) != _extensions(self._sent_before_round):
            self._first, self._sent_before_round, self._rounds = snapshot, sent, 0
        elif _has_applied(snapshot, self._sent_before_round):
            self._sent_before_round, self._rounds = sent, self._rounds + 1
        if self._rounds < LONGEST_CHAIN:
            return {}
        first, self._first = self._first, None
        return _applied_counts(first)


def _carries_inputs(lane: str) -> bool:
    return split_address(lane)[0] in _SERVICES


def _due(snapshot: Snapshot) -> list[str]:
    return list(filter(_carries_inputs, snapshot.due(snapshot.now)))


def _has_applied(snapshot: Snapshot, sent: Mapping[Stream, int]) -> bool:
    """A lane that is held or blocked counts a message as applied when it has only queued it."""
    if any(map(_carries_inputs, (*snapshot.held, *snapshot.blocked))):
        return False
    return all(snapshot.applied(*stream) >= count for stream, count in sent.items())


def _extensions(sent: Mapping[Stream, int]) -> dict[Stream, int]:
    """The streams that make a chain longer: a lane's slices for itself, and limits going to the registry."""
    return {
        (source, to): count
        for (source, to), count in sent.items()
        if source == to
        or (split_address(source)[0], split_address(to)[0]) == (TESTING.subject, REGISTRY.subject)
    }


def _applied_counts(snapshot: Snapshot) -> dict[str, int]:
    return {
        lane: sum(each.applied.values()) for lane, each in snapshot.lanes.items() if is_refunds_lane(lane)
    }

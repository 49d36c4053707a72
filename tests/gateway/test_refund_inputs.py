"""The gateway tells a refunds lane that its inputs are complete only when they are, even in a busy market."""

from collections import Counter, defaultdict, deque
from datetime import UTC, datetime

from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.delivery import SEQUENCER, Progress
from rcm_gateway.refund_inputs import LONGEST_CHAIN, RefundInputs
from rcm_gateway.snapshot import Snapshot
from rcm_runtime.work import LaneState

REGISTRY, TESTING, OTHER_TESTING, REFUNDS = LANES = "registry/0", "testing/0", "testing/1", "refunds/0"
NOW = datetime(2024, 1, 1, tzinfo=UTC)


class Streams:
    """Lanes whose every message is the rest of a route, as the streams that it has yet to travel."""

    def __init__(self):
        self.queues, self.sent, self.applied = defaultdict(deque), Counter(), Counter()

    def send(self, route):
        if route:
            self.queues[route[0]].append(route[1:])
            self.sent[route[0]] += 1

    def apply(self, stream):
        self.applied[stream] += 1
        self.send(self.queues[stream].popleft())

    @property
    def busy(self):
        return [stream for stream, queue in self.queues.items() if queue]

    def snapshot(self, **refunds):
        def sent_by(lane):
            return {to: count for (source, to), count in self.sent.items() if source == lane}

        def progress(lane):
            applied = {source: count for (source, to), count in self.applied.items() if to == lane}
            return Progress(
                lane=lane, applied=applied, sent=sent_by(lane), **refunds if lane == REFUNDS else {}
            )

        return Snapshot(LaneState(sent=sent_by(SEQUENCER)), {lane: progress(lane) for lane in LANES}, NOW)


def transfer(registry_slices, testing_slices):
    """It ends on a stream of its own, so that its arrival can be told from the other traffic's."""
    return [
        (SEQUENCER, REGISTRY),
        *[(REGISTRY, REGISTRY)] * registry_slices,
        (SEQUENCER, TESTING),
        *[(TESTING, TESTING)] * testing_slices,
        (SEQUENCER, TESTING),
        (TESTING, OTHER_TESTING),
        (OTHER_TESTING, REFUNDS),
    ]


@given(st.integers(0, 8), st.integers(0, 8), st.randoms(use_true_random=True))
def test_inputs_are_complete_after_a_request_has_arrived_whole_though_readings_never_stop(
    first, second, random
):
    streams, inputs = Streams(), RefundInputs()
    streams.send(transfer(first, second))
    for _ in range(1_000):
        for stream in random.sample(
            streams.busy, random.randint(min(1, len(streams.busy)), len(streams.busy))
        ):
            streams.apply(stream)
        if not streams.queues[TESTING, REFUNDS]:
            streams.send([(TESTING, REFUNDS)])
        if inputs.complete_through(streams.snapshot()):
            break
    else:
        raise AssertionError("the inputs were never found complete")
    assert streams.applied[OTHER_TESTING, REFUNDS] == 1


def test_only_what_was_applied_before_the_first_round_is_complete():
    streams, inputs, found = Streams(), RefundInputs(), []
    streams.send([(TESTING, REFUNDS)])
    for _ in range(LONGEST_CHAIN + 1):
        streams.apply((TESTING, REFUNDS))
        streams.send([(TESTING, REFUNDS)])
        found.append(inputs.complete_through(streams.snapshot()))
    assert found == [*[{}] * LONGEST_CHAIN, {REFUNDS: 1}]


def test_quiet_market_is_complete_at_once_unless_a_lane_is_held_or_blocked():
    streams = Streams()
    streams.send([(SEQUENCER, REFUNDS)])
    streams.apply((SEQUENCER, REFUNDS))
    assert RefundInputs().complete_through(streams.snapshot()) == {REFUNDS: 1}
    for trouble in ({"held": True}, {"blocked": "It cannot read a message."}):
        inputs = RefundInputs()
        assert not any(inputs.complete_through(streams.snapshot(**trouble)) for _ in range(2 * LONGEST_CHAIN))

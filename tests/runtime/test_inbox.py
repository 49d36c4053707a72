from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.delivery import SEQUENCER, Envelope, Tick
from rcm_runtime import inbox
from rcm_runtime.arrivals import Fed, Posted
from rcm_runtime.work import DAWN, LaneState

LANE, OTHER = "prudential/0", "allocations/3"


def posted(source, sequence, after=None, body=b"{}"):
    return Posted(
        Envelope(type="tick.v1", source=source, sequence=sequence, at=DAWN, after=after or {}), body
    )


def admitted(state, *batches):
    """As the delivery loop does it: what is early waits for the next batch."""
    order, early = [], []
    for batch in batches:
        streams = inbox.pending([*early, *batch])
        order += [(p.envelope.source, p.envelope.sequence) for p in inbox.admit(state, LANE, streams)]
        early = inbox.early(state, streams)
    return order


@given(st.data())
def test_each_message_is_admitted_once_and_in_turn_however_it_arrives(data):
    sent = [posted(source, n) for source in (SEQUENCER, OTHER) for n in range(1, 7)]
    arrivals = data.draw(st.permutations(sent + data.draw(st.lists(st.sampled_from(sent), max_size=12))))
    size = data.draw(st.integers(1, 10))
    order = admitted(LaneState(), *(arrivals[n : n + size] for n in range(0, len(arrivals), size)))
    for stream in (SEQUENCER, OTHER):
        assert [n for source, n in order if source == stream] == [1, 2, 3, 4, 5, 6]


def test_a_gap_holds_back_its_own_stream_only():
    batch = [posted(SEQUENCER, 1), posted(SEQUENCER, 3), posted(OTHER, 1)]
    assert admitted(LaneState(), batch) == [(OTHER, 1), (SEQUENCER, 1)]


def test_a_message_waits_for_the_standing_data_received_before_its_cause():
    check = posted(OTHER, 1, after={LANE: {SEQUENCER: 2}, "notifications/0": {SEQUENCER: 99}})
    assert admitted(LaneState(), [check, posted(SEQUENCER, 1)]) == [(SEQUENCER, 1)]
    order = admitted(LaneState(), [check], [posted(SEQUENCER, 1), posted(SEQUENCER, 2)])
    assert order == [(SEQUENCER, 1), (SEQUENCER, 2), (OTHER, 1)]


def test_early_arrivals_are_bounded_and_the_soonest_are_kept():
    streams = inbox.pending(posted(OTHER, n, body=bytes(2**20)) for n in range(40, 1, -1))
    assert [p.envelope.sequence for p in inbox.early(LaneState(), streams)] == [2, 3, 4, 5]


def unseen(state, *places, cluster="a", partition=0):
    records = [SimpleNamespace(partition=partition, offset=offset, timestamp=at) for offset, at in places]
    return [fed.record.offset for fed in inbox.unseen(state, cluster, [Fed(Tick(), r) for r in records])]


def test_a_feed_is_read_once_in_each_partition():
    state = LaneState()
    assert unseen(state, (0, 10), (1, 10)) == [0, 1]
    assert unseen(state, (0, 10), (1, 10), (2, 10)) == [2]
    assert unseen(state, (0, 5), partition=1) == [0]


def test_a_feed_that_starts_again_from_offset_zero_is_new():
    state = LaneState()
    unseen(state, (500, 10))
    assert unseen(state, (0, 11), (1, 11)) == [0, 1]
    assert unseen(state, (0, 3), cluster="b") == [0]

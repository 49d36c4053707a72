from types import SimpleNamespace

from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from hypothesis import given
from hypothesis import strategies as st

from rcm_contracts.topics import TESTING
from rcm_runtime import consumer
from rcm_runtime.assignor import LaneAssignor
from rcm_runtime.routing import lane_of
from tests.support.waiting import eventually

LANES = TESTING.lanes


def readers(partitions, subscriptions):
    assignor = LaneAssignor(LANES)
    cluster = SimpleNamespace(partitions_for_topic=lambda topic: set(range(partitions[topic])))
    members = {f"member-{n}": assignor.metadata(topics) for n, topics in enumerate(subscriptions)}
    found = [
        (each, member)
        for member, share in assignor.assign(cluster, members).items()
        for each in share.partitions()
    ]
    assert sorted(each for each, _ in found) == sorted(
        (t, n) for t in partitions for n in range(partitions[t])
    )
    return dict(found)


@given(replicas=st.integers(1, 12), multiple=st.integers(1, 4), number=st.integers(0, 9_999))
def test_a_facilitys_readings_reach_the_replica_that_has_its_lane(replicas, multiple, number):
    facility = f"F{number}"
    partitions = {"readings": multiple * LANES, "receipts": 1, "testing": LANES}
    reader = readers(partitions, [partitions] * replicas)
    hashed = lane_of(SimpleNamespace(lanes=partitions["readings"]), facility)
    assert reader["readings", hashed] == reader["testing", lane_of(TESTING, facility)]
    lanes = [reader["testing", lane] for lane in range(LANES)]
    assert {lanes.count(member) for member in lanes} <= {LANES // replicas, LANES // replicas + 1}


def test_a_topic_goes_only_to_replicas_whose_release_reads_it():
    reader = readers({"new": 11, "testing": LANES}, [["testing"], ["testing", "new"]])
    assert {reader["new", n] for n in range(11)} == {"member-1"}


async def test_replicas_share_a_group_with_the_release_before_and_then_follow_their_lanes(rig, monkeypatch):
    def shared_out():
        shares = [replica.consumer.assignment for replica in rig.replicas]
        return all(shares) and sum(map(len, shares)) == len(set().union(*shares)) == 2 * LANES + 1 and shares

    with monkeypatch.context() as earlier:
        earlier.setattr(consumer, "LaneAssignor", lambda _: RoundRobinPartitionAssignor)
        await eventually(shared_out)  # the first to join is the leader
        await rig.start()
    for share in await eventually(shared_out):
        assert {p for topic, p in share if topic == rig.feed} == {
            p for topic, p in share if topic == rig.topic
        }

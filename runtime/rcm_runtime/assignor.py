"""Sharing a service's partitions among its replicas."""

from collections.abc import Iterable, Mapping

from aiokafka.cluster import ClusterMetadata
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment as Assignment
from aiokafka.coordinator.protocol import ConsumerProtocolMemberMetadata as Subscription


class LaneAssignor:
    """Partition n of every topic goes to the replica that has lane n, counting round the lanes.

    So replicas do not wait for each other's lanes while they store readings.
    """

    # Earlier releases offer only this name, and a member that shares none with its group cannot join. The
    # group's leader alone works out the assignment, and either release's gives each partition one reader.
    name = "roundrobin"
    version = 0

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes

    def assign(self, cluster: ClusterMetadata, members: Mapping[str, Subscription]) -> dict[str, Assignment]:
        shares: dict[str, dict[str, list[int]]] = {member: {} for member in members}
        for topic in {topic for each in members.values() for topic in each.subscription}:
            readers = sorted(member for member, each in members.items() if topic in each.subscription)
            for partition in sorted(cluster.partitions_for_topic(topic) or ()):
                lane = partition % self._lanes
                shares[readers[lane % len(readers)]].setdefault(topic, []).append(partition)
        return {
            member: Assignment(self.version, sorted(share.items()), b"") for member, share in shares.items()
        }

    def metadata(self, topics: Iterable[str]) -> Subscription:
        return Subscription(self.version, list(topics), b"")

    def on_assignment(self, assignment: Assignment) -> None:
        """It keeps nothing from one assignment to the next."""

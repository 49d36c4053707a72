"""What is in flight between the services at one moment.

Each report says what its lane has applied and what that made it send. So when every stream's count sent
equals its count applied, nothing is in flight anywhere.
"""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime

from rcm_contracts.delivery import SEQUENCER, Progress, split_address
from rcm_contracts.topics import GATEWAY
from rcm_runtime.work import LaneState

# The source's address, and the destination's.
Stream = tuple[str, str]


@dataclass(frozen=True)
class Snapshot:
    sequencer: LaneState
    lanes: dict[str, Progress]
    now: datetime
    # The gateway's own lanes report to nobody.
    blocked_here: dict[str, str] = field(default_factory=dict)

    @property
    def sent(self) -> dict[Stream, int]:
        sources = {SEQUENCER: self.sequencer.sent} | {lane.lane: lane.sent for lane in self.lanes.values()}
        return {(source, to): count for source, sent in sources.items() for to, count in sent.items()}

    def applied(self, source: str, lane: str) -> int:
        return self.lanes[lane].applied.get(source, 0) if lane in self.lanes else 0

    @property
    def in_flight(self) -> Counter[str]:
        """Messages that each service has yet to report on."""
        counts: Counter[str] = Counter()
        for (source, lane), count in self.sent.items():
            counts[split_address(lane)[0]] += max(0, count - self.applied(source, lane))
        del counts[GATEWAY.subject]
        return +counts

    @property
    def next_due(self) -> datetime | None:
        return min((lane.next_due for lane in self.lanes.values() if lane.next_due), default=None)

    def due(self, now: datetime) -> list[str]:
        return [lane.lane for lane in self.lanes.values() if lane.next_due and lane.next_due <= now]

    def waiting_for_time(self, now: datetime) -> list[str]:
        """Lanes with something due, and no message on its way that would tell them the time."""
        sent = self.sequencer.sent
        return [lane for lane in self.due(now) if self.applied(SEQUENCER, lane) >= sent.get(lane, 0)]

    @property
    def held(self) -> tuple[str, ...]:
        return tuple(sorted(lane.lane for lane in self.lanes.values() if lane.held))

    @property
    def blocked(self) -> dict[str, str]:
        reported = {lane.lane: lane.blocked for lane in self.lanes.values() if lane.blocked}
        return reported | self.blocked_here

    @property
    def settled(self) -> bool:
        return not (self.in_flight or self.held or self.blocked or self.waiting_for_time(self.now))

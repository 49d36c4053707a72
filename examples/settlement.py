"""Keep net credits for settlement from the events: python settlement.py HOST:PORT [TOPIC]

It reads the topic from its start, and prints a participant's totals for a period whenever they change.
"""

import asyncio
import logging
import sys
from collections import defaultdict
from typing import Annotated

from faststream import FastStream, Header
from faststream.kafka import KafkaBroker, KafkaMessage

from rcm_contracts.allocations import AllocationRow, NetCreditsRow
from rcm_contracts.quantities import ZERO


class Settlement:
    def __init__(self) -> None:
        self.latest: dict[str, tuple[str, AllocationRow | None]] = {}
        self.given = defaultdict(lambda: ZERO)
        self.received = defaultdict(lambda: ZERO)

    def apply(self, key: str, sequence: str, allocation: AllocationRow | None) -> list[NetCreditsRow]:
        """Put an allocation in place of what it was, and return the totals that this touches."""
        last_sequence, before = self.latest.get(key, ("", None))
        if sequence <= last_sequence:
            return []  # a repeat, or it has been overtaken
        self.latest[key] = sequence, allocation  # a removal too, so that a late event cannot undo it
        touched = self._count(before, -1) | self._count(allocation, +1)
        return [self.totals(participant, period) for participant, period in sorted(touched)]

    def _count(self, allocation: AllocationRow | None, sign: int) -> set[tuple[str, str]]:
        if allocation is None or allocation.status not in ("accepted", "approved"):
            return set()
        giver, receiver = (allocation.provider, allocation.period), (allocation.recipient, allocation.period)
        self.given[giver] += sign * allocation.credits
        self.received[receiver] += sign * allocation.credits
        return {giver, receiver}

    def totals(self, participant: str, period: str) -> NetCreditsRow:
        given, received = self.given[participant, period], self.received[participant, period]
        return NetCreditsRow(
            participant=participant, period=period, given=given, received=received, net=received - given
        )


def create_app(servers: str, topic: str = "rcm.allocations.events.v1") -> FastStream:
    broker, settlement = KafkaBroker(servers.split(","), log_level=logging.DEBUG), Settlement()
    # The totals are in memory, so it keeps no offsets either. With a database, give it a group_id.
    events = broker.subscriber(topic, auto_offset_reset="earliest")

    def is_allocation(message: KafkaMessage) -> bool:
        return message.headers["ce_type"] == "rcm.allocations"

    @events(filter=is_allocation)
    async def on_allocation(
        allocation: AllocationRow | None,
        ce_subject: Annotated[str, Header()],
        ce_sequence: Annotated[str, Header()],
    ) -> None:
        for totals in settlement.apply(ce_subject, ce_sequence, allocation):
            print(totals.model_dump_json(), flush=True)

    @events
    async def on_any_other_type() -> None:
        pass

    return FastStream(broker)


if __name__ == "__main__":
    asyncio.run(create_app(*sys.argv[1:]).run())

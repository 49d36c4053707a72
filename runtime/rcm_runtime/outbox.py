"""Keeping each letter until its receiver has it, and sending again whatever went missing.

Receipts say what a receiver has committed to its own database. So this rests on nothing that the broker
remembers, and mends a lost send, a crash before sending and a broker that comes back empty in the same way.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from time import monotonic

from rcm_contracts.delivery import Receipt, address
from rcm_contracts.topics import SERVICES
from rcm_runtime.database import Pool
from rcm_runtime.publisher import Letter, Publisher
from rcm_runtime.publisher import Stream as Stream
from rcm_runtime.work import LaneState

log = logging.getLogger(__name__)

PAGE = 200
FIRST_PATIENCE, LONGEST_PATIENCE = 2.0, 60.0
# A receiver with this many records still to read may simply not have reached ours.
BUSY = 1_000
SAVE_SECONDS = 0.5

_PRUNE = """
    DELETE FROM outbox
    USING unnest($1::int[], $2::text[], $3::bigint[], $4::bigint[]) AS r(lane, destination, low, high)
    WHERE outbox.lane = r.lane AND outbox.destination = r.destination AND sequence > low AND sequence <= high
"""
_PAGE = f"""
    SELECT destination, sequence, key, envelope, body FROM (
        SELECT *, sum(length(body)) OVER (ORDER BY sequence) - length(body) AS bytes_before FROM outbox
        WHERE lane = $1 AND destination = $2 AND sequence > $3 AND sequence <= $4
        ORDER BY sequence LIMIT {PAGE}
    ) AS page WHERE bytes_before < 4000000 ORDER BY sequence
"""
_SAVE_PUBLISHED = """
    INSERT INTO published (cluster, lane, destination, sequence)
    SELECT $1, * FROM unnest($2::int[], $3::text[], $4::bigint[]) ORDER BY 2, 3
    ON CONFLICT (lane, destination) DO UPDATE SET cluster = excluded.cluster, sequence = excluded.sequence
    WHERE published.cluster <> excluded.cluster OR published.sequence < excluded.sequence
"""
_PUBLISHED = "SELECT lane, destination, sequence FROM published WHERE cluster = $1"


@dataclass
class _Stall:
    receipted: int
    since: float
    patience: float = FIRST_PATIENCE
    # Whether sending again has been seen to help. Until then a page is enough: the receiver may be blocked.
    helped: bool = False

    def moved_to(self, receipted: int) -> "_Stall":
        return _Stall(receipted, monotonic(), helped=self.helped or self.patience > FIRST_PATIENCE)


class Outbox:
    def __init__(self, service: str, pool: Pool, publisher: Publisher) -> None:
        self._service = service
        self._lanes = {address(service, lane): lane for lane in range(SERVICES[service].lanes)}
        self._pool = pool
        self._publisher = publisher
        self._receipted: dict[Stream, int] = {}
        self._newly_receipted: dict[Stream, int] = {}
        self._pruned: dict[Stream, int] = {}
        self._heard: dict[str, tuple[float, int]] = {}
        self._readers: dict[str, str] = {}
        self._stalls: dict[Stream, _Stall] = {}
        self._saved: dict[Stream, int] = {}

    def note(self, receipt: Receipt) -> None:
        for destination, sources in receipt.applied.items():
            self._heard[destination] = monotonic(), receipt.lag
            if self._readers.get(destination, receipt.replica) != receipt.replica:
                # What waited in the last replica's memory is gone, and this one may be able to handle it.
                self._stalls = {s: stall for s, stall in self._stalls.items() if s[1] != destination}
            self._readers[destination] = receipt.replica
            for source, sequence in sources.items():
                if source in self._lanes:
                    self._newly_receipted[self._lanes[source], destination] = sequence

    async def tend(self, read_states: Callable[[], Awaitable[dict[int, LaneState]]]) -> None:
        """Delete what has been receipted, and send again what should have been by now."""
        # Receipts first: the states that are read after them count everything that they can cover.
        heard, self._newly_receipted = self._newly_receipted, {}
        states = await read_states()
        sent = dict(_sent(states))
        for stream, high in heard.items():
            if high > sent.get(stream, 0):
                log.error("a receipt covers more than was sent", extra={"lane": stream[0], "to": stream[1]})
            else:
                self._receipted[stream] = max(high, self._receipted.get(stream, 0))
        await self._prune()
        await self._repair(states)

    async def _prune(self) -> None:
        fresh = {s: high for s, high in self._receipted.items() if high > self._pruned.get(s, 0)}
        if fresh:
            lows = [self._pruned.get(stream, 0) for stream in fresh]
            await self._pool.execute(_PRUNE, *zip(*fresh, strict=True), lows, list(fresh.values()))
            self._pruned |= fresh

    async def _repair(self, states: dict[int, LaneState]) -> None:
        """Send again each stream whose receiver is alive and yet getting no further with it."""
        for stream, sent in _sent(states):
            receipted = self._receipted.get(stream, 0)
            stall = self._stalls.get(stream)
            if receipted >= sent:
                self._stalls.pop(stream, None)
            elif stall is None:
                self._stalls[stream] = _Stall(receipted, monotonic())
            elif stall.receipted != receipted:
                self._stalls[stream] = stall.moved_to(receipted)
            elif self._has_waited(stream[1], stall):
                source = address(self._service, stream[0])
                log.warning("sending again", extra={"source": source, "to": stream[1], "after": receipted})
                await self._resend(stream, receipted, sent if stall.helped else min(sent, receipted + PAGE))
                self._stalls[stream] = _Stall(
                    receipted, monotonic(), min(2 * stall.patience, LONGEST_PATIENCE)
                )

    def _has_waited(self, destination: str, stall: _Stall) -> bool:
        heard, lag = self._heard.get(destination, (0.0, 0))
        return heard - stall.since > (LONGEST_PATIENCE if lag >= BUSY else stall.patience)

    async def save_published(self, cluster: str) -> None:
        acknowledged = self._publisher.acknowledged
        fresh = {s: high for s, high in acknowledged.items() if high > self._saved.get(s, 0)}
        if fresh:
            columns = zip(*fresh, strict=True)
            await self._pool.execute(_SAVE_PUBLISHED, cluster, *columns, list(fresh.values()))
            self._saved |= fresh

    async def resend_all(self, states: dict[int, LaneState], cluster: str = "") -> None:
        """At start, all that this cluster is not known to have had, rather than wait for a repair."""
        if await self._unpublished(states, cluster):
            # What the other replicas have just sent will be saved by then.
            await asyncio.sleep(2 * SAVE_SECONDS)
            for stream, after, last in await self._unpublished(states, cluster):
                await self._resend(stream, after, last)

    async def _unpublished(self, states: dict[int, LaneState], cluster: str) -> list[tuple[Stream, int, int]]:
        published = {(lane, to): high for lane, to, high in await self._pool.fetch(_PUBLISHED, cluster)}
        ranges = [(stream, published.get(stream, 0), sent) for stream, sent in _sent(states)]
        return [(stream, after, last) for stream, after, last in ranges if after < last]

    async def _resend(self, stream: Stream, after: int, last: int) -> None:
        lane, _ = stream
        while rows := await self._pool.fetch(_PAGE, *stream, after, last):
            self._publisher.post([Letter(*row) for row in rows], source=lane)
            await self._publisher.flush()
            after = rows[-1]["sequence"]


def _sent(states: dict[int, LaneState]) -> list[tuple[Stream, int]]:
    return [((lane, to), count) for lane, state in states.items() for to, count in state.sent.items()]

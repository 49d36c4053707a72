"""Sorting a batch of records into lanes, and seeing each lane's share committed."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from pydantic import ValidationError

from rcm_contracts.delivery import Receipt
from rcm_contracts.topics import RECEIPTS
from rcm_runtime import dead_letters, inbox
from rcm_runtime.arrivals import Broken, Fed, Posted, read_fed, read_posted
from rcm_runtime.backoff import persist
from rcm_runtime.consumer import Batch
from rcm_runtime.database import is_passing
from rcm_runtime.dispatch import Dispatch
from rcm_runtime.lanes import Lanes
from rcm_runtime.message_types import handler_table
from rcm_runtime.routing import lane_of
from rcm_runtime.service import Service

log = logging.getLogger(__name__)

# Keeps a transaction short.
POSTED_A_TRANSACTION = 200
# Records take about twenty times their size once they are parsed.
BYTES_AT_ONCE = 2**19


@dataclass
class _Share:
    posted: list[Posted] = field(default_factory=list)
    fed: list[Fed] = field(default_factory=list)
    broken: list[Broken] = field(default_factory=list)


def _helpings(records: Batch) -> Iterator[Batch]:
    first = size = 0
    for count, record in enumerate(records, 1):
        size += len(record.value or b"")
        if size >= BYTES_AT_ONCE or count == len(records):
            yield records[first:count]
            first, size = count, 0


class Delivery:
    def __init__(
        self, service: Service, prefix: str, lanes: Lanes, on_receipt: Callable[[Receipt], None]
    ) -> None:
        self._service = service
        self._table = handler_table(service)
        self._own_topic = service.topic.name(prefix)
        self._receipts_topic = RECEIPTS.name(prefix)
        self._lanes = lanes
        self._on_receipt = on_receipt
        self._early: dict[int, list[Posted]] = {}

    async def deliver(self, records: Batch, cluster: str) -> bool:
        """Return once everything is committed, however long that takes. True if any lane had work."""
        worked = False
        for helping in _helpings(records):
            shares = self._sort(helping)
            await asyncio.gather(*(self._deliver(lane, share, cluster) for lane, share in shares.items()))
            worked |= bool(shares)
        return worked

    async def retry_blocked(self, lanes: Collection[int], cluster: str) -> None:
        """Try again the message at which each lane waits, whether or not anything more has come."""
        for lane, state in (await self._lanes.states()).items():
            if state.blocked and lane in lanes:
                await self._commit(lane, _Share(), cluster)

    def _sort(self, records: Batch) -> dict[int, _Share]:
        topic, feed = self._service.topic, self._service.feed
        shares: dict[int, _Share] = defaultdict(_Share)
        for record in records:
            if record.topic == self._receipts_topic:
                with suppress(ValidationError):
                    self._on_receipt(Receipt.model_validate_json(record.value or b""))
                continue
            arrival = (
                read_fed(feed, record) if feed and record.topic != self._own_topic else read_posted(record)
            )
            if isinstance(arrival, Fed):
                shares[lane_of(topic, arrival.message.routing_key())].fed.append(arrival)
            elif isinstance(arrival, Posted):
                shares[record.partition % topic.lanes].posted.append(arrival)
            else:
                shares[record.partition % topic.lanes].broken.append(arrival)
        return shares

    async def _deliver(self, lane: int, share: _Share, cluster: str) -> None:
        rest = share.posted
        while True:
            share.posted, rest = rest[:POSTED_A_TRANSACTION], rest[POSTED_A_TRANSACTION:]
            await persist(f"{self._service.name}/{lane}", partial(self._commit, lane, share, cluster))
            if not rest:
                return
            share = _Share()

    async def _commit(self, lane: int, share: _Share, cluster: str) -> None:
        try:
            await self._apply(lane, share, cluster, careful=False)
        except Exception as error:
            if is_passing(error):
                raise
            await self._apply(lane, share, cluster, careful=True)

    async def _apply(self, lane: int, share: _Share, cluster: str, *, careful: bool) -> None:
        service = self._service
        async with self._lanes.transaction(lane, service.finish) as work:
            streams = inbox.pending([*self._early.get(lane, ()), *share.posted])
            dispatch = Dispatch(service, self._table, work, careful=careful)
            await dispatch.catch_up()
            for broken in share.broken:
                await dead_letters.bury_record(work, broken.record, broken.cause)
            if fresh := inbox.unseen(work.state, cluster, share.fed):
                await dispatch.feed(fresh)
            for posted in inbox.admit(work.state, work.address, streams):
                await dispatch.receive(posted)
        self._early[lane] = inbox.early(work.state, streams)

"""Sorting a batch of records into lanes, and seeing that no lane holds up the others for long."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator

from aiokafka import ConsumerRecord, TopicPartition
from pydantic import ValidationError

from rcm_contracts.delivery import Receipt, address
from rcm_contracts.topics import RECEIPTS
from rcm_runtime import upgrades
from rcm_runtime.arrivals import Fed, Posted, read_fed, read_posted
from rcm_runtime.backoff import cancel_all, tidy_up
from rcm_runtime.consumer import DRAIN_SECONDS, Batch
from rcm_runtime.deferrals import Deferrals, Offsets
from rcm_runtime.lane_worker import POSTED_A_TRANSACTION as POSTED_A_TRANSACTION
from rcm_runtime.lane_worker import LaneWorker, Share
from rcm_runtime.lanes import Lanes
from rcm_runtime.message_types import handler_table
from rcm_runtime.routing import lane_of
from rcm_runtime.service import Service

log = logging.getLogger(__name__)

# Records take about twenty times their size once they are parsed.
BYTES_AT_ONCE = 2**20
# How long the other lanes wait for a slow one.
PATIENCE_SECONDS = 5


def _helpings(records: Batch) -> Iterator[Batch]:
    first = size = 0
    for count, record in enumerate(records, 1):
        size += len(record.value or b"")
        if size >= BYTES_AT_ONCE or count == len(records):
            yield records[first:count]
            first, size = count, 0


def _first_offsets(records: Batch) -> Offsets:
    return {TopicPartition(record.topic, record.partition): record.offset for record in reversed(records)}


class Delivery:
    def __init__(
        self,
        service: Service,
        prefix: str,
        lanes: Lanes,
        on_receipt: Callable[[Receipt], None],
        database_is_reachable: Callable[[], bool] = lambda: True,
    ) -> None:
        self._service = service
        self._table = handler_table(service)
        self._own_topic = service.topic.name(prefix)
        self._receipts_topic = RECEIPTS.name(prefix)
        self._lanes = lanes
        self._on_receipt = on_receipt
        self._database_is_reachable = database_is_reachable
        self._workers = [LaneWorker(service, self._table, lanes, n) for n in range(service.topic.lanes)]
        self._tasks: set[asyncio.Task[None]] = set()
        self._retries: dict[int, asyncio.Task[None]] = {}
        self.deferrals = Deferrals()

    @property
    def stalled(self) -> dict[str, str]:
        """The lanes that are getting nowhere while the others go on, with the cause."""
        busy = {*self.deferrals.busy, *(lane for lane, retry in self._retries.items() if not retry.done())}
        troubles = {address(self._service.name, lane): self._workers[lane].trouble for lane in sorted(busy)}
        return {lane: trouble for lane, trouble in troubles.items() if trouble}

    @property
    def timeouts(self) -> int:
        return sum(worker.timeouts for worker in self._workers)

    async def deliver(self, records: Batch, cluster: str) -> bool:
        """Return once each record is committed, or its lane is deferred. True if any lane had work."""
        worked = False
        for helping in _helpings(records):
            shares, sources = self._sort(helping)
            for lane in shares.keys() & self.deferrals.lanes.keys():
                self.deferrals.defer(lane, _first_offsets(sources[lane]))
                del shares[lane]
            tasks = {self._start(lane, share, cluster): lane for lane, share in shares.items()}
            for task in await self._too_slow(tasks):
                self._defer(tasks[task], task, _first_offsets(sources[tasks[task]]))
            worked |= bool(shares)
        return worked

    async def retry_blocked(self, lanes: Collection[int], cluster: str) -> None:
        """Try again the message at which each lane waits, or begin its upgrade, even if nothing has come."""
        for lane, state in (await self._lanes.states()).items():
            waits = state.blocked or (state.waiting and not state.held)
            to_upgrade = self._service.upgrade and upgrades.is_due(state)
            idle = lane not in self._retries or self._retries[lane].done()
            if (waits or to_upgrade) and idle and lane in lanes and lane not in self.deferrals.lanes:
                self._retries[lane] = self._start(lane, Share(), cluster)

    async def aclose(self) -> None:
        """A slow lane has time to finish. Whatever is cut short is read again by the next replica."""
        try:
            if self._tasks and self._database_is_reachable() and not self.stalled:
                await asyncio.wait(self._tasks, timeout=DRAIN_SECONDS - PATIENCE_SECONDS)
        finally:
            await tidy_up(cancel_all(list(self._tasks)))

    def _sort(self, records: Batch) -> tuple[dict[int, Share], dict[int, list[ConsumerRecord]]]:
        """Each lane's share, and the records that it was read from."""
        topic, feed = self._service.topic, self._service.feed
        shares: dict[int, Share] = defaultdict(Share)
        sources: dict[int, list[ConsumerRecord]] = defaultdict(list)
        for record in records:
            if record.topic == self._receipts_topic:
                self._read_receipt(record)
                continue
            arrival = (
                read_fed(feed, record) if feed and record.topic != self._own_topic else read_posted(record)
            )
            if isinstance(arrival, Fed):
                lane = lane_of(topic, arrival.message.routing_key())
                shares[lane].fed.append(arrival)
            elif isinstance(arrival, Posted):
                lane = record.partition % topic.lanes
                shares[lane].posted.append(arrival)
            else:
                lane = record.partition % topic.lanes
                shares[lane].broken.append(arrival)
            sources[lane].append(record)
        return shares, sources

    def _read_receipt(self, record: ConsumerRecord) -> None:
        """An unreadable receipt can be skipped, because each one repeats all that the last one said."""
        try:
            receipt = Receipt.model_validate_json(record.value or b"")
        except ValidationError as error:
            log.warning("unreadable receipt", extra={"offset": record.offset, "cause": str(error)[:1_000]})
        else:
            self._on_receipt(receipt)

    def _start(self, lane: int, share: Share, cluster: str) -> asyncio.Task[None]:
        task = asyncio.create_task(self._workers[lane].work_through(share, cluster))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _too_slow(self, tasks: Collection[asyncio.Task[None]]) -> set[asyncio.Task[None]]:
        """While the database is away no lane can go on, so there is no point in reading further."""
        running = set(tasks)
        while running:
            was_reachable = self._database_is_reachable()
            done, running = await asyncio.wait(running, timeout=PATIENCE_SECONDS)
            for task in done:
                task.result()
            if was_reachable and self._database_is_reachable():
                break
        return running

    def _defer(self, lane: int, task: asyncio.Task[None], start: Offsets) -> None:
        log.warning("going on without a slow lane", extra={"lane": address(self._service.name, lane)})
        self.deferrals.defer(lane, start)
        task.add_done_callback(lambda _: self.deferrals.free(lane))

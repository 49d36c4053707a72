"""Committing one lane's share of a batch, in as many transactions as it takes."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

from rcm_runtime import dead_letters, inbox
from rcm_runtime.arrivals import Broken, Fed, Posted
from rcm_runtime.backoff import persist
from rcm_runtime.batch_size import BatchSize
from rcm_runtime.database import is_passing, is_timeout
from rcm_runtime.dispatch import Dispatch
from rcm_runtime.lanes import Lanes
from rcm_runtime.service import On, Service

log = logging.getLogger(__name__)

# Keeps a transaction short.
POSTED_A_TRANSACTION = 200
# No healthy transaction takes this long, and a lost connection is noticed sooner.
LONG_SECONDS = 20


@dataclass
class Share:
    posted: list[Posted] = field(default_factory=list)
    fed: list[Fed] = field(default_factory=list)
    broken: list[Broken] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.posted) + len(self.fed) + len(self.broken)

    def first(self, most: int) -> "Share":
        part = Share(broken=self.broken[:most])
        part.fed = self.fed[: most - len(part)]
        part.posted = self.posted[: min(most - len(part), POSTED_A_TRANSACTION)]
        return part

    def remove(self, first: "Share") -> None:
        del self.posted[: len(first.posted)], self.fed[: len(first.fed)], self.broken[: len(first.broken)]


class Committed(NamedTuple):
    handled: int
    is_full: bool


class LaneWorker:
    def __init__(self, service: Service, table: Mapping[str, On[Any]], lanes: Lanes, lane: int) -> None:
        self._service = service
        self._table = table
        self._lanes = lanes
        self._lane = lane
        self._address = f"{service.name}/{lane}"
        self._early: list[Posted] = []
        self._size = BatchSize()
        self._progressed = monotonic()
        self._failure: str | None = None
        self.timeouts = 0

    @property
    def trouble(self) -> str | None:
        """Why work in hand is getting nowhere."""
        if self._failure is None and monotonic() - self._progressed > LONG_SECONDS:
            return "a transaction that is taking too long."
        return self._failure

    async def work_through(self, share: Share, cluster: str) -> None:
        """Return once all of it is committed, however long that takes."""
        self._progressed, more = monotonic(), False
        while True:
            # Messages that the last transaction had no room for come before any new ones.
            source = Share() if more else share
            more = await persist(self._address, partial(self._commit_next, source, cluster))
            if not (more or share):
                return
            await self._lanes.wait_for_broker()

    async def _commit_next(self, share: Share, cluster: str) -> bool:
        """Take one transaction's worth off the share. True if the lane may have more to do even so."""
        most, began = self._size.most, monotonic()
        part = share.first(most)
        try:
            handled, is_full = await self._commit(part, most, cluster)
        except Exception as error:
            self._note_failure(error, len(part), began)
            raise
        share.remove(part)
        self._progressed, self._failure = monotonic(), None
        self._size.committed(max(handled, len(part)), began, self._progressed)
        return is_full

    def _note_failure(self, error: Exception, records: int, began: float) -> None:
        ended = monotonic()
        # A server that ends a session for taking too long may have no chance to say why.
        if not (is_timeout(error) or ended - began > LONG_SECONDS):
            self._failure = f"a transaction that keeps failing: {type(error).__name__}."
            return
        self.timeouts += 1
        self._size.timed_out(records, began, ended)
        self._failure = f"a transaction that timed out, now cut to {self._size.most} at a time."
        log.error("a transaction timed out", extra={"lane": self._address, "next_size": self._size.most})

    async def _commit(self, part: Share, most: int, cluster: str) -> Committed:
        try:
            return await self._apply(part, most, cluster, careful=False)
        except Exception as error:
            if is_passing(error):
                raise
            return await self._apply(part, most, cluster, careful=True)

    async def _apply(self, part: Share, most: int, cluster: str, *, careful: bool) -> Committed:
        service = self._service
        async with self._lanes.transaction(self._lane, service.finish) as work:
            streams = inbox.pending([*self._early, *part.posted])
            dispatch = Dispatch(service, self._table, work, careful=careful, most=most)
            await dispatch.catch_up()
            for broken in part.broken:
                await dead_letters.bury_record(work, broken.record, broken.cause)
            if fresh := inbox.unseen(work.state, cluster, part.fed):
                await dispatch.feed(fresh)
            admitted = inbox.admit(work.state, work.address, streams)
            while not dispatch.is_full and (posted := next(admitted, None)):
                await dispatch.receive(posted)
        self._early = inbox.early(work.state, streams)
        return Committed(dispatch.handled, dispatch.is_full)

"""A lane's transaction: its inbox marks, its state, its events and its outgoing messages commit together."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from pydantic import TypeAdapter

from rcm_contracts.standing import Market, Record
from rcm_contracts.topics import GATEWAY, Topic
from rcm_runtime import event_store, upgrades
from rcm_runtime.database import CONNECT_SECONDS, Connection, Pool
from rcm_runtime.publisher import Publisher
from rcm_runtime.sealing import report_can_wait, seal
from rcm_runtime.work import LaneState, Work

_RECORD: TypeAdapter[Record] = TypeAdapter(Record)

_LOCK = "SELECT state, now() FROM lanes WHERE lane = $1 FOR UPDATE"
_CLOSE = """
    WITH letters AS (
        INSERT INTO outbox (lane, destination, sequence, key, envelope, body)
        SELECT $1, * FROM unnest($3::text[], $4::bigint[], $5::text[], $6::bytea[], $7::bytea[])
    )
    UPDATE lanes SET state = $2 WHERE lane = $1
"""
_KEEP = """
    INSERT INTO standing SELECT $1, * FROM unnest($2::text[], $3::text[], $4::text[])
    ON CONFLICT (lane, record, key) DO UPDATE SET document = excluded.document
"""


class Lanes:
    def __init__(self, topic: Topic, pool: Pool, publisher: Publisher) -> None:
        self._topic = topic
        self._pool = pool
        self._publisher = publisher
        # The row lock keeps other replicas out. This one keeps our own tasks from each tying up a connection.
        self._turns = [asyncio.Lock() for _ in range(topic.lanes)]
        self._markets: dict[int, tuple[int, Market]] = {}
        self.on_begin: list[Callable[[Work], Awaitable[None]]] = []
        self.after_commit: list[Callable[[Work], None]] = []

    @asynccontextmanager
    async def transaction(
        self, lane: int, finish: Callable[[Work], Awaitable[None]] | None = None
    ) -> AsyncIterator[Work]:
        async with self._turns[lane], self._pool.acquire(timeout=CONNECT_SECONDS) as db:
            async with db.transaction():
                ((stored, began),) = await db.fetch(_LOCK, lane)
                state = LaneState.model_validate_json(stored)
                work = Work(self._topic, lane, db, state, await self._market(db, lane, state), began)
                for prepare in self.on_begin:
                    await prepare(work)
                yield work
                if finish:
                    await finish(work)
                await _keep_standing(work)
                await event_store.append(db, event_store.changes(work))
                letters = seal(work)
                upgrades.mark(state)
                columns = zip(*letters, strict=True) if letters else [()] * 5
                await db.execute(_CLOSE, lane, state.model_dump_json(), *columns)
            self._markets[lane] = state.standing_version, work.market
            # Published straight away, with no second read. If this is lost, the outbox sends it again.
            self._publisher.post(
                letters,
                report_can_wait=report_can_wait(work),
                # What the gateway sends to the notifications service are commands, which await answers.
                notices_can_wait=self._topic is not GATEWAY,
                source=lane,
            )
            for listener in self.after_commit:
                listener(work)

    async def wait_for_broker(self) -> None:
        """Between slices of long work, so that what they send does not pile up in memory."""
        await self._publisher.wait_for_room()

    async def peek(self, lane: int) -> tuple[LaneState, Market]:
        """A lane as last committed, without waiting for its turn."""
        async with self._pool.acquire(timeout=CONNECT_SECONDS) as db:
            state = LaneState.model_validate_json(
                await db.fetchval("SELECT state FROM lanes WHERE lane = $1", lane)
            )
            return state, await self._market(db, lane, state)

    async def states(self) -> dict[int, LaneState]:
        rows = await self._pool.fetch("SELECT lane, state FROM lanes")
        return {lane: LaneState.model_validate_json(state) for lane, state in rows}

    async def _market(self, db: Connection, lane: int, state: LaneState) -> Market:
        version, market = self._markets.get(lane, (0, Market()))
        if version != state.standing_version:
            rows = await db.fetch("SELECT document FROM standing WHERE lane = $1 ORDER BY record, key", lane)
            market = Market().updated(_RECORD.validate_json(document) for (document,) in rows)
            self._markets[lane] = state.standing_version, market
        return market


async def _keep_standing(work: Work) -> None:
    if records := work.effects.records:
        work.state.standing_version += 1
        documents = [record.model_dump_json() for record in records.values()]
        await work.db.execute(_KEEP, work.lane, *zip(*records, strict=True), documents)

"""Order of receipt. A command is stamped, journalled and put in the outbox by one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from rcm_contracts.base import Command
from rcm_contracts.delivery import AboutDeadLetter, address, split_address
from rcm_contracts.outcomes import Request, Sender
from rcm_gateway import closings
from rcm_gateway.clocks.rules import TOLERANCE
from rcm_gateway.stamping import market_time
from rcm_runtime.routing import lane_of
from rcm_runtime.work import Cause, LaneState, Work

# A role, a sender and an Idempotency-Key.
Identity = tuple[str, str, str | None]


@dataclass(frozen=True)
class Order:
    command: Command
    key: str | None = None


@dataclass(frozen=True)
class Entry:
    sender: Sender
    order: Order
    trace: str | None = None

    @property
    def identity(self) -> Identity:
        return self.sender.role.value, str(self.sender), self.order.key


class Place(NamedTuple):
    number: int
    repeated: bool


class _Journalled(NamedTuple):
    number: int
    command: Command | None  # None if it is of no kind that is being sent now


class _Stamped(NamedTuple):
    entry: Entry
    at: datetime
    received: datetime


_EARLIER = """
    SELECT role, sender, idempotency_key, number, command, body
    FROM unnest($1::text[], $2::text[], $3::text[]) AS sought(role, sender, idempotency_key)
    JOIN journal USING (role, sender, idempotency_key)
"""
_APPEND = """
    INSERT INTO journal (received_at, role, sender, idempotency_key, token_id, command, body)
    SELECT at, role, sender, key, token_id, command, body
    FROM unnest($1::timestamptz[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::bytea[])
    WITH ORDINALITY AS e(at, role, sender, key, token_id, command, body, n) ORDER BY n
    RETURNING number
"""


async def record(work: Work, arrivals: Sequence[tuple[Entry, datetime]]) -> list[Place | None]:
    """Each entry's place: the earlier one for a repeat, and None for a key reused with another command."""
    journalled = await _earlier(work, [entry for entry, _ in arrivals if entry.order.key])
    keys_taken = set(journalled)
    new: dict[int, _Stamped] = {}
    for index, (entry, arrived) in enumerate(arrivals):
        if entry.identity not in keys_taken:
            new[index] = _stamped(work.state, entry, arrived)
        if entry.order.key:
            keys_taken.add(entry.identity)
    numbers = dict(zip(new, await _append(work, list(new.values())), strict=True))

    places: list[Place | None] = []
    for index, (entry, _) in enumerate(arrivals):
        if index in numbers:
            journalled[entry.identity] = _Journalled(numbers[index], entry.order.command)
            places.append(Place(numbers[index], repeated=False))
        elif (first := journalled[entry.identity]).command == entry.order.command:
            places.append(Place(first.number, repeated=True))
        else:
            places.append(None)
    return places


def _stamped(sequencer: LaneState, entry: Entry, arrived: datetime) -> _Stamped:
    sequencer.clock = market_time(sequencer, arrived)
    # Gateways know the time only to within a round trip, and revisions of a reading are ordered by this.
    last = sequencer.last_received
    if last and arrived <= last < arrived + TOLERANCE:
        arrived = last + timedelta(microseconds=1)
    sequencer.last_received = arrived
    return _Stamped(entry, sequencer.clock, arrived)


async def _earlier(work: Work, keyed: Sequence[Entry]) -> dict[Identity, _Journalled]:
    if not keyed:
        return {}
    kinds = {entry.order.command.message_name: type(entry.order.command) for entry in keyed}
    rows = await work.db.fetch(_EARLIER, *zip(*(entry.identity for entry in keyed), strict=True))
    earlier: dict[Identity, _Journalled] = {}
    for role, sender, key, number, name, body in rows:
        command = kinds[name].model_validate_json(body, extra="allow") if name in kinds else None
        earlier[role, sender, key] = _Journalled(number, command)
    return earlier


async def _append(work: Work, stamped: Sequence[_Stamped]) -> list[int]:
    if not stamped:
        return []
    rows = [
        (at, *e.identity, e.sender.token_id, e.order.command.message_name, e.order.command.encode())
        for e, at, _ in stamped
    ]
    numbers = sorted(number for (number,) in await work.db.fetch(_APPEND, *zip(*rows, strict=True)))
    shown_by = await _lanes_showing(work, [key for s in stamped if (key := s.entry.order.command.about())])
    for (entry, at, received), number in zip(stamped, numbers, strict=True):
        request = Request(number=number, sender=entry.sender, received_at=at)
        work.cause = Cause(at, request, trace=entry.trace, received=received)
        if refusal := await closings.objection(work, entry.order.command):
            work.answer(request, refusal)
        else:
            work.send_to(_destination(entry, shown_by), entry.order.command)
    return numbers


async def _lanes_showing(work: Work, keys: Sequence[str]) -> dict[str, list[str]]:
    query = "SELECT key, array_agg(lane) FROM view_rows WHERE key = ANY($1) GROUP BY key"
    return {row[0]: row[1] for row in await work.db.fetch(query, keys)} if keys else {}


def _destination(entry: Entry, shown_by: dict[str, list[str]]) -> str:
    command = entry.order.command
    for lane in shown_by.get(command.about() or "", ()):
        if isinstance(command, AboutDeadLetter) or split_address(lane)[0] == command.topic.subject:
            return lane
    return address(command.topic.subject, lane_of(command.topic, command.routing_key() or str(entry.sender)))

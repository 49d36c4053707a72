"""Order of receipt. A command is stamped, journalled and put in the outbox by one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rcm_contracts.base import Command
from rcm_contracts.delivery import AboutDeadLetter, address, split_address
from rcm_contracts.outcomes import Request, Sender
from rcm_gateway import closings
from rcm_gateway.stamping import stamp
from rcm_runtime.routing import lane_of
from rcm_runtime.work import Cause, Work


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
    def identity(self) -> tuple[str, str, str | None]:
        return self.sender.role.value, str(self.sender), self.order.key


class Place(NamedTuple):
    number: int
    repeated: bool


_EARLIER = """
    SELECT role, sender, idempotency_key, number, command, body
    FROM unnest($1::text[], $2::text[], $3::text[]) AS sought(role, sender, idempotency_key)
    JOIN journal USING (role, sender, idempotency_key)
"""
_APPEND = """
    INSERT INTO journal (received_at, role, sender, idempotency_key, command, body)
    SELECT $1, role, sender, key, command, body
    FROM unnest($2::text[], $3::text[], $4::text[], $5::text[], $6::bytea[])
    WITH ORDINALITY AS e(role, sender, key, command, body, n) ORDER BY n
    RETURNING number, statement_timestamp()
"""


async def record(work: Work, entries: Sequence[Entry]) -> list[Place | None]:
    """Each entry's place: the earlier one for a repeat, and None for a key reused with another command."""
    stamp(work)
    earlier = await _earlier(work, [entry for entry in entries if entry.order.key])
    firsts: dict[object, Entry] = {}
    slots = [entry.identity if entry.order.key else index for index, entry in enumerate(entries)]
    for slot, entry in zip(slots, entries, strict=True):
        if slot not in earlier:
            firsts.setdefault(slot, entry)
    numbers = await _append(work, list(firsts.values())) if firsts else []
    known = earlier | {
        slot: (n, entry.order.command) for (slot, entry), n in zip(firsts.items(), numbers, strict=True)
    }
    return [
        Place(known[slot][0], firsts.get(slot) is not entry)
        if known[slot][1] == entry.order.command
        else None
        for slot, entry in zip(slots, entries, strict=True)
    ]


async def _earlier(work: Work, keyed: Sequence[Entry]) -> dict[object, tuple[int, Command | None]]:
    if not keyed:
        return {}
    kinds = {entry.order.command.message_name: type(entry.order.command) for entry in keyed}
    rows = await work.db.fetch(_EARLIER, *zip(*(entry.identity for entry in keyed), strict=True))
    return {
        (role, sender, key): (
            number,
            kinds[name].model_validate_json(body, extra="allow") if name in kinds else None,
        )
        for role, sender, key, number, name, body in rows
    }


async def _append(work: Work, entries: Sequence[Entry]) -> list[int]:
    rows = [(*e.identity, e.order.command.message_name, e.order.command.encode()) for e in entries]
    appended = await work.db.fetch(_APPEND, work.at, *zip(*rows, strict=True))
    numbers, received = sorted(number for number, _ in appended), appended[0][1]
    shown_by = await _lanes_showing(work, [key for e in entries if (key := e.order.command.about())])
    for entry, number in zip(entries, numbers, strict=True):
        request = Request(number=number, sender=entry.sender, received_at=work.at)
        work.cause = Cause(work.at, request, trace=entry.trace, received=received)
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

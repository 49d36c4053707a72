"""The rows that a batch of commands is compared with: one query for each view, by key or by tag."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TypeVar

from rcm_contracts.allocations import (
    AllocationRow,
    PositionRow,
    SetStandingList,
    StandingListRow,
    SubmitAllocation,
)
from rcm_contracts.base import Command, Row
from rcm_contracts.calendar import INTERVAL
from rcm_contracts.outcomes import Sender
from rcm_contracts.prudential import MarginRow, RecordPosition
from rcm_contracts.readings import MeteringRow, RecordReadings
from rcm_contracts.registry import RecordOutage, RecordOutageVersion
from rcm_contracts.registry_views import EntryRow, OutageRow
from rcm_gateway.comparing.intervals import days_of
from rcm_gateway.pacing import Pacer
from rcm_gateway.views.reading import may_read
from rcm_gateway.views.tags import Where
from rcm_runtime.database import Pool

C = TypeVar("C", bound=Command)
R = TypeVar("R", bound=Row)

_OF_OUTAGES = "CASE WHEN view = $1 THEN document -> 'fields' ->> 'outage_number' = ANY({}) END"
_OVERLAPS = """CASE WHEN view = $1 THEN (document ->> 'start')::timestamptz < {} AND {} <
    (document ->> 'start')::timestamptz + (document ->> 'intervals')::int * interval '30 minutes' END"""


@dataclass(frozen=True)
class Holdings:
    """Only rows that the sender could read in a view: it is asked only about commands that it may send."""

    days: dict[str, MeteringRow] | None
    outages: dict[str, list[OutageRow]]
    versions: dict[str, list[RecordOutageVersion]]
    margins: dict[str, MarginRow]
    lists: dict[str, StandingListRow]
    positions: dict[str, PositionRow]
    allocations: dict[tuple[str, str], list[AllocationRow]]


@dataclass(frozen=True)
class _Reader:
    pool: Pool
    pacer: Pacer

    async def rows(self, kind: type[R], where: Where) -> list[R]:
        query = f"SELECT document FROM view_rows WHERE {where} ORDER BY position"
        found = await self.pool.fetch(query, *where.values)
        return await self.pacer.map(lambda record: kind.model_validate_json(record["document"]), found)


async def load(pool: Pool, pacer: Pacer, sender: Sender, commands: Sequence[Command]) -> Holdings:
    def sent(kind: type[C]) -> list[C]:
        return [command for command in commands if isinstance(command, kind)]

    reader = _Reader(pool, pacer)
    days = set().union(*await pacer.map(_metering_keys, sent(RecordReadings)))
    submissions = sent(SubmitAllocation)
    return Holdings(
        days=await _by_key(reader, MeteringRow, days) if may_read(sender, MeteringRow) else None,
        outages=await _outages(reader, sent(RecordOutage)),
        versions=await _versions(reader, sent(RecordOutageVersion)),
        margins=await _by_key(reader, MarginRow, {c.participant for c in sent(RecordPosition)}),
        lists=await _by_key(
            reader, StandingListRow, {f"{sender}/{c.capacity_year}" for c in sent(SetStandingList)}
        ),
        positions=await _by_key(
            reader, PositionRow, {f"{c.facility}/{c.period}/{sender}" for c in submissions}
        ),
        allocations=await _allocations(reader, sender, submissions),
    )


def _metering_keys(readings: RecordReadings) -> set[str]:
    return {f"{readings.facility}/{day}" for day, _, _ in days_of(readings)}


async def _by_key(reader: _Reader, kind: type[R], keys: Collection[str]) -> dict[str, R]:
    where = Where(kind.view)
    where.add("key = ANY({})", list(keys))
    return {row.key(): row for row in await reader.rows(kind, where)} if keys else {}


async def _outages(reader: _Reader, outages: Sequence[RecordOutage]) -> dict[str, list[OutageRow]]:
    shown: dict[str, list[OutageRow]] = defaultdict(list)
    if outages:
        where = Where(OutageRow.view)
        where.one_of("facility", {outage.facility for outage in outages})
        end = max(outage.start + outage.intervals * INTERVAL for outage in outages)
        where.add(_OVERLAPS, end, min(outage.start for outage in outages))
        for row in await reader.rows(OutageRow, where):
            shown[row.facility].append(row)
    return shown


async def _versions(
    reader: _Reader, sent: Sequence[RecordOutageVersion]
) -> dict[str, list[RecordOutageVersion]]:
    """By outage number, whichever facilities they name."""
    entered: dict[str, list[RecordOutageVersion]] = defaultdict(list)
    if sent:
        where = Where(EntryRow.view)
        where.add(_OF_OUTAGES, [version.outage_number for version in sent])
        for row in sorted(await reader.rows(EntryRow, where), key=lambda row: row.request or 0):
            if not row.undone:
                version = RecordOutageVersion.model_validate(row.fields, extra="ignore")
                entered[version.outage_number].append(version)
    return entered


async def _allocations(
    reader: _Reader, sender: Sender, submissions: Sequence[SubmitAllocation]
) -> dict[tuple[str, str], list[AllocationRow]]:
    books: dict[tuple[str, str], list[AllocationRow]] = defaultdict(list)
    if submissions:
        where = Where(AllocationRow.view)
        where.one_of("facility", {submission.facility for submission in submissions})
        where.one_of("period", {submission.period for submission in submissions})
        where.equal("provider", str(sender))
        for row in await reader.rows(AllocationRow, where):
            books[row.facility, row.period].append(row)
    return books

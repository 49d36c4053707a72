"""The register's entries, and the parts of outages that are on view."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from asyncpg import Record
from pydantic import TypeAdapter, ValidationError

from rcm_contracts import standing
from rcm_contracts.registry import OutageKind, RecordOutageVersion
from rcm_contracts.registry_views import OutageRow
from rcm_registry.rules.entries import RULES, Entry, FromLaterRelease, Opening
from rcm_registry.rules.outage_versions import Entered
from rcm_registry.rules.outages import During
from rcm_runtime.database import Connection

_LAST_PLACE = 2**63 - 1
_KINDS = {kind.type_name(): kind for kind in RULES} | {Opening.type_name(): Opening}
_RECORDS = TypeAdapter(tuple[standing.Record, ...])
_ENTRIES = (
    "SELECT place, request, opening, at, summary, effective, undone_by, replaced, type, body FROM entries"
)
# These match the index on outage numbers, which a parameter in place of the type would not.
_IS_VERSION = f"type = '{RecordOutageVersion.type_name()}'"
_OUTAGE_NUMBER = "split_part(subject, '/', 3)"
_SHARING_METERS = """
    SELECT DISTINCT subject FROM entries WHERE meters <> '{}' AND undone_by IS NULL AND meters && ARRAY(
        SELECT DISTINCT unnest(meters) FROM entries WHERE subject = ANY($1) AND undone_by IS NULL
    )
"""


def _entry(row: Record) -> Entry:
    columns = dict(row)
    columns["replaced"] = _RECORDS.validate_json(row["replaced"])
    kind, body = _KINDS.get(columns.pop("type"), FromLaterRelease), columns.pop("body")
    try:
        content = kind.model_validate_json(body, extra="allow" if kind is Opening else "forbid")
    except ValidationError:
        return Entry(content=kind.model_validate_json(body, extra="allow"), understood=False, **columns)
    return Entry(content=content, **columns)


async def add(db: Connection, entry: Entry, *, rehearsed: bool) -> Entry:
    """One that will be rolled back uses up no place: a gap in the numbers would look like a lost entry."""
    content = entry.content
    place = await db.fetchval(
        """INSERT INTO entries
               (request, at, type, body, summary, effective, replaced,
                subject, facility, meters, starts, ends, place)
           OVERRIDING SYSTEM VALUE
           VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12,
                   coalesce($13, nextval(pg_get_serial_sequence('entries', 'place'))))
           RETURNING place""",
        entry.request,
        entry.at,
        content.type_name(),
        content.encode(),
        entry.summary,
        entry.effective,
        _RECORDS.dump_json(entry.replaced),
        entry.subject,
        entry.facility,
        entry.meters,
        *(entry.during or (None, None)),
        _LAST_PLACE if rehearsed else None,
    )
    return replace(entry, place=place)


async def update(db: Connection, entries: Iterable[Entry]) -> None:
    await db.executemany(
        "UPDATE entries SET summary = $2, effective = $3, undone_by = $4, replaced = $5 WHERE place = $1",
        [(e.place, e.summary, e.effective, e.undone_by, _RECORDS.dump_json(e.replaced)) for e in entries],
    )


async def of_request(db: Connection, request: int) -> Entry | None:
    """The entry that a request made or, if it was an undo, undid."""
    row = await db.fetchrow(f"{_ENTRIES} WHERE request = $1 OR undone_by = $1", request)
    return _entry(row) if row else None


async def tied_subjects(db: Connection, entry: Entry) -> list[str]:
    """Its own, and that of every facility that a chain of meters ties to it."""
    subjects = {entry.subject}
    while more := {row["subject"] for row in await db.fetch(_SHARING_METERS, list(subjects))} - subjects:
        subjects |= more
    return list(subjects)


async def meters_named_since(db: Connection, entry: Entry, subjects: Sequence[str]) -> int:
    count: int = await db.fetchval(
        """SELECT coalesce(sum(cardinality(meters)), 0) FROM entries
           WHERE subject = ANY($1) AND place > $2 AND undone_by IS NULL""",
        subjects,
        entry.place,
    )
    return count


async def later_than(db: Connection, entry: Entry, subjects: Sequence[str]) -> list[Entry]:
    """The standing entries since of some subjects, and the first of any other about the same facility."""
    rows = await db.fetch(
        f"""{_ENTRIES} WHERE undone_by IS NULL AND place > $3 AND (subject = ANY($1) OR place = (
                SELECT min(place) FROM entries
                WHERE facility = $2 AND place > $3 AND undone_by IS NULL AND subject <> ALL($1)
            )) ORDER BY place""",
        subjects,
        entry.facility if entry.part == "facts" else None,
        entry.place,
    )
    return list(map(_entry, rows))


async def page(db: Connection, *, after: int, limit: int) -> list[Entry]:
    return list(
        map(_entry, await db.fetch(f"{_ENTRIES} WHERE place > $1 ORDER BY place LIMIT $2", after, limit))
    )


async def page_about(db: Connection, facility: str, during: During, *, after: int, limit: int) -> list[Entry]:
    """A facility's entries, but of its outages only those in some time."""
    rows = await db.fetch(
        f"""{_ENTRIES} WHERE facility = $1 AND place > $2 AND (ends IS NULL OR (ends > $3 AND starts < $4))
            ORDER BY place LIMIT $5""",
        facility,
        after,
        *during,
        limit,
    )
    return list(map(_entry, rows))


async def outages_entered(db: Connection, subject: str, during: During) -> list[Entry]:
    rows = await db.fetch(
        f"{_ENTRIES} WHERE subject = $1 AND ends > $2 AND starts < $3 ORDER BY place", subject, *during
    )
    return list(map(_entry, rows))


async def versions_of(db: Connection, outage_number: str) -> list[Entered]:
    """One numbered outage's versions on any facility, less those that were undone."""
    query = f"{_ENTRIES} WHERE {_IS_VERSION} AND {_OUTAGE_NUMBER} = $1 AND undone_by IS NULL"
    return _versions(await db.fetch(query, outage_number))


async def versions_during(db: Connection, facility: str, during: During) -> list[Entered]:
    """Every version of each outage that has one in some time, because a later one may have moved it."""
    rows = await db.fetch(
        f"""{_ENTRIES} WHERE {_IS_VERSION} AND undone_by IS NULL AND {_OUTAGE_NUMBER} = ANY(ARRAY(
                SELECT {_OUTAGE_NUMBER} FROM entries
                WHERE facility = $1 AND {_IS_VERSION} AND ends > $2 AND starts < $3
            ))""",
        facility,
        *during,
    )
    return _versions(rows)


async def has_versions(db: Connection, facility: str) -> bool:
    query = f"SELECT EXISTS (SELECT FROM entries WHERE facility = $1 AND {_IS_VERSION})"
    return bool(await db.fetchval(query, facility))


def _versions(rows: Iterable[Record]) -> list[Entered]:
    entries = map(_entry, rows)
    return [Entered(e.place, e.content) for e in entries if isinstance(e.content, RecordOutageVersion)]


async def outages_shown(db: Connection, facility: str, during: During) -> list[OutageRow]:
    query = "SELECT document FROM outages WHERE facility = $1 AND ends > $2 AND starts < $3 ORDER BY starts"
    return [
        OutageRow.model_validate_json(row["document"]) for row in await db.fetch(query, facility, *during)
    ]


async def take_outages_shown(
    db: Connection, facility: str, kind: OutageKind, during: During
) -> list[OutageRow]:
    """Remove, and return, the parts that overlap or adjoin some time."""
    rows = await db.fetch(
        """DELETE FROM outages WHERE facility = $1 AND kind = $2 AND ends >= $3 AND starts <= $4
           RETURNING document""",
        facility,
        kind,
        *during,
    )
    return [OutageRow.model_validate_json(row["document"]) for row in rows]


async def add_outages_shown(db: Connection, rows: Sequence[OutageRow]) -> None:
    await db.executemany(
        "INSERT INTO outages (facility, kind, starts, ends, document) VALUES ($1, $2, $3, $4, $5)",
        [(row.facility, row.kind, *During.of(row), row.model_dump_json()) for row in rows],
    )

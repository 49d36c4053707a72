"""The testing service's tables. What a batch of readings needs takes one statement each way."""

from collections.abc import Collection, Mapping
from functools import lru_cache

from rcm_contracts.base import Model
from rcm_contracts.calendar import INTERVAL, AnyInstant
from rcm_contracts.testing import Span
from rcm_runtime.database import Connection
from rcm_testing.rules.casebook import Casebook
from rcm_testing.rules.ledger import Ledger
from rcm_testing.rules.metering import DayKey
from rcm_testing.rules.publication import Noticeboard
from rcm_testing.rules.released import is_format_1, without_private_notes
from rcm_testing.rules.tally import Recount, Tally

SeasonKey = tuple[str, str]


class SeasonFile(Model):
    tally: Tally = Tally()
    recount: Recount | None = None
    next_look: AnyInstant | None = None
    # Apart, because nearly every reading changes the board, and few change a result.
    results: Ledger = Ledger()
    board: Ledger = Ledger()


async def days(db: Connection, keys: Collection[DayKey]) -> dict[DayKey, str]:
    if not keys:
        return {}
    # The subquery forces one index look-up for each key, however much history there is.
    rows = await db.fetch(
        """SELECT facility, day, (SELECT readings FROM days WHERE (facility, day) = (k.facility, k.day))
           FROM unnest($1::text[], $2::date[]) AS k (facility, day)""",
        *zip(*keys, strict=True),
    )
    return {(facility, day): readings for facility, day, readings in rows if readings}


async def save_days(db: Connection, changed: Mapping[DayKey, str]) -> None:
    await db.execute(
        """INSERT INTO days SELECT * FROM unnest($1::text[], $2::date[], $3::text[])
           ON CONFLICT (facility, day) DO UPDATE SET readings = excluded.readings""",
        *zip(*changed, strict=True),
        list(changed.values()),
    )


async def seasons(db: Connection, keys: Collection[SeasonKey]) -> dict[SeasonKey, SeasonFile]:
    rows = await db.fetch(
        """SELECT facility, season, document FROM seasons
           JOIN unnest($1::text[], $2::text[]) AS k (facility, season) USING (facility, season)""",
        *zip(*keys, strict=True),
    )
    return {(facility, season): SeasonFile.model_validate_json(text) for facility, season, text in rows}


async def seasons_of(db: Connection, facility: str) -> dict[str, SeasonFile]:
    rows = await db.fetch(
        "SELECT season, document FROM seasons WHERE facility = $1 ORDER BY season", facility
    )
    return {season: SeasonFile.model_validate_json(text) for season, text in rows}


async def save_seasons(db: Connection, changed: Mapping[SeasonKey, SeasonFile]) -> None:
    if changed:
        await db.execute(
            """INSERT INTO seasons SELECT * FROM unnest($1::text[], $2::text[], $3::text[])
               ON CONFLICT (facility, season) DO UPDATE SET document = excluded.document""",
            *zip(*changed, strict=True),
            [file.model_dump_json() for file in changed.values()],
        )


@lru_cache(maxsize=256)
def _casebook(document: str) -> Casebook:
    book = Casebook.model_validate_json(document)
    return without_private_notes(book) if is_format_1(book) else book


async def casebooks(db: Connection, facilities: Collection[str] | None = None) -> dict[str, Casebook]:
    """Those of some facilities, or of every one in every lane."""
    rows = await db.fetch(
        "SELECT facility, document FROM casebooks WHERE $1::text[] IS NULL OR facility = ANY($1)",
        facilities and list(facilities),
    )
    return {facility: _casebook(document) for facility, document in rows}


async def casebook(db: Connection, facility: str) -> tuple[Casebook, Ledger]:
    row = await db.fetchrow("SELECT document, ledger FROM casebooks WHERE facility = $1", facility)
    return (_casebook(row[0]), Ledger.model_validate_json(row[1])) if row else (Casebook(), Ledger())


async def save_casebook(db: Connection, facility: str, book: Casebook, ledger: Ledger) -> None:
    await db.execute(
        """INSERT INTO casebooks VALUES ($1, $2, $3, $4)
           ON CONFLICT (facility) DO UPDATE SET ids = $2, document = $3, ledger = $4""",
        facility,
        [row.key() for row in book.rows()],
        book.model_dump_json(),
        ledger.model_dump_json(),
    )


async def facility_with(db: Connection, key: str) -> str | None:
    facility: str | None = await db.fetchval("SELECT facility FROM casebooks WHERE $1 = ANY(ids)", key)
    return facility


async def add_outage(db: Connection, facility: str, kind: str, span: Span) -> None:
    await db.execute(
        """INSERT INTO outages VALUES ($1, $2, tstzmultirange(tstzrange($3, $4)))
           ON CONFLICT (facility, kind) DO UPDATE SET during = outages.during + excluded.during""",
        facility,
        kind,
        span.start,
        span.end,
    )


async def remove_outage(db: Connection, facility: str, kind: str, span: Span) -> None:
    await db.execute(
        """UPDATE outages SET during = during - tstzmultirange(tstzrange($3, $4))
           WHERE facility = $1 AND kind = $2""",
        facility,
        kind,
        span.start,
        span.end,
    )


async def outages(db: Connection, facility: str, spans: Collection[Span]) -> list[tuple[str, Span]]:
    """Those that overlap any of some spans."""
    if not spans:
        return []
    rows = await db.fetch(
        """SELECT kind, lower(outage), upper(outage) FROM outages, unnest(during) AS outage
           WHERE facility = $1 AND outage && (
               SELECT range_agg(tstzrange(starts, ends))
               FROM unnest($2::timestamptz[], $3::timestamptz[]) AS span (starts, ends))
           ORDER BY outage, kind""",
        facility,
        [span.start for span in spans],
        [span.end for span in spans],
    )
    return [(kind, Span(start=start, intervals=(end - start) // INTERVAL)) for kind, start, end in rows]


async def noticeboard(db: Connection) -> Noticeboard | None:
    document = await db.fetchval("SELECT document FROM noticeboard")
    return Noticeboard.model_validate_json(document) if document else None


async def save_noticeboard(db: Connection, board: Noticeboard) -> None:
    await db.execute(
        "INSERT INTO noticeboard (document) VALUES ($1) ON CONFLICT (only_row) DO UPDATE SET document = $1",
        board.model_dump_json(),
    )

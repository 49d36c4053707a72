"""Readings that are in no facility's day, and the sizes of stored days."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple

from rcm_contracts.timeline import DayRange
from rcm_contracts.topics import TESTING
from rcm_runtime.database import Connection
from rcm_testing.rules.metering import DayKey

# A meter and a Trading Day.
MeterKey = tuple[str, date]


class Unassigned(NamedTuple):
    facility: str
    readings: str


async def sizes(db: Connection, keys: Collection[DayKey]) -> dict[DayKey, int]:
    """In bytes, and in the order asked for. PostgreSQL knows a text's length without reading it."""
    if not keys:
        return {}
    rows = await db.fetch(
        """SELECT facility, day,
                  (SELECT octet_length(readings) FROM days WHERE (facility, day) = (k.facility, k.day))
           FROM unnest($1::text[], $2::date[]) WITH ORDINALITY AS k (facility, day, n) ORDER BY n""",
        *zip(*keys, strict=True),
    )
    return {(facility, day): size or 0 for facility, day, size in rows}


async def sizes_within(db: Connection, facility: str, days: DayRange, most: int) -> dict[DayKey, int]:
    """Those of a facility's earliest stored days in a range."""
    rows = await db.fetch(
        """SELECT day, octet_length(readings) FROM days
           WHERE facility = $1 AND day >= $2 AND day < $3 ORDER BY day LIMIT $4""",
        facility,
        *days,
        most,
    )
    return {(facility, day): size for day, size in rows}


async def facility_after(db: Connection, facility: str) -> str | None:
    """The next in order of code that has readings, in any lane and whether registered or not."""
    found: str | None = await db.fetchval("SELECT min(facility) FROM days WHERE facility > $1", facility)
    return found


async def first_unassigned(db: Connection, lane: int, meters: Collection[str], days: DayRange) -> date | None:
    first: date | None = await db.fetchval(
        """SELECT min((SELECT min(day) FROM unassigned
                       WHERE lane = $1 AND meter = k.meter AND day >= $3 AND day < $4))
           FROM unnest($2::text[]) AS k (meter)""",
        lane,
        list(meters),
        *days,
    )
    return first


async def unassigned(db: Connection, lane: int, keys: Collection[MeterKey]) -> dict[MeterKey, Unassigned]:
    rows = await db.fetch(
        """SELECT meter, day, facility, readings FROM unnest($2::text[], $3::date[]) AS k (meter, day),
           LATERAL (SELECT facility, readings FROM unassigned
                    WHERE (lane, meter, day) = ($1, k.meter, k.day) LIMIT 1) AS found""",
        lane,
        *zip(*keys, strict=True),
    )
    return {(meter, day): Unassigned(facility, readings) for meter, day, facility, readings in rows}


async def unassigned_anywhere(db: Connection, keys: Collection[MeterKey]) -> dict[MeterKey, list[str]]:
    """Each lane may be keeping a version."""
    rows = await db.fetch(
        """SELECT meter, day, array(SELECT readings FROM unassigned
                                    WHERE lane = ANY($1) AND (meter, day) = (k.meter, k.day))
           FROM unnest($2::text[], $3::date[]) AS k (meter, day)""",
        list(range(TESTING.lanes)),
        *zip(*keys, strict=True),
    )
    return {(meter, day): texts for meter, day, texts in rows}


async def unassigned_within(
    db: Connection, lane: int, meters: Collection[str], days: DayRange
) -> dict[MeterKey, str]:
    rows = await db.fetch(
        """SELECT meter, day, readings FROM unassigned
           WHERE lane = $1 AND meter = ANY($2) AND day >= $3 AND day < $4 ORDER BY day, meter""",
        lane,
        list(meters),
        *days,
    )
    return {(meter, day): readings for meter, day, readings in rows}


async def unassigned_meters(db: Connection, facility: str, days: DayRange) -> dict[date, list[str]]:
    """Each day's meters whose readings were sent for a facility, or taken from it, and are now nobody's."""
    rows = await db.fetch(
        """SELECT day, array_agg(meter) FROM unassigned
           WHERE facility = $1 AND day >= $2 AND day < $3 GROUP BY day""",
        facility,
        *days,
    )
    return {row[0]: row[1] for row in rows}


async def save_unassigned(db: Connection, lane: int, changed: Mapping[MeterKey, Unassigned]) -> None:
    await db.execute(
        """INSERT INTO unassigned SELECT $1, * FROM unnest($2::text[], $3::date[], $4::text[], $5::text[])
           ON CONFLICT (lane, meter, day)
           DO UPDATE SET facility = excluded.facility, readings = excluded.readings""",
        lane,
        *zip(*changed, strict=True),
        *zip(*changed.values(), strict=True),
    )


async def remove_unassigned(db: Connection, lane: int, keys: Collection[MeterKey]) -> None:
    await db.executemany(
        "DELETE FROM unassigned WHERE (lane, meter, day) = ($1, $2, $3)", [(lane, *key) for key in keys]
    )

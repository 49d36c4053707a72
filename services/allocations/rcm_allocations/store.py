"""Allocations, excesses, standing lists and the windows that have opened."""

from collections.abc import Iterable, Sequence

from rcm_allocations.rules.book import LIVE
from rcm_contracts.allocations import Allocation, Excess, StandingListRow
from rcm_contracts.obligations import Obligation
from rcm_runtime.database import Connection

_COLUMNS = (
    "id, provider, facility, recipient, period, credits, status, reversal_requested, origin, submitted_at"
)


async def allocation(db: Connection, id: str) -> Allocation | None:
    row = await db.fetchrow(f"SELECT {_COLUMNS} FROM allocations WHERE id = $1", id)
    return Allocation(**row) if row else None


async def live(db: Connection, facilities: Iterable[str], periods: Iterable[str]) -> list[Allocation]:
    rows = await db.fetch(
        f"""SELECT {_COLUMNS} FROM allocations
            WHERE facility = ANY($1) AND period = ANY($2) AND status = ANY($3) ORDER BY place""",
        list(facilities),
        list(periods),
        LIVE,
    )
    return [Allocation(**row) for row in rows]


async def periods_allocated(db: Connection, facility: str) -> list[str]:
    rows = await db.fetch(
        "SELECT DISTINCT period FROM allocations WHERE facility = $1 ORDER BY period", facility
    )
    return [row["period"] for row in rows]


async def facilities_submitted(db: Connection, providers: Sequence[str], month: str) -> list[str]:
    rows = await db.fetch(
        """SELECT DISTINCT facility FROM allocations
           WHERE status = 'submitted' AND period = $2 AND provider = ANY($1) ORDER BY facility""",
        providers,
        month,
    )
    return [row["facility"] for row in rows]


async def save(db: Connection, allocations: Iterable[Allocation]) -> None:
    await db.executemany(
        f"""INSERT INTO allocations ({_COLUMNS}) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
            ON CONFLICT (id) DO UPDATE SET credits = $6, status = $7, reversal_requested = $8""",
        [[getattr(allocation, column) for column in _COLUMNS.split(", ")] for allocation in allocations],
    )


async def last_excess(db: Connection, facility: str, period: str) -> Excess | None:
    document = await db.fetchval(
        "SELECT document FROM excesses WHERE facility = $1 AND period = $2", facility, period
    )
    return Excess.model_validate_json(document) if document else None


async def save_excess(db: Connection, excess: Excess) -> None:
    await db.execute(
        """INSERT INTO excesses (facility, period, document) VALUES ($1, $2, $3)
           ON CONFLICT (facility, period) DO UPDATE SET document = $3""",
        excess.facility,
        excess.period,
        excess.model_dump_json(),
    )


async def standing_lists(db: Connection, providers: Sequence[str], year: int) -> list[StandingListRow]:
    rows = await db.fetch(
        """SELECT document FROM standing_lists
           WHERE capacity_year = $2 AND provider = ANY($1) ORDER BY provider""",
        providers,
        year,
    )
    return [StandingListRow.model_validate_json(row["document"]) for row in rows]


async def save_standing_list(db: Connection, standing: StandingListRow) -> None:
    await db.execute(
        """INSERT INTO standing_lists (capacity_year, provider, document) VALUES ($1, $2, $3)
           ON CONFLICT (capacity_year, provider) DO UPDATE SET document = $3""",
        standing.capacity_year,
        standing.participant,
        standing.model_dump_json(),
    )


async def opened(db: Connection, lane: int, periods: Sequence[str]) -> set[str]:
    rows = await db.fetch(
        "SELECT period FROM opened_windows WHERE lane = $1 AND period = ANY($2)", lane, periods
    )
    return {row["period"] for row in rows}


async def mark_opened(db: Connection, lane: int, period: str) -> None:
    await db.execute("INSERT INTO opened_windows (lane, period) VALUES ($1, $2)", lane, period)


async def financial_years(db: Connection) -> dict[int, Obligation | None]:
    rows = await db.fetch("SELECT year, duty FROM financial_years ORDER BY year")
    return {row["year"]: row["duty"] and Obligation.model_validate_json(row["duty"]) for row in rows}


async def save_financial_year(db: Connection, year: int, duty: Obligation | None) -> None:
    await db.execute(
        "INSERT INTO financial_years (year, duty) VALUES ($1, $2) ON CONFLICT (year) DO UPDATE SET duty = $2",
        year,
        duty and duty.model_dump_json(),
    )

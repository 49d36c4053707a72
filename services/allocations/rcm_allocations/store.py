"""Allocations, excesses, standing lists and the windows that have opened."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from rcm_allocations.rules.book import LIVE, BookKey
from rcm_contracts.allocations import Allocation, AllocationStatus, Excess, StandingListRow, allocation_id
from rcm_contracts.calendar import month_of
from rcm_contracts.obligations import Obligation
from rcm_contracts.timeline import DayRange
from rcm_runtime.database import Connection

_COLUMNS = (
    "id, provider, facility, recipient, period, credits, status, reversal_requested, origin, submitted_at"
)
_BOOK = "(provider, facility, period) = ($1, $2, $3)"
# Joined laterally, it forces one index look-up for each book, however much history there is. The subqueries
# hide the number of books, or PostgreSQL would plan the statement anew for each request.
_BOOKS = """unnest((SELECT $1::text[]), (SELECT $2::text[]), (SELECT $3::text[]))
    AS k (provider, facility, period)"""
_IN_BOOK = "(provider, facility, period) = (k.provider, k.facility, k.period)"


async def allocation(db: Connection, id: str) -> Allocation | None:
    row = await db.fetchrow(f"SELECT {_COLUMNS} FROM allocations WHERE id = $1", id)
    return Allocation(**row) if row else None


async def still_approved(db: Connection, ids: Sequence[str]) -> list[Allocation]:
    rows = await db.fetch(
        f"""SELECT {_COLUMNS} FROM allocations WHERE id = ANY($1) AND status = 'approved'
            ORDER BY period, place""",
        ids,
    )
    return [Allocation(**row) for row in rows]


async def live(db: Connection, key: BookKey) -> list[Allocation]:
    rows = await db.fetch(
        f"SELECT {_COLUMNS} FROM allocations WHERE {_BOOK} AND status = ANY($4) ORDER BY place", *key, LIVE
    )
    return [Allocation(**row) for row in rows]


async def live_totals(
    db: Connection, keys: Collection[BookKey], *, but_for: Sequence[str]
) -> dict[BookKey, dict[AllocationStatus, Decimal]]:
    """Each book's credits by status, leaving out the allocations with some ids."""
    totals: dict[BookKey, dict[AllocationStatus, Decimal]] = defaultdict(dict)
    if not keys:
        return totals
    rows = await db.fetch(
        f"""SELECT k.*, status, credits FROM {_BOOKS} CROSS JOIN LATERAL (
                SELECT status, sum(credits) AS credits FROM allocations
                WHERE {_IN_BOOK} AND status = ANY($4) AND id NOT IN (SELECT unnest((SELECT $5::text[])))
                GROUP BY status
            ) AS book""",
        *zip(*keys, strict=True),
        LIVE,
        but_for,
    )
    for provider, facility, period, status, credits in rows:
        totals[BookKey(provider, facility, period)][status] = credits
    return totals


async def approved(
    db: Connection,
    keys: Collection[BookKey],
    *,
    recipient: str | None,
    credits: Decimal | None = None,
    request: int | None = None,
    from_each: int | None = None,
    limit: int | None = None,
) -> list[Allocation]:
    """The approved allocations of some books that match whatever is given, earliest first in each."""
    if not keys:
        return []
    rows = await db.fetch(
        f"""SELECT book.* FROM {_BOOKS} CROSS JOIN LATERAL (
                SELECT {_COLUMNS} FROM allocations
                WHERE {_IN_BOOK} AND status = 'approved' AND recipient = coalesce($4, recipient)
                  AND credits = coalesce($5, credits) AND ($6::text IS NULL OR split_part(id, '-', 1) = $6)
                ORDER BY place LIMIT $7
            ) AS book LIMIT $8""",
        *zip(*keys, strict=True),
        recipient,
        credits,
        allocation_id(request) if request else None,
        from_each,
        limit,
    )
    return [Allocation(**row) for row in rows]


async def books_in(
    db: Connection,
    providers: Sequence[str],
    facility: str,
    days: DayRange,
    *,
    after: BookKey | None,
    limit: int,
) -> list[BookKey]:
    """A page of the books of a facility whose periods have any of some days."""
    month = month_of(days.first)
    rows = await db.fetch(
        """SELECT DISTINCT period, provider FROM allocations
           WHERE facility = $1 AND provider = ANY($2)
             AND (period = $3 OR period >= $4) AND period < $5
             AND period >= $6 AND (period, provider) > ($6, $7)
           ORDER BY period, provider LIMIT $8""",
        facility,
        providers,
        month,
        days.first.isoformat(),
        days.end.isoformat(),
        after.period if after else month,
        after.provider if after else "",
        limit,
    )
    return [BookKey(provider, facility, period) for period, provider in rows]


async def undecided(db: Connection, providers: Sequence[str], month: str, limit: int) -> list[Allocation]:
    """Submissions, and requests for reversal, that still wait for their recipients."""
    rows = await db.fetch(
        f"""SELECT {_COLUMNS} FROM allocations
            WHERE (status = 'submitted' OR (reversal_requested AND status = 'accepted'))
              AND period = $2 AND provider = ANY($1) ORDER BY place LIMIT $3""",
        providers,
        month,
        limit,
    )
    return [Allocation(**row) for row in rows]


async def books_converted(
    db: Connection, providers: Sequence[str], facilities: Iterable[str], day: str
) -> set[BookKey]:
    """The books of a day that have had templates converted, whatever became of those."""
    rows = await db.fetch(
        """SELECT DISTINCT provider, facility, period FROM allocations
           WHERE facility = ANY($2) AND period = $3 AND provider = ANY($1) AND origin = 'standing_list'""",
        providers,
        list(facilities),
        day,
    )
    return {BookKey(*row) for row in rows}


async def save(db: Connection, allocations: Iterable[Allocation]) -> None:
    await db.executemany(
        f"""INSERT INTO allocations ({_COLUMNS}) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
            ON CONFLICT (id) DO UPDATE SET credits = $6, status = $7, reversal_requested = $8""",
        [[getattr(allocation, column) for column in _COLUMNS.split(", ")] for allocation in allocations],
    )


async def keep_providers_figures(db: Connection, ids: Sequence[str]) -> None:
    """Before they are amended."""
    await db.execute(
        "UPDATE allocations SET as_provider_set = credits WHERE id = ANY($1) AND as_provider_set IS NULL", ids
    )


async def set_by_provider(db: Connection, ids: Sequence[str]) -> None:
    await db.execute("UPDATE allocations SET as_provider_set = NULL WHERE id = ANY($1)", ids)


async def as_provider_set(db: Connection, key: BookKey) -> dict[str, Decimal]:
    """The provider's own figures for those of a book's allocations that the operator has amended."""
    rows = await db.fetch(
        f"SELECT id, as_provider_set FROM allocations WHERE {_BOOK} AND as_provider_set IS NOT NULL", *key
    )
    return {row["id"]: row["as_provider_set"] for row in rows}


async def last_excess(db: Connection, key: BookKey) -> tuple[Excess | None, Decimal | None]:
    """A book's latest excess, and the tradeable credits to which it was last amended."""
    row = await db.fetchrow(f"SELECT document, amended_to FROM excesses WHERE {_BOOK}", *key)
    return (Excess.model_validate_json(row["document"]), row["amended_to"]) if row else (None, None)


async def books_that_had_excess(db: Connection, keys: Collection[BookKey]) -> set[BookKey]:
    if not keys:
        return set()
    rows = await db.fetch(
        """SELECT provider, facility, period FROM excesses
           JOIN unnest($1::text[], $2::text[], $3::text[]) AS k (provider, facility, period)
           USING (provider, facility, period)""",
        *zip(*keys, strict=True),
    )
    return {BookKey(*row) for row in rows}


async def open_excesses(db: Connection, providers: Sequence[str], facility: str, period: str) -> list[Excess]:
    rows = await db.fetch(
        """SELECT document FROM excesses WHERE provider = ANY($1) AND document ->> 'status' = 'open'
           AND (facility, period) = ($2, $3) ORDER BY provider""",
        providers,
        facility,
        period,
    )
    return [Excess.model_validate_json(row["document"]) for row in rows]


async def open_excesses_after(
    db: Connection, providers: Sequence[str], after: BookKey, limit: int
) -> list[Excess]:
    rows = await db.fetch(
        """SELECT document FROM excesses WHERE (provider, facility, period) > ($1, $2, $3)
           AND provider = ANY($4) AND document ->> 'status' = 'open'
           ORDER BY provider, facility, period LIMIT $5""",
        *after,
        providers,
        limit,
    )
    return [Excess.model_validate_json(row["document"]) for row in rows]


async def next_excess_number(db: Connection, key: BookKey) -> int:
    number: int = await db.fetchval(
        """INSERT INTO excess_numbers (facility, period, last) VALUES ($1, $2, 1)
           ON CONFLICT (facility, period) DO UPDATE SET last = excess_numbers.last + 1 RETURNING last""",
        key.facility,
        key.period,
    )
    return number


async def save_excess(db: Connection, excess: Excess) -> None:
    await db.execute(
        """INSERT INTO excesses (provider, facility, period, document) VALUES ($1, $2, $3, $4)
           ON CONFLICT (facility, period, provider) DO UPDATE SET document = $4""",
        excess.participant,
        excess.facility,
        excess.period,
        excess.model_dump_json(),
    )


async def set_amended_to(db: Connection, key: BookKey, tradeable: Decimal) -> None:
    await db.execute(f"UPDATE excesses SET amended_to = $4 WHERE {_BOOK}", *key, tradeable)


async def providers_with_lists(db: Connection, providers: Sequence[str], year: int) -> set[str]:
    rows = await db.fetch(
        "SELECT provider FROM standing_lists WHERE capacity_year = $2 AND provider = ANY($1)", providers, year
    )
    return {row["provider"] for row in rows}


async def standing_list(db: Connection, provider: str, year: int) -> StandingListRow:
    document = await db.fetchval(
        "SELECT document FROM standing_lists WHERE (capacity_year, provider) = ($2, $1)", provider, year
    )
    return StandingListRow.model_validate_json(document)


async def save_standing_list(db: Connection, standing: StandingListRow) -> None:
    await db.execute(
        """INSERT INTO standing_lists (capacity_year, provider, document) VALUES ($1, $2, $3)
           ON CONFLICT (capacity_year, provider) DO UPDATE SET document = $3""",
        standing.capacity_year,
        standing.participant,
        standing.model_dump_json(),
    )


async def providers_passed_over(db: Connection, providers: Sequence[str], day: str) -> set[str]:
    rows = await db.fetch(
        "SELECT provider FROM passed_over WHERE provider = ANY($1) AND period = $2", providers, day
    )
    return {row["provider"] for row in rows}


async def days_passed_over(db: Connection, providers: Sequence[str], among: Collection[str]) -> list[str]:
    rows = await db.fetch(
        "SELECT DISTINCT period FROM passed_over WHERE provider = ANY($1) AND period = ANY($2)",
        providers,
        list(among),
    )
    return [row["period"] for row in rows]


async def passed_over_list(db: Connection, provider: str, day: str) -> StandingListRow:
    """The provider's list as it stood when the day's window opened."""
    document = await db.fetchval(
        "SELECT document FROM passed_over WHERE (provider, period) = ($1, $2)", provider, day
    )
    return StandingListRow.model_validate_json(document)


async def keep_passed_over(db: Connection, standing: StandingListRow, day: str) -> None:
    await db.execute(
        """INSERT INTO passed_over (provider, period, document) VALUES ($1, $2, $3)
           ON CONFLICT (provider, period) DO UPDATE SET document = $3""",
        standing.participant,
        day,
        standing.model_dump_json(),
    )


async def forget_passed_over(db: Connection, provider: str, day: str) -> None:
    await db.execute("DELETE FROM passed_over WHERE (provider, period) = ($1, $2)", provider, day)


async def opened(db: Connection, lane: int, periods: Sequence[str]) -> set[str]:
    rows = await db.fetch(
        "SELECT period FROM opened_windows WHERE lane = $1 AND period = ANY($2)", lane, periods
    )
    return {row["period"] for row in rows}


async def mark_opened(db: Connection, lane: int, period: str) -> None:
    await db.execute(
        "INSERT INTO opened_windows (lane, period) VALUES ($1, $2) ON CONFLICT DO NOTHING", lane, period
    )


async def financial_years(db: Connection) -> dict[int, Obligation | None]:
    rows = await db.fetch("SELECT year, duty FROM financial_years ORDER BY year")
    return {row["year"]: row["duty"] and Obligation.model_validate_json(row["duty"]) for row in rows}


async def save_financial_year(db: Connection, year: int, duty: Obligation | None) -> None:
    await db.execute(
        "INSERT INTO financial_years (year, duty) VALUES ($1, $2) ON CONFLICT (year) DO UPDATE SET duty = $2",
        year,
        duty and duty.model_dump_json(),
    )

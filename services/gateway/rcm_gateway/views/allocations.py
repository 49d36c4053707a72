"""Views that reach across providers, or cover what has not been allocated at all."""

from dataclasses import replace

from rcm_contracts.allocations import AllocationRow, NetCreditsRow, PositionRow
from rcm_contracts.facilities import Facility
from rcm_contracts.gateway import MAX_PAGE
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange
from rcm_gateway.views.query import Found, Query
from rcm_gateway.views.stored import Where, stored


async def positions(query: Query) -> Found:
    """An owner with no allocations of a facility for a period yet has all of its tradeable credits free."""
    facility = query.market.facilities.get(str(query.filters.get("facility")))
    if facility is None or "period" not in query.filters:
        return await stored(query)
    period = str(query.filters["period"])
    book = {"facility": facility.facility, "period": period}
    found = await stored(replace(query, filters=book, after=None, limit=MAX_PAGE, newest_first=False))
    allocated = {row.participant: row for _, row in found if isinstance(row, PositionRow)}
    untouched = {
        owner: unallocated(query.market, facility, period, owner)
        for owner in facility.owners(DayRange.of(period))
    }
    return query.page_of(list((untouched | allocated).values()))


def unallocated(market: Market, facility: Facility, period: str, owner: str) -> PositionRow:
    credits = market.tradeable(facility, period, owner)
    return PositionRow(
        participant=owner, facility=facility.facility, period=period, tradeable=credits, free=credits
    )


async def net_credits(query: Query) -> Found:
    where = Where(AllocationRow.view)
    where.add("document ->> 'status' IN ('accepted', 'approved')")
    if "period" in query.filters:
        where.equal("period", query.filters["period"])
    if participant := query.reader.participant or query.filters.get("participant"):
        where.seen_by(str(participant))
        where.add("participant = {}", participant)
    having = ["true"]
    for column in query.filters.keys() & {"given", "received", "net"}:
        where.values.append(query.filters[column])
        having.append(f"{column} = ${len(where.values)}")
    if query.filters.get("participant", participant) != participant:
        return []
    sql = f"""
        SELECT * FROM (
            SELECT row_number() OVER (ORDER BY period, participant) AS n, participant, period,
                   sum(given) AS given, sum(received) AS received, sum(received - given) AS net
            FROM view_rows, LATERAL (
                SELECT document ->> 'period', CASE WHEN view = $1 THEN (document ->> 'credits')::numeric END
            ) AS allocation(period, credits), LATERAL (
                VALUES (document ->> 'provider', credits, 0.000), (document ->> 'recipient', 0.000, credits)
            ) AS side(participant, given, received)
            WHERE {where} GROUP BY period, participant
        ) AS totals WHERE {" AND ".join(having)} {query.paging_sql("n")}
    """
    rows = await query.pool.fetch(sql, *where.values)
    return [
        (row["n"], NetCreditsRow(**{name: row[name] for name in NetCreditsRow.model_fields})) for row in rows
    ]

"""Counts and sums that the database keeps up as rows are stored, for each audience and set of facets.

There are as many as the market has parties and statuses, however long its history.
"""

from collections.abc import Iterable
from decimal import Decimal

from rcm_contracts.base import Row
from rcm_gateway.views.fields import summed
from rcm_gateway.views.query import Query, Totals
from rcm_gateway.views.sql import Conditions
from rcm_gateway.views.tags import audience_tags

# The views that have too many rows to add up on reading. The migration's summed_fields names their fields.
WITH_SUMS = ("allocations", "metering", "positions", "refund_lines")


def has_sums_of(kind: type[Row]) -> bool:
    return kind.view in WITH_SUMS or not summed(kind)


async def totals(query: Query, facets: Iterable[str]) -> Totals:
    """Of the rows that the reader may see, and that have all of these tags."""
    where = _seen_with(query, facets)
    where.add("view = {}", query.kind.view)
    sql = f"SELECT field, sum(total) FROM tallies WHERE {where} GROUP BY field"
    kept = {row["field"]: row["sum"] for row in await query.pool.fetch(sql, *where.values)}
    sums = {field.name: kept.get(field.name, Decimal(0)) for field in summed(query.kind)}
    return Totals(int(kept.get("*", 0)), sums)


async def share(query: Query, facets: Iterable[str]) -> tuple[int, int]:
    """How many such rows there are, and how many the view has in all."""
    where = _seen_with(query, facets)
    sql = f"""
        SELECT coalesce(sum(total) FILTER (WHERE {where}), 0), coalesce(sum(total), 0)
        FROM tallies WHERE view = {where.parameter(query.kind.view)} AND field = '*'
    """
    ((matching, in_view),) = await query.pool.fetch(sql, *where.values)
    return int(matching), int(in_view)


def _seen_with(query: Query, facets: Iterable[str]) -> Conditions:
    where = Conditions()
    where.add("tags @> {}", list(facets))
    if participant := query.reader.participant:
        where.add("tags && {}", audience_tags(query.kind.view, participant=participant))
    return where

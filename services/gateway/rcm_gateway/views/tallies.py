"""Counts and sums that the database keeps up as rows are stored, for each audience and set of facets.

There are as many as the market has parties and statuses, however long its history.
"""

from decimal import Decimal

from rcm_contracts.base import Row
from rcm_gateway.views.fields import summed
from rcm_gateway.views.query import Totals
from rcm_gateway.views.sql import Conditions
from rcm_runtime.database import Pool

# The views that have too many rows to add up on reading. The migration's summed_fields names their fields.
WITH_SUMS = ("allocations", "metering", "positions", "refund_lines")


def has_sums_of(kind: type[Row]) -> bool:
    return kind.view in WITH_SUMS or not summed(kind)


async def totals(pool: Pool, kind: type[Row], facets: Conditions) -> Totals:
    facets.add("view = {}", kind.view)
    sql = f"SELECT field, sum(total) FROM tallies WHERE {facets} GROUP BY field"
    kept: dict[str, Decimal] = {row["field"]: row["sum"] for row in await pool.fetch(sql, *facets.values)}
    sums = {field.name: kept.get(field.name) or Decimal(0) for field in summed(kind)}
    return Totals(int(kept.get("*", 0)), sums)


async def share(pool: Pool, view: str, facets: Conditions) -> tuple[int, int]:
    """How many of a view's rows have these facets, and how many it has in all."""
    sql = f"""
        SELECT coalesce(sum(total) FILTER (WHERE {facets}), 0), coalesce(sum(total), 0)
        FROM tallies WHERE view = {facets.parameter(view)} AND field = '*'
    """
    ((matching, in_view),) = await pool.fetch(sql, *facets.values)
    return int(matching), int(in_view)

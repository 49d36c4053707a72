"""Counts and sums that the database keeps up as rows are stored, for each audience and set of facets.

There are as many as the market has parties and statuses, however long its history.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal

from rcm_gateway.views.fields import summed
from rcm_gateway.views.query import Query
from rcm_gateway.views.sql import Conditions
from rcm_gateway.views.tags import audience_tags, tag
from rcm_gateway.views.totals import Subtotal, Totals, add_up

# The views that have too many rows to add up on reading. The migration's summed_fields names their fields.
WITH_SUMS = ("allocations", "metering", "net_credits", "positions", "refund_lines")


async def totals(query: Query, *, facets: Collection[str]) -> Totals | None:
    """None unless the query asks only for values of these fields, and the view's sums are kept."""
    if query.ranges or query.search or not all(name in facets for name in query.filters):
        return None
    if summed(query.kind) and query.kind.view not in WITH_SUMS:
        return None
    where = _seen_with(query, [tag(query.kind.view, name, value) for name, value in query.filters.items()])
    where.add("view = {}", query.kind.view)
    sql = f"SELECT days, field, sum(total) FROM tallies WHERE {where} GROUP BY days, field"
    kept: dict[int, dict[str, Decimal]] = defaultdict(dict)
    for days, field, total in await query.pool.fetch(sql, *where.values):
        kept[days][field] = total
    return add_up(query.kind, (Subtotal(days, int(sums.get("*", 0)), sums) for days, sums in kept.items()))


async def share(query: Query, facets: Iterable[str]) -> tuple[int, int]:
    """How many rows with these tags the reader may see, and how many the view has in all."""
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

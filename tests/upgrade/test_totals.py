"""The totals that an older release kept come out in one unit."""

from decimal import Decimal

from rcm_cli import client
from rcm_contracts.calendar import days_of, is_month


async def test_stored_months_count_on_each_of_their_days(market):
    for view, field in (("allocations", "credits"), ("positions", "free"), ("net_credits", "given")):
        rows = await market.show(view)
        assert {is_month(row["period"]) for row in rows} == {True, False}
        found = await client.totals(market.operator, view, {})
        credit_days = sum(Decimal(row[field]) * len(days_of(row["period"])) for row in rows)
        assert (found.count, Decimal(found.totals[field])) == (len(rows), credit_days)

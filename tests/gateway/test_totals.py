"""Totals of credits are in one unit, by whichever way they are worked out."""

from decimal import Decimal

import pytest

from rcm_contracts.allocation_totals import AllocationTotalsRow
from rcm_contracts.allocations import AllocationRow, ExcessRow, NetCreditsRow, PositionRow
from rcm_contracts.catalogue import VIEWS
from rcm_gateway.views.fields import summed
from rcm_gateway.views.totals import sums_credits
from tests.support.views import NOW, reader, stored_views

CREDITS = {"2020-02": 1, "2023-08": 20, "2023-09": 10, "2023-10-01": 5, "2023-10-02": 2}


def rows_for(period, credits):
    book = {"facility": "GT1", "period": period}
    status = "accepted" if len(period) == 7 else "approved"
    parties = {"provider": "A", "recipient": "B"}
    yield AllocationRow(id=period, credits=credits, status=status, submitted_at=NOW, **parties, **book)
    yield PositionRow(participant="A", tradeable=credits, free=0, **book)
    figures = {"number": 1, "tradeable": 0, "allocated": credits, "excess": credits}
    yield ExcessRow(participant="A", notified_at=NOW, deadline=NOW, operator_due=NOW, **figures, **book)


@pytest.fixture
async def views(ground):
    async with stored_views(ground) as views:
        await views.show(row for each in CREDITS.items() for row in rows_for(*each))
        yield views


@pytest.mark.parametrize(
    ("kind", "field", "dated_by"),
    [
        (AllocationRow, "credits", "period"),
        (PositionRow, "tradeable", "period"),
        (ExcessRow, "excess", "period"),
        (NetCreditsRow, "given", "period"),
        (AllocationTotalsRow, "given", "month"),
    ],
)
async def test_months_count_on_each_day_when_they_are_added_to_days(views, kind, field, dated_by):
    async def total(**bounds):
        filters = {f"{dated_by}.{end.rstrip('_')}": month for end, month in bounds.items()}
        page = await views.page(reader("A"), kind, filters, totals=True)
        return page.totals[field], page.totals_unit

    assert await total(from_="2023-09") == (10 * 30 + 5 + 2, "credit-days")
    assert await total() == (1 * 29 + 20 * 31 + 10 * 30 + 5 + 2, "credit-days")
    assert await total(from_="2023-10") == (5 + 2, "credit-days")
    assert await total(to="2023-09") == (1 + 20 + 10, "credit-months")
    assert await total(from_="2024-01") == (0, None)

    await views.hide(row for day in ("2023-10-01", "2023-10-02") for row in rows_for(day, 1))
    assert await total() == (1 + 20 + 10, "credit-months")


async def test_each_months_total_names_its_unit(views):
    rows = await views.rows(reader("B"), AllocationTotalsRow, **{"month.from": "2023-09"})
    assert [(row.month, row.received, row.unit) for row in rows] == [
        ("2023-09", Decimal(10), "credit-months"),
        ("2023-10", Decimal(7), "credit-days"),
    ]


def test_every_other_total_is_of_dollars_energy_or_a_count():
    others = {field.name for kind in VIEWS.values() if not sums_credits(kind) for field in summed(kind)}
    assert others == {
        "amount",
        "total",
        "cost",
        "trading_limit",
        "outstanding_amount",
        "mwh",
        "intervals",
        "waiting",
    }

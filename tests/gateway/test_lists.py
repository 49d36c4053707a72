"""Ranges, sorts, searches and totals in the database, against the same worked out by hand."""

import json
import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from itertools import product

import pytest

from rcm_contracts.allocation_totals import AllocationTotalsRow
from rcm_contracts.allocations import SETTLED, AllocationRow, NetCreditsRow
from rcm_contracts.calendar import days_of, is_month
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.obligations import Obligation
from rcm_contracts.readings import MeteringRow
from rcm_contracts.registry_views import ParticipantRow
from rcm_gateway.views import tallies
from rcm_gateway.views.fields import Scale, fields_of, searched, summed
from rcm_gateway.views.reading import Views
from rcm_gateway.workload import Workload
from tests.support.views import NOW, reader, standing, stored_views

PARTIES = ["A", "B", "C"]


@pytest.fixture
async def views(ground):
    async with stored_views(ground) as views:
        yield views


def allocation(n, **fields):
    plain = {"provider": "A", "recipient": "B", "facility": "GT1", "credits": 1, "status": "approved"}
    return AllocationRow(id=f"X{n}", **plain | {"period": "2023-10", "submitted_at": NOW} | fields)


def any_allocation(n, dice):
    return allocation(
        n,
        provider=dice.choice(PARTIES),
        recipient=dice.choice(PARTIES),
        facility=dice.choice(["GT1", "gt2", "WIND"]),
        period=dice.choice(["2023-09", "2023-10", "2023-10-01", "2023-10-20", "2023-11-01"]),
        credits=dice.choice(["0.001", "9", "10", "10.5"]),
        status=dice.choice(["approved", "accepted", "rejected", "withdrawn"]),
        submitted_at=NOW + n // 10 * timedelta(hours=7),
    )


async def read_all(views, by, kind, filters, limit=4, **options):
    """Every page's rows, and the totals that the last page gave."""
    rows, cursor = [], None
    while True:
        page = await views.page(reader(by), kind, filters, cursor=cursor, limit=limit, totals=True, **options)
        rows += page.rows
        if not (cursor := page.next):
            return rows, {"count": page.count, **page.totals}


def total(rows, name):
    if all(is_month(row.period) for row in rows):
        return sum(getattr(row, name) for row in rows)
    return sum(getattr(row, name) for row in rows for _ in days_of(row.period))


async def test_lists_and_totals_follow_rows_that_come_change_and_go(views):
    dice = random.Random(1)
    rows = [any_allocation(n, dice) for n in range(90)]
    await views.show(rows)
    rows[:30] = [any_allocation(n, dice) for n in range(30)]
    await views.show(rows[:40])
    await views.hide(rows[80:])
    rows = rows[:80]

    asked = [
        ({}, lambda row: True),
        ({"status": "rejected"}, lambda row: row.status == "rejected"),
        ({"period.from": "2023-10-02"}, lambda row: row.period in ("2023-10", "2023-10-20", "2023-11-01")),
        ({"period.from": "2023-10", "period.to": "2023-10"}, lambda row: row.period.startswith("2023-10")),
        ({"credits.to": "9", "provider": "A"}, lambda row: row.credits <= 9 and row.provider == "A"),
        ({"submitted_at.from": "2024-01-12"}, lambda row: row.submitted_at.day >= 12),
    ]
    orders = {None: lambda row: 0, "-period": lambda row: row.period, "credits": lambda row: row.credits}
    for by, (filters, holds), (sort, key) in product([None, "B"], asked, orders.items()):
        seen = [row for row in rows if holds(row) and (by is None or by in row.parties)]
        expected = sorted(seen, key=key)[:: -1 if sort == "-period" else 1]
        totals = {"count": len(seen), "credits": total(seen, "credits")}
        assert await read_all(views, by, AllocationRow, filters, sort=sort) == (expected, totals)

    found, _ = await read_all(views, None, AllocationRow, {}, search="Gt", sort="facility")
    assert found == [row for code in ("GT1", "gt2") for row in rows if row.facility == code]

    by_period, by_counterparty = Counter(), Counter()
    for row in (row for row in rows if row.status in SETTLED):
        for party, other, sign in ((row.provider, row.recipient, -1), (row.recipient, row.provider, 1)):
            by_period[row.period, party] += sign * row.credits
            by_counterparty[row.period[:7], party, other] += sign * row.credits
    found, totals = await read_all(views, "B", NetCreditsRow, {})
    assert (totals["count"], totals["net"]) == (len(found), total(found, "net"))
    found, totals = await read_all(views, None, NetCreditsRow, {})
    assert (totals["count"], totals["given"]) == (len(found), total(found, "given"))
    assert [((row.period, row.participant), row.net) for row in found] == sorted(by_period.items())
    found, totals = await read_all(views, "B", AllocationTotalsRow, {}, sort="net")
    own = sorted((net, key) for key, net in by_counterparty.items() if key[1] == "B")
    assert [(row.net, (row.month, row.participant, row.counterparty)) for row in found] == own
    assert totals["received"] - totals["given"] == totals["net"]

    await views.show(row.model_copy(update={"status": "withdrawn"}) for row in rows)
    for kind in (NetCreditsRow, AllocationTotalsRow):
        assert await read_all(views, None, kind, {}) == (
            [],
            {"count": 0, "given": 0, "received": 0, "net": 0},
        )


async def test_empty_values_the_clock_and_other_alphabets(views):
    day, energy = date(2024, 1, 1), [None, Decimal(2), None, Decimal(-1), None]
    await views.show(
        MeteringRow(facility=f"F{n}", participant="A", day=day, intervals=1, mwh=mwh, temperatures=0)
        for n, mwh in enumerate(energy)
    )
    for sort, order in (("mwh", "31024"), ("-mwh", "13420")):
        rows, totals = await read_all(views, "A", MeteringRow, {}, limit=1, sort=sort)
        assert "".join(row.facility[1] for row in rows) == order
        assert totals == {"count": 5, "intervals": 5, "mwh": 1}

    duty = {"duty": "d", "step": "1", "owed_by": "A", "subject": "s", "description": ""}
    await views.show(Obligation(id=str(n), due=NOW + timedelta(days=n), **duty) for n in (-1, 1, -2))
    rows, _ = await read_all(views, None, Obligation, {}, limit=1, sort="status")
    assert [(row.id, row.status) for row in rows] == [("1", "open"), ("-1", "overdue"), ("-2", "overdue")]
    rows, totals = await read_all(views, None, Obligation, {"status": "overdue"}, limit=1, sort="due")
    assert ([row.id for row in rows], totals) == (["-2", "-1"], {"count": 2})

    names = {"A": "Énergie 100% (WA)", "B": "Energie 1000"}
    await views.show(
        ParticipantRow(participant=c, name=n, email=None, webhook=None) for c, n in names.items()
    )
    for by, text, codes in ((None, "éNER", "A"), (None, "0% (", "A"), (None, "_", ""), ("B", "gie", "B")):
        rows, totals = await read_all(views, by, ParticipantRow, {}, search=text)
        assert ("".join(row.participant for row in rows), totals["count"]) == (codes, len(codes))


async def test_every_view_takes_every_range_and_sort(views):
    for kind in VIEWS.values():
        fields = fields_of(kind).values()
        ranges = {
            f"{field.name}.{end}": 1 if field.scale is Scale.NUMBER else "2024-01"
            for field in fields
            for end in ("from", "to")
            if field.takes_bounds
        }
        required = {"facility": "GT1"} if kind.view == "credits" else {}
        for field in fields:
            search = "no such" if searched(kind) else None
            page = await views.page(
                reader(), kind, ranges | required, sort=f"-{field.name}", search=search, totals=True
            )
            assert page.count == len(page.rows) == 0
        kept = await views.pool.fetchval("SELECT summed_fields($1)", kind.view)
        assert kept == [field.name for field in summed(kind) if kind.view in tallies.WITH_SUMS]


class Counting:
    """A pool that counts the rows that each statement reads from tables."""

    def __init__(self, pool):
        self.pool, self.rows_read = pool, 0

    async def fetch(self, sql, *values):
        ((plan,),) = await self.pool.fetch(f"EXPLAIN (ANALYZE, FORMAT JSON) {sql}", *values)
        self._count(json.loads(plan)[0]["Plan"])
        return await self.pool.fetch(sql, *values)

    async def fetchval(self, sql, *values):
        return next((row[0] for row in await self.fetch(sql, *values)), None)

    def _count(self, node):
        if "Relation Name" in node:
            self.rows_read += node["Actual Loops"] * (
                node["Actual Rows"] + node.get("Rows Removed by Filter", 0)
            )
        for child in node.get("Plans", ()):
            self._count(child)


async def test_everyday_reads_do_not_grow_with_history(views):
    first = date(2023, 10, 1)

    async def rows_read_after(days):
        await views.show(
            allocation(
                f"{day}/{n}",
                provider=f"P{n}",
                recipient=f"P{(n + 1) % 5}",
                period=str(first + timedelta(day)),
                submitted_at=NOW + timedelta(day),
            )
            for day in days
            for n in range(5)
        )
        await views.pool.execute("ANALYZE")
        last = first + timedelta(days[-1])
        week = {"period.from": last - timedelta(6), "period.to": last}
        near_the_end = (await views.page(reader(), AllocationRow, {}, newest_first=True, limit=3)).next
        reads = {
            "all": (None, AllocationRow, {}, {"totals": True}),
            "own": ("P1", AllocationRow, {}, {"totals": True, "newest_first": True}),
            "last page": ("P1", AllocationRow, {}, {"cursor": near_the_end}),
            "no match": (None, AllocationRow, {"origin": "standing_list"}, {"totals": True}),
            "week": (None, AllocationRow, week, {"totals": True}),
            "own week": ("P1", AllocationRow, week, {}),
            "since the start": (None, AllocationRow, {"period.from": first}, {}),
            "latest": (None, AllocationRow, {"submitted_at.from": NOW + timedelta(days[-1])}, {}),
            "sorted": (None, AllocationRow, {}, {"sort": "-period"}),
            "own sorted": ("P1", AllocationRow, {}, {"sort": "-period"}),
            "net": (None, NetCreditsRow, {}, {"totals": True}),
            "net week": (None, NetCreditsRow, week, {"totals": True}),
        }
        counts = {}
        for name, (by, kind, filters, options) in reads.items():
            pool = Counting(views.pool)
            await Views(pool, standing, Workload(connections=8)).page(
                reader(by), kind, filters, limit=5, **options
            )
            counts[name] = pool.rows_read
        return counts

    short, long = await rows_read_after(range(60)), await rows_read_after(range(60, 600))
    assert {name: (short[name], long[name]) for name in short if long[name] > 2 * short[name]} == {}

"""Adding up a view's rows. No I/O.

A month's credits and a day's are unlike, since a month's count on each of its days. So rows are first added
up by the length of their period, and the subtotals are then brought to one unit.
"""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from rcm_contracts.allocation_totals import AllocationTotalsRow, CreditUnit
from rcm_contracts.base import Row
from rcm_gateway.views.fields import fields_of, summed


class Subtotal(NamedTuple):
    """Of rows whose figures each hold for the same number of Trading Days: 1, unless they are a month's."""

    days: int
    rows: int
    sums: Mapping[str, Decimal]


class Totals(NamedTuple):
    rows: int
    sums: dict[str, Decimal]
    unit: CreditUnit | None


def sums_credits(kind: type[Row]) -> bool:
    """Whether a view's totals are of credits for months or days."""
    return kind is AllocationTotalsRow or bool(summed(kind) and "period" in fields_of(kind))


def add_up(kind: type[Row], subtotals: Iterable[Subtotal]) -> Totals:
    """Months alone stay as they are. Beside any day, 10 credits for September are 300 credit-days."""
    parts = [part for part in subtotals if part.rows]
    only_months = all(part.days > 1 for part in parts)
    sums = {field.name: Decimal(0) for field in summed(kind)}
    for part in parts:
        for name in sums:
            sums[name] += part.sums.get(name, 0) * (1 if only_months else part.days)
    unit: CreditUnit = "credit-months" if only_months else "credit-days"
    return Totals(sum(part.rows for part in parts), sums, unit if parts and sums_credits(kind) else None)

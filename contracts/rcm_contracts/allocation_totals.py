"""Credits added up by month."""

from typing import Literal

from pydantic import Field

from rcm_contracts.base import OwnRow
from rcm_contracts.calendar import AnyMonth
from rcm_contracts.quantities import Number

# One credit for one Trading Month, or for one Trading Day.
CreditUnit = Literal["credit-months", "credit-days"]


class AllocationTotalsRow(OwnRow):
    """Accepted and approved credits by month and counterparty. A month's days are added together."""

    view = "allocation_totals"

    month: AnyMonth
    counterparty: str
    given: Number
    received: Number
    net: Number
    unit: CreditUnit = Field("credit-days", description="It is credit-months where allocations are monthly")

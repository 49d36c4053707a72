"""Watching that each Financial Year's daily windows are published in time (Daily 2.1.3)."""

from rcm_allocations import store
from rcm_allocations.rules import duties
from rcm_contracts.base import Message
from rcm_contracts.calendar import LAST_YEAR
from rcm_runtime.work import Work

# The lane that owns this key keeps the duties that belong to no one provider.
MARKET = "market"


class FinancialYearStarts(Message):
    pass


async def review(work: Work, *, windows_changed: bool) -> None:
    """Watch the next Financial Year, and each earlier one that was watched: an undo can reopen it."""
    years = await store.financial_years(work.db)
    coming = duties.next_financial_year(work.at)
    if coming not in years and coming < LAST_YEAR:
        years[coming] = None
        await work.schedule("financial-year", duties.financial_year_start(coming), FinancialYearStarts())
    elif not windows_changed:
        return
    for year, shown in years.items():
        met_at = shown.met_at if shown else None
        duty = duties.publication(work.market, year, met_at or work.at)
        if duty is None and shown:
            duty = shown if met_at else shown.cancelled()
        await store.save_financial_year(work.db, year, duty)
        if duty and duty != shown:
            work.show(duty)


async def financial_year_starts(work: Work, _: FinancialYearStarts) -> None:
    await review(work, windows_changed=False)

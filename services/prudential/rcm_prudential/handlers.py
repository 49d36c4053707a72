"""One lane handles all of these, so each check sees every booking before it."""

from collections.abc import Iterable

from rcm_contracts.allocations import Allocation
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, Request, done
from rcm_contracts.prudential import (
    BookAmendment,
    CheckMargin,
    MarginChecked,
    MarginCheckRow,
    MarginRow,
    RecordPosition,
)
from rcm_contracts.quantities import dollars
from rcm_contracts.standing import GeneralPrice, Market, ParameterChange, Record, StandingChanged
from rcm_prudential import store
from rcm_prudential.rules import margins
from rcm_runtime.work import Work


async def record_position(work: Work, run: RecordPosition) -> Outcome:
    work.market.participant(run.participant)
    await store.add_run(work.db, work.request, run)
    (row,) = await _show_margins(work, [run.participant])
    return done(f"{run.participant} has a Trading Margin of {dollars(row.trading_margin)}.", *row.explanation)


async def check_margin(work: Work, check: CheckMargin) -> None:
    accounts = await store.accounts(work.db, [check.participant], before=check.request)
    verdict = margins.assess(work.market, check, accounts.get(check.participant))
    if not check.preview:
        await _book(work, check.allocation, margins.booked_by(check, verdict), check.request)
        work.show(
            MarginCheckRow(
                **dict(verdict),
                participant=check.participant,
                allocation=check.allocation.id,
                action=check.action,
                passed=verdict.reason is None,
                request=check.request.number,
                at=check.request.received_at,
            )
        )
    work.send(MarginChecked(check=check, verdict=verdict))


async def book_amendment(work: Work, amendment: BookAmendment) -> None:
    bookings = margins.bookings(amendment.allocation, -amendment.lowered_by)
    await _book(work, amendment.allocation, bookings, amendment.request)


async def follow_prices(work: Work, change: StandingChanged) -> None:
    if any(_reprices(record, work.market_before) for record in change.records):
        await _show_margins(work, work.market.participants)


def _reprices(record: Record, before: Market) -> bool:
    if isinstance(record, Facility):
        known = before.facilities.get(record.facility)
        return known is not None and known.prices != record.prices
    return isinstance(record, GeneralPrice | ParameterChange)


async def _book(
    work: Work, allocation: Allocation, bookings: list[margins.Booking], request: Request | None
) -> None:
    if bookings:
        await store.add_bookings(work.db, allocation.id, bookings, work.at, request)
        await _show_margins(work, [booking.participant for booking in bookings])


async def _show_margins(work: Work, participants: Iterable[str]) -> list[MarginRow]:
    accounts = await store.accounts(work.db, participants)
    rows = [margins.margin(work.market, account) for account in accounts.values()]
    work.show(*rows)
    return rows

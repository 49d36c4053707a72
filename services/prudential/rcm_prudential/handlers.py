"""One lane handles all of these, so each check sees every booking before it."""

from collections.abc import Iterable

from rcm_contracts.allocations import Allocation
from rcm_contracts.checks import Difference
from rcm_contracts.delivery import Upgraded
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, Refused, done
from rcm_contracts.prudential import (
    BookAmendment,
    CheckMargin,
    MarginChecked,
    MarginCheckRow,
    MarginRow,
    RecordPosition,
    SetTradingLimit,
)
from rcm_contracts.standing import GeneralPrice, ParameterChange, StandingChanged, subject_of
from rcm_prudential import store
from rcm_prudential.rules import margins, positions
from rcm_prudential.rules.margins import Account
from rcm_prudential.rules.positions import Position, Run, TradingLimit
from rcm_runtime.checks import Handler, Rehearsed, rehearsal
from rcm_runtime.work import Work


async def record_position(work: Work, command: RecordPosition) -> Outcome:
    participant = work.market.participant(command.participant).participant
    run = Run(
        request=work.request.number,
        at=work.request.received_at,
        trading_limit=command.trading_limit,
        outstanding_amount=command.outstanding_amount,
        through=command.through,
    )
    positions.require_complete(run)
    before = await _position(work, participant)
    booked = await store.booked_since(work.db, participant, before.run) if before else ()
    warnings = positions.warnings(before, run, was_updated=any(booking.credits for booking in booked))
    await store.add_run(work.db, participant, run)
    (row,) = await _show_margins(work, [participant])
    message = margins.in_brief(row)
    if before and run.precedence < before.run.precedence:
        message = f"The run through {run.through} is on file, but does not govern. {message}"
    return done(message, *row.explanation).warning(*warnings)


async def set_trading_limit(work: Work, command: SetTradingLimit) -> Outcome:
    participant, request = work.market.participant(command.participant).participant, work.request
    if await _position(work, participant, before=request.number) is None:
        raise Refused(
            "no_position",
            f"{participant} has no prudential run on file. Give its first limit with record_position.",
        )
    limit = TradingLimit(request=request.number, at=request.received_at, trading_limit=command.trading_limit)
    await store.add_limit(work.db, participant, limit)
    (row,) = await _show_margins(work, [participant])
    return done(margins.in_brief(row), *row.explanation)


async def rehearse(work: Work, command: RecordPosition | SetTradingLimit, handler: Handler) -> Rehearsed:
    participant = command.participant
    async with rehearsal(work):
        before = await _show_margins(work, [participant])
        outcome = await handler(work, command)
        (after,) = await _show_margins(work, [participant])
    old, new = before[0].model_dump(mode="json") if before else {}, after.model_dump(mode="json")
    differences = [
        Difference(subject=participant, field=name, old=old.get(name), new=new[name], dated=False)
        for name in ("trading_limit", "last_calculated", "through", "outstanding_amount", "trading_margin")
        if old.get(name) != new[name]
    ]
    return Rehearsed(outcome, differences)


async def check_margin(work: Work, check: CheckMargin) -> None:
    account = await _account(work, check.participant, before=check.request.number)
    verdict = margins.assess(work.market, check, account)
    if not check.preview:
        await _book(work, check.allocation, margins.booked_by(check, verdict), check.request.number)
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
    # The request places it against a run of the same instant. One that waited for its deadline was caused
    # at an earlier instant, or by no request, and so comes first.
    request = amendment.request.number if amendment.request else work.cause.caused_by
    bookings = margins.bookings(amendment.allocation, -amendment.lowered_by)
    await _book(work, amendment.allocation, bookings, request or 0)


async def follow_prices(work: Work, change: StandingChanged) -> None:
    own_prices = any(_has_new_prices(work, each.facility) for each in change.about(Facility))
    general = any(isinstance(subject_of(each), GeneralPrice | ParameterChange) for each in change.records)
    if own_prices or general:
        await _show_margins(work, work.market.participants)


async def upgrade(work: Work, _: Upgraded) -> None:
    """In format 1 the run entered last governed, whatever it covered."""
    await _show_margins(work, work.market.participants)


def _has_new_prices(work: Work, code: str) -> bool:
    if work.change_is_unknown:
        return True
    before, after = work.facility_before(code), work.market.facilities.get(code)
    return (before.prices if before else {}) != (after.prices if after else {})


async def _book(work: Work, allocation: Allocation, bookings: list[margins.Booking], request: int) -> None:
    if bookings:
        await store.add_bookings(work.db, allocation.id, bookings, work.at, request)
        await _show_margins(work, [booking.participant for booking in bookings])


async def _position(work: Work, participant: str, *, before: int = store.LATEST) -> Position | None:
    """As it stood before a request. It leaves a snapshot, so that no entry need be read twice."""
    snapshot, entries = await store.snapshot_and_entries(work.db, participant, before)
    position = positions.after(snapshot, entries)
    if position and entries:
        await store.save_snapshot(work.db, participant, max(entry.request for entry in entries), position)
    return position


async def _account(work: Work, participant: str, *, before: int = store.LATEST) -> Account | None:
    position = await _position(work, participant, before=before)
    if position is None:
        return None
    return Account.of(participant, position, await store.booked_since(work.db, participant, position.run))


async def _show_margins(work: Work, participants: Iterable[str]) -> list[MarginRow]:
    accounts = [await _account(work, participant) for participant in participants]
    rows = [margins.margin(work.market, account) for account in accounts if account]
    work.show(*rows)
    return rows

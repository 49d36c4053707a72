"""Participants' requests about a range of days.

Days need no margin check, so one transaction decides all. Only a withdrawal can reach several allocations a
day, and a long one is carried out in slices.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rcm_allocations import store
from rcm_allocations.handlers import books, excesses
from rcm_allocations.rules import admission, decisions, duties, ranges
from rcm_allocations.rules.book import Book, BookKey
from rcm_contracts.allocation_ranges import (
    MAX_RANGE_DAYS,
    MAX_WITHDRAWALS,
    PreviewAllocationRange,
    RangeSubmission,
    SubmitAllocationRange,
    WithdrawAllocationRange,
)
from rcm_contracts.allocations import AllocationChanged
from rcm_contracts.base import Message
from rcm_contracts.outcomes import Outcome, Request
from rcm_runtime.work import Work

# A year with one allocation a day fits in one slice.
WITHDRAWALS_A_SLICE = MAX_RANGE_DAYS


class WithdrawalsDue(Message):
    """A timer for one slice of a withdrawal that has been decided. It fires before any later command."""

    request: Request
    allocations: list[str]
    # The last slice gives the answer.
    outcome: Outcome | None


async def submit(work: Work, submission: SubmitAllocationRange) -> Outcome:
    ranges.admit(work.market, work.sender, submission)
    held = await _books_to_submit(work, submission)
    decided = ranges.submit(work.market, held, submission, work.request)
    await _record(work, "submit", held, decided.decisions)
    return decided.outcome


async def preview(work: Work, submission: PreviewAllocationRange) -> Outcome:
    ranges.admit(work.market, work.sender, submission)
    held = await _books_to_submit(work, submission)
    return ranges.preview(work.market, held, submission, work.request)


async def withdraw(work: Work, command: WithdrawAllocationRange) -> Outcome | None:
    held = await _books_to_withdraw(work, command)
    outcome, withdrawals = ranges.withdraw(work.market, held, command, work.at)
    if len(withdrawals) <= WITHDRAWALS_A_SLICE:
        await _record(work, "withdraw", held, withdrawals)
        return outcome
    # If it has overtaken other providers' commands, the lane's clock is still at their time.
    work.cause = replace(work.cause, at=min(work.at, work.state.clock))
    ids = [withdrawal.allocation.id for withdrawal in withdrawals]
    for first in range(0, len(ids), WITHDRAWALS_A_SLICE):
        end = first + WITHDRAWALS_A_SLICE
        answer = outcome if end >= len(ids) else None
        due = WithdrawalsDue(request=work.request, allocations=ids[first:end], outcome=answer)
        await work.schedule(
            f"withdraw/{work.request.number}/{first:06}", work.at, due, caused_by=work.request.number
        )
    return None


async def withdraw_slice(work: Work, due: WithdrawalsDue) -> None:
    # What follows is the request's doing, and its history says so.
    work.cause = replace(work.cause, request=due.request, at=due.request.received_at)
    chosen = await store.still_approved(work.db, due.allocations)
    held = await books.load_for(work, chosen)
    await _record(work, "withdraw", held, [decisions.withdraw(allocation) for allocation in chosen])
    if due.outcome:
        work.answer(due.request, due.outcome)


async def _books_to_submit(work: Work, terms: RangeSubmission) -> list[Book]:
    """One allocation on the same terms is enough for the warning that a day would have two."""
    keys = [BookKey(work.sender, terms.facility, day) for day in terms.periods]
    alike = await store.approved(work.db, keys, recipient=terms.recipient, credits=terms.credits, from_each=1)
    return await books.load_all(work, keys, alike)


async def _books_to_withdraw(work: Work, command: WithdrawAllocationRange) -> list[Book]:
    """A day whose window is not open needs just one allocation, to be refused for the right reason."""
    keys = [BookKey(work.sender, command.facility, day) for day in command.periods]
    open_days = admission.open_periods(work.market, work.at)
    find = partial(store.approved, work.db, recipient=command.recipient, request=command.request)
    chosen = await find([key for key in keys if key.period in open_days], limit=MAX_WITHDRAWALS + 1)
    chosen += await find([key for key in keys if key.period not in open_days], from_each=1)
    return await books.load_all(work, keys, chosen)


async def _record(
    work: Work, action: duties.Action, held: Sequence[Book], decided: Sequence[AllocationChanged]
) -> None:
    reached = {decision.allocation.period for decision in decided}
    await excesses.record_and_review(work, [book for book in held if book.period in reached], decided)
    for decision in decided:
        duty = duties.on_request(work.market, action, decision.allocation, work.request, of_range=True)
        work.show(duty.met(work.at))

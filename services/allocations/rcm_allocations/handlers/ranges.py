"""Participants' requests about a range of days. Days need no margin check, so one transaction decides all."""

from collections.abc import Sequence

from rcm_allocations.handlers import books, excesses
from rcm_allocations.rules import duties, ranges
from rcm_allocations.rules.book import Book, BookKey
from rcm_contracts.allocation_ranges import (
    Days,
    PreviewAllocationRange,
    SubmitAllocationRange,
    WithdrawAllocationRange,
)
from rcm_contracts.outcomes import Outcome
from rcm_runtime.work import Work


async def submit(work: Work, submission: SubmitAllocationRange) -> Outcome:
    ranges.admit(work.market, work.sender, submission)
    held = await _books(work, submission.facility, submission)
    return await _conclude(work, "submit", held, ranges.submit(work.market, held, submission, work.request))


async def preview(work: Work, submission: PreviewAllocationRange) -> Outcome:
    ranges.admit(work.market, work.sender, submission)
    held = await _books(work, submission.facility, submission)
    return ranges.preview(work.market, held, submission, work.request)


async def withdraw(work: Work, command: WithdrawAllocationRange) -> Outcome:
    held = await _books(work, command.facility, command)
    return await _conclude(work, "withdraw", held, ranges.withdraw(work.market, held, command, work.at))


async def _books(work: Work, facility: str, days: Days) -> list[Book]:
    return await books.load_all(work, [BookKey(work.sender, facility, day) for day in days.periods])


async def _conclude(
    work: Work, action: duties.Action, held: Sequence[Book], decided: ranges.Decided
) -> Outcome:
    reached = {decision.allocation.period for decision in decided.decisions}
    await excesses.record_and_review(
        work, [book for book in held if book.period in reached], decided.decisions
    )
    for decision in decided.decisions:
        duty = duties.on_request(work.market, action, decision.allocation, work.request, of_range=True)
        work.show(duty.met(work.at))
    return decided.outcome

"""Participants' requests about one allocation.

One that needs a margin check holds the lane until prudential answers. So the book that it is decided on is
the book that it was admitted on, and a provider's requests keep their order of receipt (Monthly 2.2.5).
"""

from dataclasses import replace
from typing import Literal

from rcm_allocations import store
from rcm_allocations.handlers import books, excesses
from rcm_allocations.rules import admission, decisions, duties
from rcm_allocations.rules.book import Book, BookKey
from rcm_contracts.allocations import (
    AboutAllocation,
    AcceptAllocation,
    AcceptReversal,
    Allocation,
    AllocationChanged,
    PreviewAllocation,
    RequestReversal,
    Submission,
    SubmitAllocation,
    WithdrawAllocation,
    allocation_id,
)
from rcm_contracts.base import Message
from rcm_contracts.calendar import capacity_year, first_day, is_month
from rcm_contracts.outcomes import Outcome, Refused, Request
from rcm_contracts.prudential import CheckMargin, MarginAction, MarginChecked
from rcm_contracts.timeline import DayRange
from rcm_runtime.work import Work


async def provider_concerned(work: Work, sender: str, command: Message) -> str:
    """Order of receipt holds among the requests about one provider's allocations, whoever sends them."""
    if isinstance(command, AboutAllocation):
        allocation = await store.allocation(work.db, command.allocation)
        if allocation and allocation.recipient == sender:
            return allocation.provider
    return sender


async def submit(work: Work, submission: SubmitAllocation) -> Outcome | None:
    admission.admit_submission(work.market, work.sender, submission, work.at)
    allocation = _proposed(work, submission)
    book = await books.load(work, BookKey(work.sender, submission.facility, submission.period))
    if decisions.needs_margin(book, allocation):
        _await_margin(work, "submit", allocation)
        return None
    return await _conclude(work, work.request, "submit", book, decisions.submit(book, allocation))


async def preview(work: Work, submission: PreviewAllocation) -> Outcome | None:
    work.market.facility(submission.facility, owner=work.sender, days=DayRange.of(submission.period))
    book = await books.load(work, BookKey(work.sender, submission.facility, submission.period))
    try:
        admission.admit_submission(work.market, work.sender, submission, work.at)
    except Refused as refusal:
        return decisions.preview_refusal(book, refusal)
    allocation = _proposed(work, submission)
    if is_month(submission.period):
        # Even if the credits are short: the margin also limits the most that could be allocated.
        _await_margin(work, "submit", allocation, preview=True)
        return None
    return decisions.preview(book, allocation)


async def withdraw(work: Work, command: WithdrawAllocation) -> Outcome:
    allocation, book = await _admit(work, command, "provider", months_only=False)
    if is_month(allocation.period):
        admission.require_status(allocation, "submitted", "Monthly 4.1.6")
    else:
        admission.require_status(allocation, "approved", "Daily 6.1.1")
    return await _conclude(work, work.request, "withdraw", book, decisions.withdraw(allocation))


async def accept(work: Work, command: AcceptAllocation) -> Outcome | None:
    allocation, book = await _admit(work, command, "recipient")
    if allocation.status != "withdrawn":
        admission.require_status(allocation, "submitted", "Monthly 4.1.5")
        if decisions.needs_margin(book, allocation):
            _await_margin(work, "accept", allocation)
            return None
    return await _conclude(work, work.request, "accept", book, decisions.accept(book, allocation))


async def request_reversal(work: Work, command: RequestReversal) -> Outcome:
    allocation, book = await _admit(work, command, "provider")
    admission.require_status(allocation, "accepted", "Monthly 6.1.2")
    decision = decisions.request_reversal(allocation)
    await books.record(work, [book], [decision])
    return decisions.reply(decision, work.sender)


async def accept_reversal(work: Work, command: AcceptReversal) -> None:
    allocation, _ = await _admit(work, command, "recipient")
    admission.require_reversal_request(allocation)
    _await_margin(work, "reverse", allocation)


async def margin_checked(work: Work, answer: MarginChecked) -> None:
    check, verdict, allocation = answer.check, answer.verdict, answer.check.allocation
    # What follows is the request's doing, and its history says so.
    work.cause = replace(work.cause, request=check.request)
    stored = None if check.action == "submit" else await store.allocation(work.db, allocation.id)
    book = await books.load(work, BookKey.of(allocation), stored)
    if check.preview:
        outcome = decisions.preview(book, allocation, verdict)
    else:
        match check.action:
            case "submit":
                decision = decisions.submit(book, allocation, verdict)
            case "accept":
                decision = decisions.accept(book, allocation, verdict)
            case "reverse":
                decision = decisions.reverse(allocation, verdict)
        outcome = await _conclude(work, check.request, check.action, book, decision)
    work.answer(check.request, outcome)
    work.release(sender=allocation.provider)


def _proposed(work: Work, submission: Submission) -> Allocation:
    id = allocation_id(work.request.number)
    return decisions.proposed(
        submission, id=id, provider=work.sender, period=submission.period, moment=work.at
    )


async def _admit(
    work: Work, command: AboutAllocation, party: Literal["provider", "recipient"], *, months_only: bool = True
) -> tuple[Allocation, Book]:
    stored = await store.allocation(work.db, command.allocation)
    # In another lane, it was not yet shown when this request was received.
    own = stored if stored and work.owns(stored.provider) else None
    allocation = admission.known_to(own, sender=work.sender, asked_for=command.allocation)
    admission.require_party(work.sender, allocation, party)
    if months_only:
        admission.require_month(allocation.period)
    admission.require_window(work.market, allocation.period, work.at)
    return allocation, await books.load(work, BookKey.of(allocation), allocation)


def _await_margin(work: Work, action: MarginAction, allocation: Allocation, *, preview: bool = False) -> None:
    price = work.market.price(
        capacity_year(first_day(allocation.period)), work.market.facilities.get(allocation.facility)
    )
    work.send(
        CheckMargin(
            request=work.request, action=action, allocation=allocation, monthly_price=price, preview=preview
        )
    )
    # A submission moves nobody's margin, so other providers' submissions need not wait for it.
    work.hold(sender=allocation.provider if action == "submit" else None)
    if not preview:
        work.show(duties.on_request(work.market, action, allocation, work.request))


async def _conclude(
    work: Work, request: Request, action: duties.Action, book: Book, decision: AllocationChanged
) -> Outcome:
    await excesses.record_and_review(work, [book], [decision])
    work.show(duties.on_request(work.market, action, decision.allocation, request).met(work.at))
    return decisions.reply(decision, str(request.sender))

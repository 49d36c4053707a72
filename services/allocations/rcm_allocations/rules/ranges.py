"""A range of days. Each is decided by the rules for one, and then they are summed up."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from pydantic import JsonValue

from rcm_allocations.rules import admission, decisions
from rcm_allocations.rules.book import Book
from rcm_contracts.allocation_ranges import (
    MAX_WITHDRAWALS,
    DayOutcome,
    RangeResult,
    RangeSubmission,
    WithdrawAllocationRange,
)
from rcm_contracts.allocations import Allocation, AllocationChanged, Submission, allocation_id
from rcm_contracts.calendar import DAY, first_day
from rcm_contracts.outcomes import Outcome, Refused, Request
from rcm_contracts.quantities import ZERO, figure
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange, merged

# An answer's sentences name this many runs of days. Its result has every day.
RUNS_IN_WORDS = 6

_CAUSES = {
    "forbidden": "the facility is another participant's",
    "wrong_regime": "credits are allocated by the month",
    "window_closed": "the window is not open",
    "insufficient_credits": "too few credits are free",
    "not_found": "there is nothing to withdraw",
}


class Decided(NamedTuple):
    outcome: Outcome
    decisions: Sequence[AllocationChanged]


class _Day(NamedTuple):
    outcome: DayOutcome
    decisions: Sequence[AllocationChanged] = ()


def admit(market: Market, provider: str, submission: RangeSubmission) -> None:
    """What would refuse every day alike refuses the range."""
    market.facility(submission.facility, owner=provider, days=submission.days)
    market.participant(submission.recipient)


def submit(market: Market, books: Sequence[Book], submission: RangeSubmission, request: Request) -> Decided:
    days = [_submit_day(market, book, submission, request) for book in books]
    outcomes = [day.outcome for day in days]
    outcome = _summed_up(
        outcomes, lambda when: f"The submission of {_terms(submission)} is approved on {when}."
    )
    return Decided(
        outcome.warning(*_repeats(books, submission, outcomes)),
        [decision for day in days for decision in day.decisions],
    )


def preview(market: Market, books: Sequence[Book], submission: RangeSubmission, request: Request) -> Outcome:
    days = [_preview_day(market, book, submission, request) for book in books]
    message = f"The submission of {_terms(submission)} would be approved on {_how_many(days)}."
    return Outcome(
        ok=True,
        message=" ".join([message, *_failures(days)]),
        result=_result(days),
        warnings=tuple(_repeats(books, submission, days)),
    )


def withdraw(
    market: Market, books: Sequence[Book], command: WithdrawAllocationRange, moment: datetime
) -> Decided:
    chosen = [[each for each in book.live if command.takes(each)] for book in books]
    if not any(chosen):
        # A mistyped code explains it better than each day can.
        market.facility(command.facility)
        if command.recipient:
            market.participant(command.recipient)
    days = [_withdraw_day(market, book, own, moment) for book, own in zip(books, chosen, strict=True)]
    withdrawals = [decision for day in days for decision in day.decisions]
    if len(withdrawals) > MAX_WITHDRAWALS:
        raise Refused(
            "invalid",
            f"last_day: these days have more than the {MAX_WITHDRAWALS:,} allocations that one request may "
            "withdraw. Give fewer days, or a recipient",
        )
    what = f"The allocations of {command.facility}" + (
        f" to {command.recipient}" if command.recipient else ""
    )
    outcome = _summed_up([day.outcome for day in days], lambda when: f"{what} are withdrawn on {when}.")
    return Decided(outcome, withdrawals)


def _submit_day(market: Market, book: Book, terms: RangeSubmission, request: Request) -> _Day:
    day, moment = book.period, request.received_at
    alone = Submission(facility=terms.facility, recipient=terms.recipient, credits=terms.credits, period=day)
    try:
        admission.admit_submission(market, book.provider, alone, moment)
    except Refused as refusal:
        return _Day(_on(day, refusal.outcome))
    id = allocation_id(request.number, day=day)
    decision = decisions.submit(
        book, decisions.proposed(terms, id=id, provider=book.provider, period=day, moment=moment)
    )
    return _Day(_on(day, decisions.reply(decision, book.provider), decision.allocation), [decision])


def _preview_day(market: Market, book: Book, terms: RangeSubmission, request: Request) -> DayOutcome:
    outcome, decided = _submit_day(market, book, terms, request)
    foreseen: dict[str, object] = {"allocations": (), "free": book.free}
    for decision in decided:
        # Its finding would say that it is approved, or rejected, and it is neither.
        foreseen |= {"message": decision.grounds[-1].finding, "explanation": decision.grounds}
    return outcome.model_copy(update=foreseen)


def _withdraw_day(market: Market, book: Book, chosen: Sequence[Allocation], moment: datetime) -> _Day:
    day = book.period
    try:
        if not chosen:
            raise Refused("not_found", f"{book.provider} has no such allocation approved for {day}.")
        admission.require_window(market, day, moment)
    except Refused as refusal:
        return _Day(_on(day, refusal.outcome))
    withdrawals = [decisions.withdraw(allocation) for allocation in chosen]
    findings = tuple(withdrawal.finding for withdrawal in withdrawals)
    done = Outcome(ok=True, message=" ".join(each.finding for each in findings), explanation=findings)
    return _Day(_on(day, done, *chosen), withdrawals)


def _on(day: str, outcome: Outcome, *allocations: Allocation) -> DayOutcome:
    return DayOutcome(
        day=first_day(day),
        ok=outcome.ok,
        reason=outcome.reason,
        message=outcome.message,
        allocations=tuple(allocation.id for allocation in allocations),
        credits=sum((allocation.credits for allocation in allocations), ZERO) if outcome.ok else ZERO,
        explanation=outcome.explanation,
    )


def _summed_up(days: Sequence[DayOutcome], success: Callable[[str], str]) -> Outcome:
    """It is done if any day is. Otherwise it has the days' own reason, if they share one."""
    if any(day.ok for day in days):
        message = success(_how_many(days))
        return Outcome(ok=True, message=message, result=_result(days), warnings=tuple(_failures(days)))
    reasons = {day.reason for day in days}
    return Outcome(
        ok=False,
        reason=reasons.pop() if len(reasons) == 1 else "no_day_succeeded",
        message=" ".join(["No day succeeded.", *_failures(days)]),
        result=_result(days),
    )


def _failures(days: Sequence[DayOutcome]) -> Iterator[str]:
    for reason in dict.fromkeys(day.reason for day in days if day.reason):
        alike = [day for day in days if day.reason == reason]
        yield f"Not on {_runs(alike)}: {_CAUSES[reason]}."


def _repeats(books: Sequence[Book], terms: RangeSubmission, days: Sequence[DayOutcome]) -> Iterator[str]:
    """Sending a range again, for days whose windows have opened since, is a likely way to allocate twice."""
    twice = [
        day
        for book, day in zip(books, days, strict=True)
        if day.ok and any((a.recipient, a.credits) == (terms.recipient, terms.credits) for a in book.live)
    ]
    if twice:
        yield f"This adds to an earlier allocation of {_terms(terms)} on {_runs(twice)}."


def _runs(days: Sequence[DayOutcome]) -> str:
    runs = merged(DayRange(each.day, each.day + DAY) for each in days)
    named = [str(first) if first + DAY == end else f"{first} to {end - DAY}" for first, end in runs]
    others = sum((end - first).days for first, end in runs[RUNS_IN_WORDS:])
    return ", ".join(named[:RUNS_IN_WORDS]) + (f" and {others} more" if others else "")


def _how_many(days: Sequence[DayOutcome]) -> str:
    if len(days) == 1:
        return f"Trading Day {days[0].day}" if days[0].ok else "no Trading Day"
    count = sum(day.ok for day in days)
    share = {0: "none of the", len(days): "all"}.get(count, f"{count} of the")
    return f"{share} {len(days)} Trading Days from {days[0].day} to {days[-1].day}"


def _result(days: Sequence[DayOutcome]) -> dict[str, JsonValue]:
    return RangeResult(days=tuple(days)).model_dump(mode="json")


def _terms(terms: RangeSubmission) -> str:
    return f"{figure(terms.credits)} credits of {terms.facility} to {terms.recipient}"

"""Whether a request is heard at all. These refusals are answered to the sender, and leave no other trace."""

from datetime import datetime
from typing import Literal

from rcm_contracts.allocations import Allocation, AllocationStatus, Submission
from rcm_contracts.calendar import in_words, is_month
from rcm_contracts.outcomes import Refused, Working
from rcm_contracts.standing import Market
from rcm_contracts.timeline import DayRange


def require_regime(market: Market, period: str) -> None:
    if not market.in_regime(period):
        starts = market.daily_regime_from(period)
        finding = (
            f"Credits are allocated by the month before {starts} and by the day from then on, "
            f"so the period must be a {'day' if is_month(period) else 'month'}, not {period}."
        )
        raise _refusal("wrong_regime", "Daily 1.3.2", finding, period=period, daily_regime_from=str(starts))


def require_window(market: Market, period: str, moment: datetime) -> None:
    clause = "Monthly 2.2.2" if is_month(period) else "Daily 4.1.1"
    window = market.windows.get(period)
    if window is None:
        raise _refusal("window_closed", clause, f"No window has been published for {period}.")
    if not window.is_open(moment):
        raise _refusal(
            "window_closed",
            clause,
            f"The window for {period} is from {in_words(window.opens)} until {in_words(window.closes)}, "
            f"and this request was received at {in_words(moment)}.",
            opens=window.opens.isoformat(),
            closes=window.closes.isoformat(),
            received_at=moment.isoformat(),
        )


def admit_submission(market: Market, provider: str, submission: Submission, moment: datetime) -> None:
    market.facility(submission.facility, owner=provider, days=DayRange.of(submission.period))
    market.participant(submission.recipient)
    require_regime(market, submission.period)
    require_window(market, submission.period, moment)


def known_to(sender: str, allocation_id: str, allocation: Allocation | None) -> Allocation:
    """A stranger to an allocation cannot tell it from one that does not exist."""
    if allocation is None or sender not in allocation.parties:
        raise Refused("not_found", f"{sender} has no allocation {allocation_id}.")
    return allocation


def require_party(sender: str, allocation: Allocation, party: Literal["provider", "recipient"]) -> None:
    if sender != (allocation.provider if party == "provider" else allocation.recipient):
        raise Refused("forbidden", f"Only the {party} of {allocation.id} may ask for this.")


def require_month(period: str) -> None:
    if not is_month(period):
        finding = (
            "A day's allocations are not accepted, reversed or amended on request. "
            "The provider may withdraw them and submit others while the window is open."
        )
        raise _refusal("wrong_regime", "Daily 2.2.1", finding, period=period)


def require_status(allocation: Allocation, needed: AllocationStatus, clause: str) -> None:
    if allocation.status != needed:
        finding = f"{allocation.id} is {allocation.status}, and this needs it to be {needed}."
        raise _refusal("wrong_status", clause, finding, status=allocation.status)


def require_reversal_request(allocation: Allocation) -> None:
    require_status(allocation, "accepted", "Monthly 6.1.2")
    if not allocation.reversal_requested:
        finding = f"{allocation.provider} has not asked for {allocation.id} to be reversed."
        raise _refusal("wrong_status", "Monthly 6.1.6", finding)


def _refusal(reason: str, clause: str, finding: str, **inputs: str) -> Refused:
    return Refused(reason, finding, Working(clause=clause, finding=finding, inputs=inputs))

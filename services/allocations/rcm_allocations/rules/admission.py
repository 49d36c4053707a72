"""Whether a request is heard at all. These refusals are answered to the sender, and leave no other trace."""

from datetime import datetime
from typing import Literal

from rcm_contracts.admission import admit_submission as admit_submission
from rcm_contracts.admission import refusal
from rcm_contracts.admission import require_regime as require_regime
from rcm_contracts.admission import require_window as require_window
from rcm_contracts.allocations import Allocation, AllocationStatus
from rcm_contracts.calendar import is_month
from rcm_contracts.outcomes import Refused
from rcm_contracts.standing import Market


def open_periods(market: Market, moment: datetime) -> set[str]:
    return {period for period, window in market.windows.items() if window.is_open(moment)}


def known_to(allocation: Allocation | None, *, sender: str, asked_for: str) -> Allocation:
    """A stranger to an allocation cannot tell it from one that does not exist."""
    if allocation is None or sender not in allocation.parties:
        raise Refused("not_found", f"{sender} has no allocation {asked_for}.")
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
        raise refusal("wrong_regime", "Daily 2.2.1", finding, period=period)


def require_status(allocation: Allocation, needed: AllocationStatus, clause: str) -> None:
    if allocation.status != needed:
        finding = f"{allocation.id} is {allocation.status}, and this needs it to be {needed}."
        raise refusal("wrong_status", clause, finding, status=allocation.status)


def require_reversal_request(allocation: Allocation) -> None:
    require_status(allocation, "accepted", "Monthly 6.1.2")
    if not allocation.reversal_requested:
        finding = f"{allocation.provider} has not asked for {allocation.id} to be reversed."
        raise refusal("wrong_status", "Monthly 6.1.6", finding)

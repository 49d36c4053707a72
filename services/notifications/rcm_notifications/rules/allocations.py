"""Who is told what under both allocation procedures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from rcm_contracts.allocations import AllocationChanged, Change, ExcessFound
from rcm_contracts.calendar import is_month
from rcm_contracts.notifications import Draft
from rcm_notifications.rules.tell import Tell
from rcm_notifications.rules.wording import deadline_in_words


@dataclass(frozen=True, kw_only=True)
class Telling:
    to: Literal["provider", "recipient", "both"]
    title: str
    monthly_step: str
    daily_step: str | None = None
    kind: str | None = None  # if it is not the change's own name


# Neither procedure asks for notice of a lapse.
_TELLINGS: dict[Change, Telling] = {
    "allocation_approved": Telling(
        to="both", title="Allocation approved", monthly_step="4.1.2", daily_step="5.1.1"
    ),
    "allocation_rejected": Telling(
        to="provider", title="Allocation rejected", monthly_step="4.1.2", daily_step="5.1.1"
    ),
    "allocation_withdrawn": Telling(
        to="recipient", title="Allocation withdrawn", monthly_step="4.1.7", daily_step="6.1.2"
    ),
    "acceptance_approved": Telling(to="both", title="Acceptance approved", monthly_step="5.1.3"),
    "acceptance_rejected": Telling(to="both", title="Acceptance rejected", monthly_step="5.1.3"),
    "reversal_requested": Telling(to="recipient", title="Reversal requested", monthly_step="6.1.3"),
    "reversal_rejected": Telling(to="recipient", title="Reversal rejected", monthly_step="6.1.7"),
    "allocation_reversed": Telling(to="both", title="Allocation reversed", monthly_step="6.1.8"),
    "amended_by_provider": Telling(
        to="recipient", title="Allocation amended", monthly_step="7.1.5", kind="allocation_amended"
    ),
    "amended_pro_rata": Telling(
        to="both",
        title="Allocation amended",
        monthly_step="7.1.7",
        daily_step="7.1.4",
        kind="allocation_amended",
    ),
    "restored_pro_rata": Telling(
        to="both",
        title="Allocation restored",
        monthly_step="7.1.7",
        daily_step="7.1.4",
        kind="allocation_amended",
    ),
}


def allocation_changed(event: AllocationChanged) -> Iterator[Draft]:
    """A party to both sides gets one notice, with the reason."""
    telling, allocation = _TELLINGS.get(event.change), event.allocation
    if telling is None:
        return
    told = {
        "provider": [allocation.provider],
        "recipient": [allocation.recipient],
        "both": [allocation.provider, allocation.recipient],
    }[telling.to]
    step = f"Monthly {telling.monthly_step}" if is_month(allocation.period) else f"Daily {telling.daily_step}"
    for party in dict.fromkeys(told):
        yield Draft(
            recipient=party,
            kind=telling.kind or event.change,
            reason=event.reason_for(party),
            step=step,
            title=f"{telling.title}: {allocation.facility} for {allocation.period}",
            text=event.account_for(party),
            explanation=event.explanation_for(party),
        )


def excess_found(event: ExcessFound) -> Iterator[Draft]:
    excess = event.excess
    deadline = deadline_in_words(excess.deadline)
    if is_month(excess.period):
        remedy = (
            f"Before {deadline} you may lower the accepted allocations so that the excess is exactly zero. "
            "Otherwise they will then be scaled down pro rata."
        )
    elif excess.deadline > excess.notified_at:
        remedy = (
            f"Before {deadline} you may withdraw allocations and submit smaller ones. "
            "If an excess remains, they will then be scaled down pro rata."
        )
    else:
        remedy = "The time to withdraw them has passed, so they have been scaled down pro rata."
    yield Draft(
        recipient=excess.participant,
        kind="excess_allocations",
        step="Monthly 7.1.1" if is_month(excess.period) else "Daily 7.1.1",
        title=f"Too many credits allocated: {excess.facility} for {excess.period}",
        text=f"After a fall in its tradeable credits, {excess.explanation[0].finding} {remedy}",
        explanation=excess.explanation,
    )


TELL: tuple[Tell[Any], ...] = (Tell(AllocationChanged, allocation_changed), Tell(ExcessFound, excess_found))

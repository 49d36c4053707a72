"""Who is told what under both allocation procedures."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from rcm_contracts.allocations import AllocationChanged, Change, ExcessFound
from rcm_contracts.calendar import is_month
from rcm_contracts.notifications import Draft
from rcm_notifications.rules.tell import Tell
from rcm_notifications.rules.wording import deadline_in_words


class Telling(NamedTuple):
    to: Literal["provider", "recipient", "both"]
    title: str
    monthly_step: str
    daily_step: str | None = None
    kind: str | None = None  # if it is not the change's own name


# Neither procedure asks for notice of a lapse.
_TELLINGS: dict[Change, Telling] = {
    "allocation_approved": Telling("both", "Allocation approved", "4.1.2", "5.1.1"),
    "allocation_rejected": Telling("provider", "Allocation rejected", "4.1.2", "5.1.1"),
    "allocation_withdrawn": Telling("recipient", "Allocation withdrawn", "4.1.7", "6.1.2"),
    "acceptance_approved": Telling("both", "Acceptance approved", "5.1.3"),
    "acceptance_rejected": Telling("both", "Acceptance rejected", "5.1.3"),
    "reversal_requested": Telling("recipient", "Reversal requested", "6.1.3"),
    "reversal_rejected": Telling("recipient", "Reversal rejected", "6.1.7"),
    "allocation_reversed": Telling("both", "Allocation reversed", "6.1.8"),
    "amended_by_provider": Telling("recipient", "Allocation amended", "7.1.5", kind="allocation_amended"),
    "amended_pro_rata": Telling("both", "Allocation amended", "7.1.7", "7.1.4", "allocation_amended"),
    "restored_pro_rata": Telling("both", "Allocation restored", "7.1.7", "7.1.4", "allocation_amended"),
}


def allocation_changed(event: AllocationChanged) -> Iterator[Draft]:
    """A party to both sides gets one notice, with the reason."""
    telling, allocation = _TELLINGS.get(event.change), event.allocation
    if telling is None:
        return
    parties = {"provider": allocation.provider, "recipient": allocation.recipient}
    step = f"Monthly {telling.monthly_step}" if is_month(allocation.period) else f"Daily {telling.daily_step}"
    for party in dict.fromkeys(code for side, code in parties.items() if telling.to in (side, "both")):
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

"""The decisions on one allocation. Each returns what changed, why, and who may know why."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from rcm_allocations.rules.book import Book
from rcm_contracts.allocations import Allocation, AllocationChanged, Change, Preview, Template
from rcm_contracts.calendar import in_words, is_month
from rcm_contracts.outcomes import Explanation, Outcome, Refused, Working
from rcm_contracts.prudential import MarginVerdict
from rcm_contracts.quantities import ZERO, figure


@dataclass(frozen=True, kw_only=True)
class Secret:
    """Why something was decided, which only one party may know (Monthly 5.1.3)."""

    confidant: str
    reason: str | None = None  # if it was rejected
    grounds: Explanation


def proposed(terms: Template, *, id: str, provider: str, period: str, moment: datetime) -> Allocation:
    """A submission as it will stand if it is approved."""
    return Allocation(
        id=id,
        provider=provider,
        facility=terms.facility,
        recipient=terms.recipient,
        period=period,
        credits=terms.credits,
        status="submitted" if is_month(period) else "approved",
        submitted_at=moment,
    )


def needs_margin(book: Book, allocation: Allocation) -> bool:
    """Credits are checked first, and a day has no margin check."""
    return is_month(allocation.period) and book.covers(allocation)[0]


def submit(book: Book, allocation: Allocation, margin: MarginVerdict | None = None) -> AllocationChanged:
    """Monthly 4.1.3 and Daily 5.1.1."""
    why = _judge(book, allocation, margin)
    monthly = is_month(allocation.period)
    clause = "Monthly 4.1.3" if monthly else "Daily 5.1.1"
    if why.reason:
        rejected = allocation.model_copy(update={"status": "rejected"})
        finding = f"The submission of {_terms(allocation)} is rejected."
        return changed(rejected, "allocation_rejected", clause=clause, finding=finding, secret=why)
    then = f", and waits for {allocation.recipient} to accept it" if monthly else ""
    finding = f"The submission of {_terms(allocation)} is approved{then}."
    return changed(allocation, "allocation_approved", clause=clause, finding=finding, secret=why)


def withdraw(allocation: Allocation) -> AllocationChanged:
    withdrawn = allocation.model_copy(update={"status": "withdrawn"})
    clause = "Monthly 4.1.6" if is_month(allocation.period) else "Daily 6.1.1"
    finding = f"The submission of {_terms(allocation)} is withdrawn."
    return changed(withdrawn, "allocation_withdrawn", clause=clause, finding=finding)


def accept(book: Book, allocation: Allocation, margin: MarginVerdict | None = None) -> AllocationChanged:
    """Monthly 5.1.4: whole or not at all. A rejection changes nothing, so it may be tried again (5.1.6)."""
    clause = "Monthly 5.1.4"
    if allocation.status == "withdrawn":
        gone = Working(clause=clause, finding=f"{allocation.provider} had already withdrawn the submission.")
        why = Secret(confidant=allocation.recipient, reason="withdrawn", grounds=(gone,))
    else:
        why = _judge(book, allocation, margin)
    if why.reason:
        finding = f"The acceptance of {_terms(allocation)} is rejected."
        return changed(allocation, "acceptance_rejected", clause=clause, finding=finding, secret=why)
    accepted = allocation.model_copy(update={"status": "accepted"})
    finding = f"The acceptance of {_terms(allocation)} is approved, so it counts in settlement."
    return changed(accepted, "acceptance_approved", clause=clause, finding=finding, secret=why)


def request_reversal(allocation: Allocation) -> AllocationChanged:
    noted = allocation.model_copy(update={"reversal_requested": True})
    finding = (
        f"{allocation.provider} has asked to reverse the allocation of {_terms(allocation)}. "
        f"It stands unless {allocation.recipient} agrees."
    )
    return changed(noted, "reversal_requested", clause="Monthly 6.1.3", finding=finding)


def reverse(allocation: Allocation, margin: MarginVerdict) -> AllocationChanged:
    """Monthly 6.1.6: here it is the recipient's margin that counts, and that is kept confidential."""
    clause = "Monthly 6.1.6"
    why = Secret(confidant=allocation.recipient, reason=margin.reason, grounds=margin.explanation)
    if why.reason:
        finding = f"The allocation of {_terms(allocation)} cannot be reversed."
        return changed(allocation, "reversal_rejected", clause=clause, finding=finding, secret=why)
    undone = allocation.model_copy(update={"status": "reversed"})
    finding = f"The allocation of {_terms(allocation)} is reversed."
    return changed(undone, "allocation_reversed", clause=clause, finding=finding, secret=why)


def lapse(allocation: Allocation, moment: datetime) -> AllocationChanged:
    lapsed = allocation.model_copy(update={"status": "lapsed"})
    finding = f"The submission of {_terms(allocation)} lapsed at {in_words(moment)}: the window closed first."
    return changed(lapsed, "allocation_lapsed", clause="Monthly 2.2.2", finding=finding)


def end_reversal_request(allocation: Allocation, moment: datetime) -> AllocationChanged:
    standing = allocation.model_copy(update={"reversal_requested": False})
    finding = (
        f"The request to reverse the allocation of {_terms(allocation)} ended at {in_words(moment)}: "
        "the window closed first."
    )
    return changed(standing, "reversal_request_lapsed", clause="Monthly 2.2.2", finding=finding)


def amended(
    a: Allocation, credits: Decimal, change: Change, *, clause: str, grounds: Explanation
) -> AllocationChanged:
    """The grounds show the provider's other allocations, so they are for it alone."""
    if credits < a.credits:
        how = f"by {a.provider}" if change == "amended_by_provider" else "pro rata"
        moved, cause = f"lowered {how}", "fell"
    else:
        moved, cause = "restored", "rose again"
    finding = (
        f"The allocation of {a.facility} from {a.provider} to {a.recipient} for {a.period} is {moved} "
        f"from {figure(a.credits)} to {figure(credits)} credits, because its tradeable credits {cause}."
    )
    why = Secret(confidant=a.provider, grounds=grounds)
    return changed(
        a.model_copy(update={"credits": credits}), change, clause=clause, finding=finding, secret=why
    )


def reply(decision: AllocationChanged, sender: str) -> Outcome:
    return Outcome(
        ok=decision.reason is None,
        id=decision.allocation.id,
        reason=decision.reason_for(sender),
        message=decision.account_for(sender),
        explanation=decision.explanation_for(sender),
    )


def preview(book: Book, allocation: Allocation, margin: MarginVerdict | None = None) -> Outcome:
    """The judgement that submit would make, and the most that it would approve."""
    why = _judge(book, allocation, margin)
    figures = Preview(approved=why.reason is None, reason=why.reason, free=book.free, most=book.free)
    if margin:
        figures = figures.model_copy(
            update={
                "most": book.free if margin.affordable is None else min(book.free, margin.affordable),
                "days_exposed": margin.days_exposed,
                "delta_oa": margin.delta_oa,
                "trading_margin": margin.trading_margin,
            }
        )
    verdict = f"It would be rejected. {why.grounds[-1].finding}" if why.reason else "It would be approved."
    message = f"{verdict} The most that could be allocated is {figure(figures.most)}."
    return Outcome(ok=True, message=message, explanation=why.grounds, result=figures.model_dump(mode="json"))


def preview_refusal(book: Book, refusal: Refused) -> Outcome:
    figures = Preview(approved=False, reason=refusal.outcome.reason, free=book.free, most=ZERO)
    return Outcome(
        ok=True,
        message=f"It would be refused. {refusal}",
        explanation=refusal.outcome.explanation,
        result=figures.model_dump(mode="json"),
    )


def changed(
    allocation: Allocation, change: Change, *, clause: str, finding: str, secret: Secret | None = None
) -> AllocationChanged:
    """The finding is for both parties, so it must hold nothing that belongs in the secret."""
    secret = secret or Secret(confidant=allocation.provider, grounds=())
    return AllocationChanged(
        subject=allocation.id,
        allocation=allocation,
        change=change,
        finding=Working(clause=clause, finding=finding),
        confidant=secret.confidant,
        reason=secret.reason,
        grounds=secret.grounds,
    )


def _judge(book: Book, allocation: Allocation, margin: MarginVerdict | None) -> Secret:
    """The provider's credits, and then its margin. The last of the grounds is the one that decided."""
    enough, credits = book.covers(allocation)
    if not enough:
        return Secret(confidant=allocation.provider, reason="insufficient_credits", grounds=(credits,))
    if not is_month(allocation.period):
        return Secret(confidant=allocation.provider, grounds=(credits,))
    assert margin, "a month's allocation is never approved without a margin check"
    return Secret(confidant=allocation.provider, reason=margin.reason, grounds=(credits, *margin.explanation))


def _terms(a: Allocation) -> str:
    return f"{figure(a.credits)} credits of {a.facility} from {a.provider} to {a.recipient} for {a.period}"

"""The decisions on one allocation. Each returns what changed, why, and who may know why."""

from datetime import datetime
from decimal import Decimal

from rcm_allocations.rules.book import Book
from rcm_contracts.allocations import Allocation, AllocationChanged, Change, Preview, Template
from rcm_contracts.calendar import in_words, is_month
from rcm_contracts.outcomes import Explanation, Outcome, Refused, Working
from rcm_contracts.prudential import MarginVerdict
from rcm_contracts.quantities import ZERO, figure


def proposed(id: str, provider: str, terms: Template, period: str, moment: datetime) -> Allocation:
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
    reason, grounds = _judge(book, allocation, margin)
    monthly = is_month(allocation.period)
    clause = "Monthly 4.1.3" if monthly else "Daily 5.1.1"
    if reason:
        rejected = allocation.model_copy(update={"status": "rejected"})
        finding = f"The submission of {_terms(allocation)} is rejected."
        return changed(rejected, "allocation_rejected", clause, finding, grounds, reason)
    then = f", and waits for {allocation.recipient} to accept it" if monthly else ""
    finding = f"The submission of {_terms(allocation)} is approved{then}."
    return changed(allocation, "allocation_approved", clause, finding, grounds)


def withdraw(allocation: Allocation) -> AllocationChanged:
    withdrawn = allocation.model_copy(update={"status": "withdrawn"})
    clause = "Monthly 4.1.6" if is_month(allocation.period) else "Daily 6.1.1"
    return changed(
        withdrawn, "allocation_withdrawn", clause, f"The submission of {_terms(allocation)} is withdrawn."
    )


def accept(book: Book, allocation: Allocation, margin: MarginVerdict | None = None) -> AllocationChanged:
    """Monthly 5.1.4: whole or not at all. A rejection changes nothing, so it may be tried again (5.1.6)."""
    clause = "Monthly 5.1.4"
    rejection = f"The acceptance of {_terms(allocation)} is rejected."
    if allocation.status == "withdrawn":
        why = Working(clause=clause, finding=f"{allocation.provider} had already withdrawn the submission.")
        return changed(
            allocation, "acceptance_rejected", clause, rejection, (why,), "withdrawn", allocation.recipient
        )
    reason, grounds = _judge(book, allocation, margin)
    if reason:
        return changed(allocation, "acceptance_rejected", clause, rejection, grounds, reason)
    accepted = allocation.model_copy(update={"status": "accepted"})
    finding = f"The acceptance of {_terms(allocation)} is approved, so it counts in settlement."
    return changed(accepted, "acceptance_approved", clause, finding, grounds)


def request_reversal(allocation: Allocation) -> AllocationChanged:
    noted = allocation.model_copy(update={"reversal_requested": True})
    finding = (
        f"{allocation.provider} has asked to reverse the allocation of {_terms(allocation)}. "
        f"It stands unless {allocation.recipient} agrees."
    )
    return changed(noted, "reversal_requested", "Monthly 6.1.3", finding)


def reverse(allocation: Allocation, margin: MarginVerdict) -> AllocationChanged:
    """Monthly 6.1.6: here it is the recipient's margin that counts, and that is kept confidential."""
    clause, confidant = "Monthly 6.1.6", allocation.recipient
    if margin.reason:
        finding = f"The allocation of {_terms(allocation)} cannot be reversed."
        return changed(
            allocation, "reversal_rejected", clause, finding, margin.explanation, margin.reason, confidant
        )
    undone = allocation.model_copy(update={"status": "reversed"})
    finding = f"The allocation of {_terms(allocation)} is reversed."
    return changed(undone, "allocation_reversed", clause, finding, margin.explanation, None, confidant)


def lapse(allocation: Allocation, moment: datetime) -> AllocationChanged:
    lapsed = allocation.model_copy(update={"status": "lapsed"})
    finding = f"The submission of {_terms(allocation)} lapsed at {in_words(moment)}: the window closed first."
    return changed(lapsed, "allocation_lapsed", "Monthly 2.2.2", finding)


def end_reversal_request(allocation: Allocation, moment: datetime) -> AllocationChanged:
    standing = allocation.model_copy(update={"reversal_requested": False})
    finding = (
        f"The request to reverse the allocation of {_terms(allocation)} ended at {in_words(moment)}: "
        "the window closed first."
    )
    return changed(standing, "reversal_request_lapsed", "Monthly 2.2.2", finding)


def amended(
    a: Allocation, credits: Decimal, change: Change, clause: str, *grounds: Working
) -> AllocationChanged:
    how = f"by {a.provider}" if change == "amended_by_provider" else "pro rata"
    moved, why = (f"lowered {how}", "fell") if credits < a.credits else ("restored", "rose again")
    finding = (
        f"The allocation of {a.facility} from {a.provider} to {a.recipient} for {a.period} is {moved} "
        f"from {figure(a.credits)} to {figure(credits)} credits, because its tradeable credits {why}."
    )
    return changed(a.model_copy(update={"credits": credits}), change, clause, finding, grounds)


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
    reason, grounds = _judge(book, allocation, margin)
    figures = Preview(approved=reason is None, reason=reason, free=book.free, most=book.free)
    if margin:
        figures = figures.model_copy(
            update={
                "most": book.free if margin.affordable is None else min(book.free, margin.affordable),
                "days_exposed": margin.days_exposed,
                "delta_oa": margin.delta_oa,
                "trading_margin": margin.trading_margin,
            }
        )
    verdict = f"It would be rejected. {grounds[-1].finding}" if reason else "It would be approved."
    message = f"{verdict} The most that could be allocated is {figure(figures.most)}."
    return Outcome(ok=True, message=message, explanation=grounds, result=figures.model_dump(mode="json"))


def preview_refusal(book: Book, refusal: Refused) -> Outcome:
    figures = Preview(approved=False, reason=refusal.outcome.reason, free=book.free, most=ZERO)
    return Outcome(
        ok=True,
        message=f"It would be refused. {refusal}",
        explanation=refusal.outcome.explanation,
        result=figures.model_dump(mode="json"),
    )


def changed(
    allocation: Allocation,
    change: Change,
    clause: str,
    finding: str,
    grounds: Explanation = (),
    reason: str | None = None,
    confidant: str | None = None,
) -> AllocationChanged:
    """The finding is for both parties. The grounds are the provider's, unless another confidant is named."""
    return AllocationChanged(
        subject=allocation.id,
        allocation=allocation,
        change=change,
        finding=Working(clause=clause, finding=finding),
        confidant=confidant or allocation.provider,
        reason=reason,
        grounds=grounds,
    )


def _judge(
    book: Book, allocation: Allocation, margin: MarginVerdict | None
) -> tuple[str | None, Explanation]:
    """The first reason to reject, if any. The last of the grounds is the one that decided."""
    enough, credits = book.covers(allocation)
    if not enough:
        return "insufficient_credits", (credits,)
    if not is_month(allocation.period):
        return None, (credits,)
    assert margin, "a month's allocation is never approved without a margin check"
    return margin.reason, (credits, *margin.explanation)


def _terms(a: Allocation) -> str:
    return f"{figure(a.credits)} credits of {a.facility} from {a.provider} to {a.recipient} for {a.period}"

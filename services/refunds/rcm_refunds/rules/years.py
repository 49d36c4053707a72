"""A participant's Capacity Year, month by month: each refund is held to what is left of its cap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

from rcm_contracts.calendar import months_of
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import cents, dollars, figure
from rcm_contracts.refunds import Gap, Refund
from rcm_contracts.standing import Market
from rcm_refunds.rules.caps import Cap, load_cap, maximum_participant_refund
from rcm_refunds.rules.charges import Charge


@dataclass(frozen=True)
class Earlier:
    """The participant's refunds, of either kind, in the previous months of the year."""

    known: Fraction = Fraction()
    assumed: bool = False
    # The first month with a refund that is not known. From there on, neither is the total.
    waiting_for: str | None = None

    def after(self, refunds: Sequence[Refund]) -> "Earlier":
        return Earlier(
            self.known + sum(Fraction(refund.amount or 0) for refund in refunds),
            self.assumed or any(refund.assumed for refund in refunds),
            self.waiting_for or next((refund.month for refund in refunds if refund.amount is None), None),
        )


def refunds_of_year(
    market: Market, participant: str, year: int, charges: Mapping[str, Sequence[Charge]]
) -> dict[str, list[Refund]]:
    """The refunds of each month that has charges. Those of one month do not use up each other's caps."""
    generation_cap = cache(partial(maximum_participant_refund, market, participant, year))
    refunds: dict[str, list[Refund]] = {}
    earlier = Earlier()
    for month in months_of(year):
        refunds[month] = []
        for charge in charges.get(month, ()):
            if charge.facility is None:
                cap = generation_cap()
            elif load := market.facilities.get(charge.facility):
                cap = load_cap(market, participant, load, month)
            else:
                # Its registration has been undone.
                continue
            refunds[month].append(_refund(participant, month, charge, cap, earlier))
        earlier = earlier.after(refunds[month])
    return refunds


def _refund(participant: str, month: str, charge: Charge, cap: Cap, earlier: Earlier) -> Refund:
    """4.26.3 and 4.26.3A: the lesser of the charge, and the cap less earlier refunds."""
    gaps = list(dict.fromkeys([*charge.gaps, *cap.gaps]))
    explanation = [*charge.workings, *cap.workings]
    left = None if cap.amount is None or earlier.waiting_for else max(Fraction(), cap.amount - earlier.known)
    amount, capped = None, False
    if charge.total is not None and left is not None:
        amount, capped = cents(min(charge.total, left)), left < charge.total
        explanation.append(_lesser(charge, charge.total, cap, earlier, left))
    elif charge.total == 0 and not gaps:
        # Nothing was short, so it does not matter how much of the cap is left.
        amount = cents(0)
    elif earlier.waiting_for:
        waiting = (
            f"What is left of the cap depends on the refunds for {earlier.waiting_for}, which have a gap."
        )
        gaps.append(Gap(missing="earlier_refund", description=waiting))
    return Refund(
        participant=participant,
        kind=charge.kind,
        facility=charge.facility,
        month=month,
        amount=amount,
        before_cap=None if charge.total is None else cents(charge.total),
        cap=None if cap.amount is None else cents(cap.amount),
        earlier_refunds=None if earlier.waiting_for else cents(earlier.known),
        cap_left=None if left is None else cents(left),
        missing_readings=charge.missing_readings,
        gaps=tuple(gaps),
        assumed=charge.assumed or (capped and earlier.assumed),
        earlier_refunds_assumed=earlier.assumed,
        explanation=tuple(explanation),
    )


def _lesser(charge: Charge, total: Fraction, cap: Cap, earlier: Earlier, left: Fraction) -> Working:
    amount = cents(min(total, left))
    verdict = "all that is left of the cap" if left < total else f"within the {dollars(left)} left of the cap"
    return Working(
        clause="Refunds 4.26.3A" if charge.kind == "load" else "Refunds 4.26.3",
        finding=f"The refund is {dollars(amount)}, which is {verdict}.",
        inputs={"the participant's earlier refunds this year": dollars(earlier.known)},
        arithmetic=f"min({figure(total)}, max(0, {figure(cap.amount or 0)} - {figure(earlier.known)})) "
        f"= {amount}",
    )

"""A participant's statement for a month, and when it must be told of it."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Self

from pydantic import AwareDatetime

from rcm_contracts.base import Model, Row
from rcm_contracts.calendar import DAY, day_start, days_of
from rcm_contracts.quantities import Number, cents
from rcm_contracts.refunds import Refund, RefundStatement, StatementIssued
from rcm_refunds.rules.charges import Charge


class Edition(Model):
    """What the participant was last told."""

    number: int
    issued_at: AwareDatetime
    amounts: dict[str, Number | None]


class Statement(Model):
    participant: str
    month: str
    charges: tuple[Charge, ...] = ()
    refunds: tuple[Refund, ...] = ()
    edition: Edition | None = None

    @property
    def month_ends(self) -> datetime:
        return day_start(days_of(self.month)[-1] + DAY)

    @property
    def amounts(self) -> dict[str, Decimal | None]:
        return {refund.key(): refund.amount for refund in self.refunds}

    @property
    def is_news(self) -> bool:
        """Whether any amount is not what the participant was last told."""
        return self.amounts != (self.edition.amounts if self.edition else {})

    def issued(self, now: datetime) -> tuple[Self, StatementIssued]:
        last = self.edition
        edition = Edition(number=last.number + 1 if last else 1, issued_at=now, amounts=self.amounts)
        issued = self.model_copy(update={"edition": edition})
        return issued, StatementIssued(
            subject=self.month,
            statement=issued.summary(),
            refunds=self.refunds,
            previous_total=_total(last.amounts.values()) if last else None,
        )

    def summary(self) -> RefundStatement:
        return RefundStatement(
            participant=self.participant,
            month=self.month,
            total=_total(self.amounts.values()),
            missing_readings=sum(refund.missing_readings for refund in self.refunds),
            gaps=tuple(dict.fromkeys(gap for refund in self.refunds for gap in refund.gaps)),
            assumed=any(refund.assumed for refund in self.refunds),
            edition=self.edition.number if self.edition else 0,
            issued_at=self.edition.issued_at if self.edition else None,
        )

    def rows(self) -> dict[str, Row]:
        """A statement that has been issued stays on view, even when a revision leaves nothing on it."""
        rows = (*self.refunds, self.summary()) if self.refunds or self.edition else ()
        return {row.key(): row for row in rows}


def _total(amounts: Iterable[Decimal | None]) -> Decimal | None:
    total = Fraction()
    for amount in amounts:
        if amount is None:
            return None
        total += Fraction(amount)
    return cents(total)

"""A participant's statement for a month, and when it must be told of it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Self

from pydantic import AwareDatetime

from rcm_contracts.base import Model, Row, optional
from rcm_contracts.calendar import AWST, DAY, capacity_year, day_start, days_of, first_day
from rcm_contracts.quantities import Number, cents, dollars
from rcm_contracts.refunds import Refund, RefundStatement, StatementIssued
from rcm_contracts.standing import Market
from rcm_refunds.rules.charges import Charge
from rcm_refunds.rules.years import refunds_of_year


class Edition(Model):
    """What the participant was last told."""

    number: int
    issued_at: AwareDatetime
    amounts: dict[str, Number | None]
    caused_by: int | None = optional()


class Statement(Model):
    participant: str
    month: str
    charges: tuple[Charge, ...] = ()
    refunds: tuple[Refund, ...] = ()
    edition: Edition | None = None
    # The requests that have changed an amount since it was last due for issue, in order of receipt.
    requests: tuple[int, ...] = optional(())

    @property
    def month_ends(self) -> datetime:
        return day_start(days_of(self.month)[-1] + DAY)

    @property
    def amounts(self) -> dict[str, Decimal | None]:
        return {refund.key(): refund.amount for refund in self.refunds}

    @property
    def is_news(self) -> bool:
        """Whether it has yet to be issued, or any amount owed is not what the participant was last told."""
        if self.edition is None:
            return bool(self.refunds)
        return _owed(self.amounts) != _owed(self.edition.amounts)

    @property
    def is_capped(self) -> bool:
        """Whether earlier months bear on what is owed."""
        return any(refund.amount != refund.before_cap for refund in self.refunds)

    @property
    def caused_by(self) -> int | None:
        return max(self.requests, default=None)

    def issued(self, now: datetime) -> tuple[Self, StatementIssued]:
        last = self.edition
        edition = Edition(
            number=last.number + 1 if last else 1,
            issued_at=now.astimezone(AWST),  # a timer's time comes from the database in UTC
            amounts=self.amounts,
            caused_by=self.caused_by if last else None,
        )
        issued = self.model_copy(update={"edition": edition, "requests": ()})
        return issued, StatementIssued(
            subject=self.month,
            statement=issued.summary(),
            refunds=self.refunds,
            previous_total=_total(last.amounts.values()) if last else None,
            requests=self.requests if last else (),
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
            caused_by=self.edition.caused_by if self.edition else None,
        )

    def rows(self) -> dict[str, Row]:
        """A statement that has been issued stays on view, even when a revision leaves nothing on it."""
        rows = (*self.refunds, self.summary()) if self.refunds or self.edition else ()
        return {row.key(): row for row in rows}


def restated(
    market: Market,
    statements: Sequence[Statement],
    charges: Mapping[str, tuple[Charge, ...]],
    requests: Mapping[str, Collection[int]],
) -> Iterator[Statement]:
    """One participant's statements of a Capacity Year, in order, given new charges for some months.

    A changed amount is put down to the requests that reached its month and, where the cap bites, to those
    that changed an earlier month.
    """
    participant, year = statements[0].participant, capacity_year(first_day(statements[0].month))
    charges = {each.month: charges.get(each.month, each.charges) for each in statements}
    refunds = refunds_of_year(market, participant, year, charges)
    earlier: set[int] = set()
    for before in statements:
        month = before.month
        after = before.model_copy(update={"charges": charges[month], "refunds": tuple(refunds[month])})
        if after.amounts != before.amounts:
            causes = set(requests.get(month, ()))
            if before.is_capped or after.is_capped:
                causes |= earlier
            earlier |= causes
            after = after.model_copy(update={"requests": tuple(sorted({*before.requests, *causes}))})
        yield after


def describe_revision(event: StatementIssued) -> str:
    totals = event.previous_total, event.statement.total
    was, now = ("not known" if total is None else dollars(total) for total in totals)
    return f"The refund for {event.subject} was {was}, and is now {now}."


def _owed(amounts: Mapping[str, Decimal | None]) -> dict[str, Decimal | None]:
    return {key: amount for key, amount in amounts.items() if amount != 0}


def _total(amounts: Iterable[Decimal | None]) -> Decimal | None:
    total = Fraction()
    for amount in amounts:
        if amount is None:
            return None
        total += Fraction(amount)
    return cents(total)

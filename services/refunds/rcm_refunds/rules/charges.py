"""What a month's intervals come to before any cap, in the shape that loads and generators share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from rcm_contracts.base import Model
from rcm_contracts.calendar import month_of, trading_day
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import Exact, figure, round_half_up
from rcm_contracts.refunds import Cause, Gap, RefundKind, RefundLine


@dataclass(frozen=True)
class Recorded:
    """The latest dispatch instruction, forced outage or Net STEM Shortfall for one Trading Interval."""

    cause: Cause
    facility: str | None
    start: datetime
    mw: Decimal
    # A dispatched load's reading.
    mwh: Decimal | None = None

    @cached_property
    def day(self) -> date:
        return trading_day(self.start)

    @property
    def is_withdrawn(self) -> bool:
        """An outage or an instruction of 0 MW is none, and so withdraws the one that it replaces."""
        return not self.mw and self.cause != "net_stem_shortfall"


@dataclass(frozen=True)
class Priced:
    """A line, and the exact amount that it shows rounded."""

    line: RefundLine
    amount: Fraction


class Charge(Model):
    """One refund before its cap. It is stored, so that a cap can move without the intervals being read."""

    kind: RefundKind
    facility: str | None
    total: Fraction | None
    missing_readings: int
    gaps: tuple[Gap, ...]
    assumed: bool
    workings: tuple[Working, ...]


def price_interval(
    participant: str, recorded: Recorded, shortfall: Exact | None, rate: Fraction | None, **detail: object
) -> Priced:
    amount = None if shortfall is None or rate is None else Fraction(shortfall) * rate
    line = RefundLine.model_validate(
        {
            "participant": participant,
            "month": month_of(recorded.day),
            "kind": "load" if recorded.cause == "capacity_shortfall" else "generation",
            "facility": recorded.facility,
            "cause": recorded.cause,
            "day": recorded.day,
            "interval": recorded.start,
            "recorded_mw": in_full(recorded.mw),
            "shortfall_mw": None if shortfall is None else in_full(shortfall),
            "rate": None if rate is None else round_half_up(rate, 6),
            "amount": None if amount is None else round_half_up(amount, 6),
            **detail,
        }
    )
    return Priced(line, amount or Fraction())


def charge_of(priced: Sequence[Priced], gaps: Iterable[Gap], *workings: Working) -> Charge:
    first, named = priced[0].line, tuple(dict.fromkeys(gaps))
    return Charge(
        kind=first.kind,
        facility=first.facility if first.kind == "load" else None,
        total=None if named else total_of(priced),
        missing_readings=sum(p.line.missing == "reading" for p in priced),
        gaps=named,
        assumed=any(p.line.assumed for p in priced),
        workings=() if named else workings,
    )


def total_of(priced: Iterable[Priced]) -> Fraction:
    return sum((p.amount for p in priced), Fraction())


def in_full(megawatts: Exact) -> Decimal:
    """Every digit, and no trailing zeros. No input has more than 22 decimals."""
    return Decimal(figure(megawatts, 22))


def no_price(year: int, facility: str | None) -> Gap:
    which = f"for {facility}, nor a general one," if facility else "generally"
    return Gap(
        missing="price",
        description=f"No Monthly Reserve Capacity Price is set {which} for Capacity Year {year}.",
    )

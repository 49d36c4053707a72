"""What one credit of a month's allocation is worth over the Trading Days that have passed."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rcm_contracts.calendar import days_of
from rcm_contracts.quantities import figure
from rcm_contracts.standing import Market


def days_through(month: str, last: date) -> list[date]:
    return [day for day in days_of(month) if day <= last]


@dataclass(frozen=True)
class Exposure:
    monthly_price: Decimal
    days_in_month: int
    # The GST factor is a dated parameter, so it may change within a month.
    days_by_gst: Counter[Decimal]

    @property
    def per_credit(self) -> Fraction:
        """Monthly 8.1.3 and 8.1.4: days x 1.1 x daily price."""
        daily_price = Fraction(self.monthly_price) / self.days_in_month
        return daily_price * sum(Fraction(gst) * days for gst, days in self.days_by_gst.items())

    def __str__(self) -> str:
        terms = [f"{days} days x {figure(gst, 9)}" for gst, days in self.days_by_gst.items()] or ["0 days"]
        days = terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"
        return f"{days} x {figure(self.monthly_price, 12)} / {self.days_in_month}"


def exposure(market: Market, price: Decimal, month: str, last: date) -> Exposure:
    """Over the month's Trading Days up to the last one given."""
    factors = Counter(market.parameters(day).gst_factor for day in days_through(month, last))
    return Exposure(price, len(days_of(month)), factors)

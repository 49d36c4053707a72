"""Temperature Dependence Curves (Testing 1.2.1)."""

from bisect import bisect_left
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from rcm_contracts.base import Model
from rcm_contracts.quantities import Celsius, PositiveMegawatts

HOTTEST = Decimal(45)
POINTS = 451

Point = tuple[Celsius, PositiveMegawatts]


class Curve(Model):
    """Output in MW at each 0.1 °C from 0 to 45 °C, or at fewer points with straight lines between them."""

    points: Annotated[tuple[Point, ...], Field(min_length=2, max_length=POINTS)]
    interpolate: bool = False

    @field_validator("points")
    @classmethod
    def _cover_the_range(cls, points: tuple[Point, ...]) -> tuple[Point, ...]:
        points = tuple(sorted(points))
        temperatures = [celsius for celsius, _ in points]
        if temperatures[0] != 0 or temperatures[-1] != HOTTEST:
            raise ValueError(f"must run from 0 to 45 °C, not {temperatures[0]} to {temperatures[-1]}")
        if len(set(temperatures)) < len(temperatures):
            raise ValueError("must not give a temperature twice")
        if any(celsius * 10 % 1 for celsius in temperatures):
            raise ValueError("temperatures must be multiples of 0.1 °C")
        return points

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.points) < POINTS and not self.interpolate:
            raise ValueError(f"has {len(self.points)} of {POINTS} points: give them all, or set interpolate")
        return self

    def mw(self, celsius: Decimal) -> Fraction:
        """The exact output at a temperature from 0 to 45 °C."""
        above = max(1, bisect_left(self.points, celsius, key=lambda point: point[0]))
        return _between(self.points[above - 1], self.points[above], celsius)


# Fractions are slow, and every interval that is judged asks for 41 °C and one of a few other temperatures.
@lru_cache(maxsize=4_096)
def _between(below: Point, above: Point, celsius: Decimal) -> Fraction:
    (cooler, low), (hotter, high) = below, above
    share = Fraction(celsius - cooler) / Fraction(hotter - cooler)
    return Fraction(low) + (Fraction(high) - Fraction(low)) * share

"""A provider's live allocations of one facility for one period, held against its tradeable credits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple, Self

from rcm_contracts.allocations import SETTLED, Allocation, AllocationStatus, PositionRow
from rcm_contracts.calendar import is_month
from rcm_contracts.outcomes import Working
from rcm_contracts.quantities import ZERO, figure

LIVE: tuple[AllocationStatus, ...] = ("submitted", *SETTLED)


class BookKey(NamedTuple):
    provider: str
    facility: str
    period: str

    @classmethod
    def of(cls, allocation: Allocation) -> "BookKey":
        return cls(allocation.provider, allocation.facility, allocation.period)


@dataclass(frozen=True)
class Book:
    """Only an amendment needs every allocation. Any other rule is given its own, and totals of the rest."""

    provider: str
    facility: str
    period: str
    tradeable: Decimal
    live: tuple[Allocation, ...] = ()  # in order of submission
    # The credits of the live allocations that are not in that list, by status.
    unlisted: Mapping[AllocationStatus, Decimal] = field(default_factory=dict)

    @property
    def key(self) -> BookKey:
        return BookKey(self.provider, self.facility, self.period)

    def total(self, *statuses: AllocationStatus) -> Decimal:
        listed = sum((a.credits for a in self.live if a.status in statuses), ZERO)
        return listed + sum(self.unlisted.get(status, ZERO) for status in statuses)

    @property
    def free(self) -> Decimal:
        return max(ZERO, self.tradeable - self.total(*LIVE))

    @property
    def settled(self) -> list[Allocation]:
        assert not self.unlisted, "the whole book must be loaded"
        return [a for a in self.live if a.status in SETTLED]

    @property
    def excess(self) -> Decimal:
        """Monthly 7.1.2 and Daily 7.1.2. What is only submitted does not count."""
        return max(ZERO, self.total(*SETTLED) - self.tradeable)

    def measure(self) -> Working:
        allocated, tradeable = self.total(*SETTLED), figure(self.tradeable)
        too_many = figure(self.excess) if self.excess else "none"
        return Working(
            clause="Monthly 7.1.2" if is_month(self.period) else "Daily 7.1.2",
            finding=(
                f"{self.provider} has allocated {figure(allocated)} credits of {self.facility} for "
                f"{self.period}, and can trade {tradeable}: {too_many} too many."
            ),
            inputs={"allocated": figure(allocated), "tradeable": tradeable},
            arithmetic=f"{figure(allocated)} - {tradeable} = {figure(allocated - self.tradeable)}",
        )

    def after(self, *changed: Allocation) -> Self:
        by_id = {a.id: a for a in (*self.live, *changed)}
        return replace(self, live=tuple(a for a in by_id.values() if a.status in LIVE))

    def as_totals(self) -> Self:
        return replace(self, live=(), unlisted={status: self.total(status) for status in LIVE})

    def covers(self, allocation: Allocation) -> tuple[bool, Working]:
        """Monthly 4.1.4 and Daily 5.1.2. One being accepted is already live, and counts once (5.1.5)."""
        others = self.total(*LIVE) - sum(a.credits for a in self.live if a.id == allocation.id)
        needed = allocation.credits + others
        enough = needed <= self.tradeable
        return enough, Working(
            clause="Monthly 4.1.4" if is_month(self.period) else "Daily 5.1.2",
            finding=(
                f"{self.facility} has {figure(self.tradeable)} tradeable credits for {self.period} and other "
                f"allocations take {figure(others)}, so {figure(allocation.credits)} more "
                f"{'fit' if enough else 'do not fit'}."
            ),
            inputs={
                "tradeable": figure(self.tradeable),
                "this_allocation": figure(allocation.credits),
                "other_allocations": figure(others),
            },
            arithmetic=(
                f"{figure(allocation.credits)} + {figure(others)} = {figure(needed)} "
                f"{'≤' if enough else '>'} {figure(self.tradeable)}"
            ),
        )

    def position(self) -> PositionRow:
        return PositionRow(
            participant=self.provider,
            facility=self.facility,
            period=self.period,
            tradeable=self.tradeable,
            submitted=self.total("submitted"),
            accepted=self.total("accepted"),
            approved=self.total("approved"),
            free=self.free,
        )

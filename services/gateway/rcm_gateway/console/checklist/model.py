"""What the checklist reads, and what it is made of."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Literal, NamedTuple

from rcm_contracts.calendar import capacity_year, trading_day, year_start
from rcm_contracts.facilities import Facility
from rcm_contracts.standing import Market
from rcm_gateway.console.links import url

_NAMED = 4


@dataclass(frozen=True, kw_only=True)
class Facts:
    market: Market
    now: datetime
    # Participants that have a token with which to allocate, and those that have a prudential run.
    with_token: Collection[str] = ()
    with_run: Collection[str] = ()
    # Facilities that the operator has said are not batteries.
    not_batteries: Collection[str] = ()

    @property
    def today(self) -> date:
        return trading_day(self.now)

    @cached_property
    def day(self) -> date:
        """The day to be ready for: today, or next October in a market whose credits only start then."""
        year = capacity_year(self.today)
        assigned = {each for facility in self.market.facilities.values() for each in facility.assignments}
        return year_start(year + 1) if min(assigned, default=None) == year + 1 else self.today

    @property
    def year(self) -> int:
        return capacity_year(self.day)

    def holders(self, year: int) -> list[Facility]:
        """The facilities that were assigned any credits for a Capacity Year."""
        facilities = self.market.facilities.values()
        return [each for each in facilities if year in each.assignments and each.assignments[year].original]

    @cached_property
    def providers(self) -> set[str]:
        return {facility.owner(self.day) for facility in self.holders(self.year)}


class Link(NamedTuple):
    text: str
    address: str


class Question(NamedTuple):
    subject: str
    answers: tuple[Link, ...]


@dataclass(frozen=True)
class Step:
    title: str
    # A step is blocked while an earlier one leaves it nothing to be done for.
    status: Literal["done", "to_do", "to_decide", "blocked"]
    finding: str
    links: tuple[Link, ...] = ()
    questions: tuple[Question, ...] = ()

    @property
    def done(self) -> bool:
        return self.status == "done"


def form(text: str, command: str, /, **fields: object) -> Link:
    """A filled form that comes back to the checklist."""
    return Link(text, url(f"/do/{command}", **fields, back="/setup"))


def upload(text: str) -> Link:
    return Link(text, "/uploads")


def named(codes: Iterable[str]) -> str:
    """The first few, and how many more."""
    words = sorted(codes)
    if len(words) > _NAMED:
        words = [*words[: _NAMED - 1], f"{len(words) - _NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))

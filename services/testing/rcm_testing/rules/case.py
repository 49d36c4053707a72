"""Everything on file about one facility, and the circumstances in which a rule looks at it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple, TypeVar

from rcm_contracts.base import Row
from rcm_contracts.calendar import DAY, season_days, trading_day, year_start
from rcm_contracts.facilities import FACTS, Facility, FacilityKind
from rcm_contracts.outcomes import Outcome, Refused
from rcm_contracts.standing import Market
from rcm_contracts.testing import (
    CapacityTestRow,
    ObservationRow,
    Span,
)
from rcm_contracts.timeline import DayRange
from rcm_testing.rules.casebook import Casebook as Casebook
from rcm_testing.rules.metering import Days

R = TypeVar("R", bound=Row)

MOST_A_YEAR = 200


@dataclass(frozen=True)
class Case:
    market: Market
    registered: Facility
    book: Casebook
    now: datetime
    # The command's place in the order of receipt, from which new ids are made.
    number: int = 0
    days: Days = field(default_factory=dict)
    # The Capacity Years whose determined tests have their days in hand. None is all of them.
    years: frozenset[int] | None = None
    outages: Sequence[tuple[str, Span]] = ()
    observations: Mapping[str, ObservationRow] = field(default_factory=dict)

    @cached_property
    def facility(self) -> Facility:
        """With our own limits, which the registry hears of only a moment after we set them."""
        return self.registered.model_copy(update={"limits": self.book.limits})

    @property
    def today(self) -> date:
        return trading_day(self.now)

    def on(self, day: date) -> Facility:
        return self.facility.on(day)

    def owner(self, day: date) -> str:
        return self.registered.owner(day)

    def fuels_on(self, day: date) -> tuple[str | None, ...]:
        """The fuels on which it is tested that day, or None alone if it is not tested by fuel."""
        return self.registered.on(day).tested_fuels or (None,)

    def fuels_in(self, season: str) -> tuple[str | None, ...]:
        """Each fuel that is in force on any of a season's days, or None alone if there is none."""
        spans = self.registered.spans(DayRange(*season_days(season)))
        fuels = (fuel for days, _ in spans for fuel in self.fuels_on(days.first) if fuel)
        return tuple(dict.fromkeys(fuels)) or (None,)

    @property
    def code(self) -> str:
        return self.registered.facility

    def is_programme_on(self, day: date) -> bool:
        return self.registered.on(day).kind is FacilityKind.DEMAND_SIDE_PROGRAMME

    @cached_property
    def turning_points(self) -> list[date]:
        """Every day on which the register gives it another level or fact, or the parameters change."""
        facility = self.registered
        days = {day for fact in FACTS for day in facility.timeline(fact).turning_points}
        for year, assignment in facility.assignments.items():
            days |= {year_start(year), year_start(year + 1), *(step.effective for step in assignment.changes)}
        return sorted(days | self.market.parameter_changes.keys())

    def is_tested(self, day: date) -> bool:
        kind = self.registered.on(day).kind
        if kind is FacilityKind.INTERMITTENT_GENERATOR:
            return not self.market.parameters(day).intermittent_generators_exempt
        return kind is not FacilityKind.OTHER

    def put(self, *rows: Row) -> "Case":
        book = self.book
        for row in rows:
            book = book.put(row)
        return replace(self, book=book)

    def amend(self, row: Row, **changes: object) -> "Case":
        return self.put(row.model_copy(update=changes))

    def revise(self, row: Row, **derived: object) -> "Case":
        """Give a row in the casebook its derived fields. If it has them already, this is the same case."""
        if all(getattr(row, name) == value for name, value in derived.items()):
            return self
        return self.amend(row, **derived)

    def record(self, **facts: object) -> "Case":
        return replace(self, book=self.book.model_copy(update=facts))

    def rebook(self, test_id: str, **changes: object) -> "Case":
        booking = self.book.bookings[test_id].model_copy(update=changes)
        return self.record(bookings=self.book.bookings | {test_id: booking})

    def outage_over(self, span: Span) -> tuple[str, Span] | None:
        return next(((kind, outage) for kind, outage in self.outages if outage.overlaps(span)), None)

    def conducted(self, test: CapacityTestRow) -> bool:
        """Whether it has been held and has, or may yet have, a result that counts."""
        return test.stands or (test.status == "scheduled" and test.end <= self.now)

    def refuse_if_flooded(self, received: Iterable[datetime], what: str) -> None:
        """A casebook is read whole, so no participant may grow its own without bound."""
        if sum(self.now - moment < 365 * DAY for moment in received) >= MOST_A_YEAR:
            raise Refused(
                "too_many", f"{self.code} has sent {MOST_A_YEAR} {what} in a year, which is the most."
            )

    def soon_after(self, moment: datetime) -> datetime:
        """Where a step says "as soon as practicable", or gives no time, we allow 10 Business Days."""
        return self.market.business_days.within(10, moment)


class Ruling(NamedTuple):
    case: Case
    outcome: Outcome


def find(rows: Mapping[str, R], key: str, what: str) -> R:
    if key not in rows:
        raise Refused("not_found", f"There is no {what} {key}.")
    return rows[key]

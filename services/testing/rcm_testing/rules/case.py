"""Everything on file about one facility, and the circumstances in which a rule looks at it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple, TypeVar

from rcm_contracts.base import Model, Row
from rcm_contracts.calendar import DAY, season_days
from rcm_contracts.facilities import Facility, FacilityKind, Limit
from rcm_contracts.outcomes import Outcome, Refused
from rcm_contracts.paperwork import CalibrationRow, ConsultationRow, CurveSubmissionRow, TemperatureSourceRow
from rcm_contracts.standing import Market
from rcm_contracts.testing import (
    ActivationRow,
    CapacityTestRow,
    DispatchRow,
    ObservationRow,
    RetestRow,
    ReviewRow,
    Span,
)
from rcm_contracts.timeline import DayRange
from rcm_testing.rules.metering import Days

R = TypeVar("R", bound=Row)

MOST_A_YEAR = 200


class Casebook(Model):
    """Each field is named after a view, and holds that view's rows by id in the order they were made."""

    tests: dict[str, CapacityTestRow] = {}
    activations: dict[str, ActivationRow] = {}
    dispatches: dict[str, DispatchRow] = {}
    retests: dict[str, RetestRow] = {}
    reviews: dict[str, ReviewRow] = {}
    curve_submissions: dict[str, CurveSubmissionRow] = {}
    consultations: dict[str, ConsultationRow] = {}
    temperature_sources: dict[str, TemperatureSourceRow] = {}
    calibrations: dict[str, CalibrationRow] = {}

    def rows(self) -> Iterator[Row]:
        for view in Casebook.model_fields:
            yield from getattr(self, view).values()

    def put(self, row: Row) -> "Casebook":
        return self.model_copy(update={row.view: getattr(self, row.view) | {row.key(): row}})

    @property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(test.limit for test in self.tests.values() if test.limit)

    @property
    def capacity_tests(self) -> list[CapacityTestRow]:
        """The Reserve Capacity Tests, earliest first. A Verification Test is not one."""
        return sorted((t for t in self.tests.values() if t.kind != "verification"), key=lambda t: t.start)

    def tests_on(self, fuel: str | None) -> list[CapacityTestRow]:
        return [test for test in self.capacity_tests if test.fuel == fuel]

    def counts(self, test: CapacityTestRow) -> bool:
        """Whether its result counts towards verifying its season."""
        return test.stands and any(interval.credits for interval in test.evidence)

    def follows_failure(self, test: CapacityTestRow) -> bool:
        return test.follows is not None and self.tests[test.follows].status == "failed"

    def is_reduction(self, test: CapacityTestRow) -> bool:
        """Whether it is the second of two failures that both still stand (5.3.1)."""
        return test.kind == "second" and test.status == "failed" and self.follows_failure(test)


@dataclass(frozen=True)
class Case:
    market: Market
    registered: Facility
    book: Casebook
    now: datetime
    # The command's place in the order of receipt, from which new ids are made.
    number: int = 0
    days: Days = field(default_factory=dict)
    outages: Sequence[tuple[str, Span]] = ()
    observations: Mapping[str, ObservationRow] = field(default_factory=dict)

    @cached_property
    def facility(self) -> Facility:
        """With our own limits, which the registry hears of only a moment after we set them."""
        return self.registered.model_copy(update={"limits": self.book.limits})

    def on(self, day: date) -> Facility:
        return self.facility.on(day)

    def owner(self, day: date) -> str:
        return self.registered.owner(day)

    def fuels_on(self, day: date) -> tuple[str | None, ...]:
        """The fuels on which it is tested that day, or None alone if it is not tested by fuel."""
        facility = self.registered.on(day)
        return facility.fuels if facility.is_generator and facility.fuels else (None,)

    def fuels_in(self, season: str) -> tuple[str | None, ...]:
        """Each fuel that is in force on any of a season's days, or None alone if there is none."""
        spans = self.registered.spans(DayRange(*season_days(season)))
        fuels = (fuel for days, _ in spans for fuel in self.fuels_on(days.first) if fuel)
        return tuple(dict.fromkeys(fuels)) or (None,)

    @property
    def code(self) -> str:
        return self.registered.facility

    @property
    def participant(self) -> str:
        return self.registered.participant

    @property
    def is_programme(self) -> bool:
        return self.registered.kind is FacilityKind.DEMAND_SIDE_PROGRAMME

    @property
    def fuels(self) -> tuple[str | None, ...]:
        """The fuels on which it must be verified, or None alone if it is not tested by fuel."""
        return (self.registered.is_generator and self.registered.fuels) or (None,)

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

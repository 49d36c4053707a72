"""What is on file about one facility.

The facts are what people decided and what was determined when. A test's kind, limit, flags, explanation and
owner are derived from them and from the register. Its row holds them only so that a change can be told.
"""

from collections.abc import Iterator
from decimal import Decimal

from rcm_contracts.base import Model, Row
from rcm_contracts.calendar import AnyInstant
from rcm_contracts.facilities import Limit
from rcm_contracts.paperwork import CalibrationRow, ConsultationRow, CurveSubmissionRow, TemperatureSourceRow
from rcm_contracts.testing import (
    ActivationRow,
    CapacityTestRow,
    DispatchRow,
    Flag,
    Kind,
    RetestRow,
    ReviewRow,
    Span,
    Status,
)


class Booking(Model):
    """Why a test was to be held."""

    kind: Kind
    called_by: str | None = None
    # As the operator named it. With none, it is the first fuel in force on the day.
    fuel: str | None = None
    # If a dispatch stands as the test, the adjacent instructions that it was part of.
    activation: Span | None = None
    # When a rule last cancelled it. It comes back if the cause goes, unlike one that a person cancelled.
    called_off_at: AnyInstant | None = None
    # If it was held before this system was in use, where its result is recorded.
    recorded_in: str | None = None
    # Its explanation is from format 1, and stays until the test changes.
    keeps_wording: bool = False


class Determination(Model):
    """A result, as first determined or as a review left it."""

    test: str
    at: AnyInstant
    status: Status
    capability: Decimal | None = None
    had_credits: bool = True
    # What would have flagged it, had that come to light only afterwards.
    known: tuple[Flag, ...] = ()
    # Why a review declared it invalid.
    error: str | None = None
    from_format_1: bool = False

    @property
    def stands(self) -> bool:
        return self.status in ("passed", "failed")


class Look(Model):
    """The look that the operator owes a flagged test. Deciding a review is that look."""

    test: str
    flagged_at: AnyInstant
    # A digest of what the flag showed, so that the same thing is not asked about twice.
    showing: str
    taken_at: AnyInstant | None = None


class KeptLimit(Model):
    """A limit from format 1, or the lack of one, that today's rules would not give."""

    limit: Limit | None
    instead_of: tuple[Limit, ...]


class Casebook(Model):
    # Each of these is named after a view, and holds that view's rows by id in the order they were made.
    tests: dict[str, CapacityTestRow] = {}
    activations: dict[str, ActivationRow] = {}
    dispatches: dict[str, DispatchRow] = {}
    retests: dict[str, RetestRow] = {}
    reviews: dict[str, ReviewRow] = {}
    curve_submissions: dict[str, CurveSubmissionRow] = {}
    consultations: dict[str, ConsultationRow] = {}
    temperature_sources: dict[str, TemperatureSourceRow] = {}
    calibrations: dict[str, CalibrationRow] = {}

    bookings: dict[str, Booking] = {}
    determinations: tuple[Determination, ...] = ()
    # The ids of instructions that did not ask for all its credits, as the register stood when they came.
    lesser_dispatches: tuple[str, ...] = ()
    looks: tuple[Look, ...] = ()
    kept_limits: dict[str, KeptLimit] = {}
    # The reason for each, by the duty's id.
    waivers: dict[str, str] = {}
    # Derived: by test, the owners of the days on which its limit is in force.
    limited_owners: dict[str, tuple[str, ...]] = {}

    def rows(self) -> Iterator[Row]:
        yield from self.tests.values()
        yield from self.activations.values()
        yield from self.dispatches.values()
        yield from self.retests.values()
        yield from self.reviews.values()
        yield from self.curve_submissions.values()
        yield from self.consultations.values()
        yield from self.temperature_sources.values()
        yield from self.calibrations.values()

    def put(self, row: Row) -> "Casebook":
        return self.model_copy(update={row.view: getattr(self, row.view) | {row.key(): row}})

    @property
    def tests_in_order(self) -> list[CapacityTestRow]:
        return sorted(self.tests.values(), key=lambda test: test.start)

    @property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(limit for test in self.tests_in_order for limit in test.limits)

    @property
    def capacity_tests(self) -> list[CapacityTestRow]:
        """The Reserve Capacity Tests, earliest first. A Verification Test is not one."""
        return [test for test in self.tests_in_order if test.kind != "verification"]

    def tests_on(self, fuel: str | None) -> list[CapacityTestRow]:
        return [test for test in self.capacity_tests if test.fuel == fuel]

    def reduction_answered_by(self, test: CapacityTestRow) -> CapacityTestRow | None:
        """For a test that was set as a re-test, the failed second test that called for it."""
        booking = self.bookings[test.id]
        return self.tests.get(booking.called_by or "") if booking.kind == "retest" else None

    def stands_for_invalid_test(self, test: CapacityTestRow) -> bool:
        """Whether it was held as a re-test, and has taken the place of the test that called for it."""
        return test.kind != "retest" and self.reduction_answered_by(test) is not None

    def fuel_limited_by(self, test: CapacityTestRow) -> str | None:
        """A test's own fuel, except that a re-test bears on the fuel that failed, which may have gone."""
        reduction = self.reduction_answered_by(test)
        return self.fuel_limited_by(reduction) if reduction else test.fuel

    def determinations_of(self, test_id: str) -> list[Determination]:
        return [each for each in self.determinations if each.test == test_id]

    def counts(self, test: CapacityTestRow) -> bool:
        """Whether its result counts towards verifying its season."""
        return test.stands and not test.disregarded and any(interval.credits for interval in test.evidence)

    def is_reduction(self, test: CapacityTestRow) -> bool:
        """Whether it is the second of two failures that both still stand (5.3.1)."""
        return (test.kind, test.status) == ("second", "failed") and self.counts(test)

    def is_failed_first(self, test: CapacityTestRow) -> bool:
        return (test.kind, test.status) == ("first", "failed") and self.counts(test)

    def overlapping(self, span: Span) -> list[CapacityTestRow]:
        """The tests of any kind in those intervals, but for cancelled ones."""
        return [test for test in self.tests.values() if test.status != "cancelled" and test.overlaps(span)]

"""Each test's kind, from the results before it (5.1.4, 5.1.5, 5.2.7, 5.4.1, 6.1.6)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from rcm_contracts.calendar import DAY, capacity_year
from rcm_contracts.testing import CapacityTestRow, Kind
from rcm_testing.rules.casebook import Casebook, Determination

EARLIEST_SECOND, LATEST_SECOND = 14, 28


class Place(NamedTuple):
    kind: Kind
    follows: str | None = None
    # The failure that called for it no longer stands (5.2.7(b)).
    disregarded: bool = False
    # The failed first test that it came too soon or too late to follow.
    missed: str | None = None


@dataclass(frozen=True)
class Stage:
    """Some tests, earliest first, as they stood after one determination."""

    tests: Sequence[CapacityTestRow]
    determination: Determination | None
    results: Mapping[str, Determination]
    places: Mapping[str, Place]
    # By test, the fuel whose limit it bears on.
    fuels: Mapping[str, str | None]


def second_test_days(first: CapacityTestRow) -> tuple[date, date]:
    """5.1.4, with both days included."""
    return first.day + EARLIEST_SECOND * DAY, first.day + LATEST_SECOND * DAY


def histories(book: Casebook) -> Iterator[list[Stage]]:
    """The stages of each group of tests that can bear on one another: about a Capacity Year's."""
    group: list[CapacityTestRow] = []
    for test in book.tests_in_order:
        if group and _is_apart(group[-1], test):
            yield _stages(book, group)
            group = []
        group.append(test)
    if group:
        yield _stages(book, group)


def _is_apart(earlier: CapacityTestRow, later: CapacityTestRow) -> bool:
    is_new_year = capacity_year(earlier.day) < capacity_year(later.day)
    return is_new_year and (later.day - earlier.day).days > LATEST_SECOND


def places(book: Casebook) -> dict[str, Place]:
    return {test: place for stages in histories(book) for test, place in stages[-1].places.items()}


def _stages(book: Casebook, tests: Sequence[CapacityTestRow]) -> list[Stage]:
    # A dispatch that has turned out to be no test is as if it had never been determined.
    determined = {test.id for test in tests if test.status not in ("scheduled", "cancelled")}
    results: dict[str, Determination] = {}
    called_by = {t.id: b.called_by for t in tests if (b := book.bookings[t.id]).kind == "second"}
    fuels = {test.id: book.fuel_limited_by(test) for test in tests}
    stages = [Stage(tests, None, results, _places(book, tests, results, called_by), fuels)]
    for determination in book.determinations:
        if determination.test in determined:
            results = results | {determination.test: determination}
            found = _places(book, tests, results, called_by)
            called_by |= {key: found[key].follows for key in results if found[key].kind == "second"}
            stages.append(Stage(tests, determination, results, found, fuels))
    return stages


def _places(
    book: Casebook,
    tests: Sequence[CapacityTestRow],
    results: Mapping[str, Determination],
    called_by: Mapping[str, str | None],
) -> dict[str, Place]:
    found: dict[str, Place] = {}
    counted: dict[tuple[bool, str | None], list[_Counted]] = {}
    for test in tests:
        booking, result = book.bookings[test.id], results.get(test.id)
        earlier = counted.setdefault((test.kind == "verification", book.fuel_limited_by(test)), [])
        if booking.kind == "verification":
            place = _verification(test, booking.called_by, earlier)
        elif booking.kind == "retest":
            vacant = _vacant_place(book, test, results, found, earlier)
            place = vacant or _retest(test, booking.called_by, earlier)
        else:
            place = _first_or_second(book, test, called_by.get(test.id), earlier)
        found[test.id] = place
        if result and has_effect(result, place):
            earlier.append(_Counted(test, place, failed=result.status == "failed"))
    return found


def source_of(test: CapacityTestRow) -> tuple[bool, str | None]:
    """Verification Tests are one sequence, with one limit, and so are each fuel's Reserve Capacity Tests."""
    return test.kind == "verification", test.fuel


def has_effect(result: Determination, place: Place) -> bool:
    """A first or second test on a day with no credits shows nothing. The others can give credits back."""
    return result.stands and (result.had_credits or place.kind in ("retest", "verification"))


class _Counted(NamedTuple):
    test: CapacityTestRow
    place: Place
    failed: bool


def _same_year(test: CapacityTestRow, earlier: Sequence[_Counted]) -> list[_Counted]:
    return [each for each in earlier if capacity_year(each.test.day) == capacity_year(test.day)]


def _verification(test: CapacityTestRow, called_by: str | None, earlier: Sequence[_Counted]) -> Place:
    this_year = _same_year(test, earlier)
    if not all(each.failed for each in this_year):
        return Place("verification", called_by, disregarded=True)
    return Place("verification", this_year[-1].test.id if this_year else None)


def _retest(test: CapacityTestRow, called_by: str | None, earlier: Sequence[_Counted]) -> Place:
    for each in reversed(_same_year(test, earlier)):
        if each.failed and each.place.kind == "second" and not each.place.disregarded:
            return Place("retest", each.test.id)
    return Place("retest", called_by, disregarded=True)


def _vacant_place(
    book: Casebook,
    retest: CapacityTestRow,
    results: Mapping[str, Determination],
    found: Mapping[str, Place],
    earlier: Sequence[_Counted],
) -> Place | None:
    """5.2.7: a re-test that has been held stands for the test that called for it, if that is invalid."""
    invalid = book.reduction_answered_by(retest)
    result = results.get(invalid.id) if invalid else None
    if not (invalid and result and result.status == "invalid" and retest.end <= result.at):
        return None
    place = found[invalid.id]
    is_filled = any(each.test.start > invalid.start for each in earlier)
    starts_another_fuel = place.kind == "first" and retest.fuel != invalid.fuel
    return None if is_filled or starts_another_fuel or place.disregarded else place


def _first_or_second(
    book: Casebook, test: CapacityTestRow, called_by: str | None, earlier: Sequence[_Counted]
) -> Place:
    if not earlier:
        return Place("first")
    last = earlier[-1]
    if not last.failed:
        is_needless = called_by is not None and book.tests[called_by].start <= last.test.start
        return Place("second", called_by, disregarded=True) if is_needless else Place("first")
    # A pair of failures that was held as a pair stays one, whatever a review makes of an earlier test.
    if book.bookings[test.id].called_by == last.test.id:
        return Place("second", last.test.id)
    if last.place.kind != "first":
        return Place("first")
    earliest, latest = second_test_days(last.test)
    if test.day <= latest and (test.by_dispatch or test.day >= earliest):
        return Place("second", last.test.id)
    return Place("first", missed=last.test.id)

"""Giving each test's row the fuel, kind, limit and explanation that follow from the record."""

from collections.abc import Iterator, Sequence

from rcm_contracts.facilities import Limit
from rcm_contracts.outcomes import Working
from rcm_contracts.testing import CapacityTestRow
from rcm_testing.rules import determination, limits, sequence
from rcm_testing.rules.case import Case
from rcm_testing.rules.casebook import KeptLimit
from rcm_testing.rules.limits import Step
from rcm_testing.rules.sequence import Place


def derive(case: Case) -> Case:
    for test in case.book.capacity_tests:
        case = case.revise(test, fuel=case.book.bookings[test.id].fuel or case.fuels_on(test.day)[0])
    for stages in list(sequence.histories(case.book)):
        steps = limits.steps(case.registered, stages)
        for test in stages[-1].tests:
            case = _derive(case, test, stages[-1].places[test.id], steps.get(test.id, ()))
    return case


def _derive(case: Case, test: CapacityTestRow, place: Place, steps: Sequence[Step]) -> Case:
    if test.status in ("cancelled", "invalid"):  # it is known as what it was to be
        place = Place(test.kind, test.follows)
    own = tuple(step.limit(test) for step in steps)
    why = [step.working() for step in steps]
    kept = case.book.kept_limits.get(test.id)
    if kept and kept.instead_of == own:
        own = (kept.limit,) if kept.limit else ()
        why = [_kept(kept)]
    derived = {
        "kind": place.kind,
        "follows": place.follows,
        "limit": own[-1] if own else None,
        "earlier_limits": own[:-1],
    }
    if case.book.bookings[test.id].keeps_wording:
        if case.revise(test, **derived) is case:
            return case.revise(test, disregarded=place.disregarded)
        case = case.rebook(test.id, keeps_wording=False)
    explanation = (*_why_held(case, test, place), *determination.explain(case.book, test), *why)
    return case.revise(test, **derived, disregarded=place.disregarded, explanation=explanation)


def why_limited(case: Case, test: CapacityTestRow) -> tuple[Working, ...]:
    stages = next(stages for stages in sequence.histories(case.book) if test.id in stages[-1].places)
    steps = limits.steps(case.registered, stages).get(test.id, ())
    return tuple(step.working() for step in steps if step.limit(test) == test.limit)


def _in_words(some: Sequence[Limit]) -> str:
    each = (f"{'no limit' if x.credits is None else x.credits} from {x.effective}" for x in some)
    return ", then ".join(each) or "no limit"


def _kept(kept: KeptLimit) -> Working:
    stored = _in_words([kept.limit] if kept.limit else [])
    finding = (
        f"An earlier release set {stored}, where today's rules give {_in_words(kept.instead_of)}. "
        "That stays unless a review determines this test again."
    )
    return Working(clause="Testing 7.1.3", finding=finding)


def _why_held(case: Case, test: CapacityTestRow, place: Place) -> Iterator[Working]:
    called_by = case.book.bookings[test.id].called_by
    if place.disregarded:
        finding = "It is disregarded, as a review has set aside the failure that called for it."
        yield Working(clause="Testing 5.2.7", finding=finding)
    elif place.kind == "retest":
        finding = f"It is the re-test that was asked for after test {place.follows} reduced the credits."
        if (failed := case.book.fuel_limited_by(test)) and failed != test.fuel:
            finding += f" It stands for {failed}, on which the facility is no longer tested."
        yield Working(clause="Testing 5.4.1", finding=finding)
    elif invalid := case.book.reduction_answered_by(test):
        finding = (
            f"It takes the place of {invalid.id}, which is invalid, "
            "and no longer counts as the Capacity Year's re-test."
        )
        yield Working(clause="Testing 5.2.7", finding=finding)
    elif place.kind == "second" and test.by_dispatch:
        finding = f"After failing {place.follows} it was told, within 28 days, to shed all its credits."
        yield Working(clause="Testing 5.1.6", finding=finding)
    elif place.kind == "second" and place.follows:
        yield days_apart(case.book.tests[place.follows], test)
    elif called_by and not place.follows and case.book.tests[called_by].status == "invalid":
        yield Working(clause="Testing 5.2.7", finding=f"It takes the place of {called_by}, which is invalid.")
    elif place.missed:
        finding = f"It is not 14 to 28 Trading Days after {place.missed}, so it is a first test again."
        apart = days_apart(case.book.tests[place.missed], test)
        yield apart.model_copy(update={"clause": "Testing 5.1.5", "finding": finding})
    elif place.kind == "first":
        yield Working(clause="Testing 5.1.1", finding="It is a first test.")


def days_apart(first: CapacityTestRow, test: CapacityTestRow) -> Working:
    return Working(
        clause="Testing 5.1.4",
        finding=f"A second test must come 14 to 28 Trading Days after the failed first, {first.id}.",
        inputs={"first_test": str(first.day), "this_test": str(test.day)},
        arithmetic=f"{test.day} - {first.day} = {(test.day - first.day).days} days",
    )

"""Reading a casebook of format 1, which kept each test's row and not the facts behind it."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from rcm_contracts.obligations import Obligation
from rcm_contracts.testing import CapacityTestRow, Span, Status, best_of
from rcm_testing.rules import deeming, limits, sequence
from rcm_testing.rules.case import Case
from rcm_testing.rules.casebook import Booking, Casebook, Determination, KeptLimit
from rcm_testing.rules.dispatch import asks_for_all_credits

_RESULTS: dict[str, Status] = {"passed": "passed", "failed": "failed", "invalid": "invalid"}


def is_format_1(book: Casebook) -> bool:
    return bool(book.tests) and not book.bookings


def without_private_notes(book: Casebook) -> Casebook:
    """Format 1 copied the reason for a cancellation into the next test's delays, which are published."""
    notes = {f"An earlier test was cancelled. {test.cancellation}" for test in book.tests.values()}
    for test in book.tests.values():
        if notes.intersection(test.delays):
            book = book.put(
                test.model_copy(update={"delays": tuple(d for d in test.delays if d not in notes)})
            )
    return book


def adopt(case: Case, duties: Iterable[Obligation]) -> Case:
    """Recover the facts. Every stored limit keeps its figure and its day, whatever they would now give."""
    first_determined: dict[str, datetime] = {}
    for duty in duties:
        if duty.duty == "determine_test" and duty.met_at:
            first_determined[duty.subject] = min(duty.met_at, first_determined.get(duty.subject, duty.met_at))
    tests = case.book.tests_in_order
    untested = [each for each in case.book.dispatches.values() if each.test is None]
    case = case.record(lesser_dispatches=tuple(d.id for d in untested if not asks_for_all_credits(case, d)))
    found = [each for t in tests for each in _determinations(case.book, t, first_determined.get(t.id, t.end))]
    case = case.record(
        bookings={test.id: _booking(case, test) for test in tests},
        determinations=tuple(sorted(found, key=lambda each: each.at)),
    )
    for stages in list(sequence.histories(case.book)):
        steps = limits.steps(case.registered, stages)
        for test in stages[-1].tests:
            derived = tuple(step.limit(test) for step in steps.get(test.id, ()))
            if derived != test.limits:
                kept = KeptLimit(limit=test.limit, instead_of=derived)
                case = case.record(kept_limits=case.book.kept_limits | {test.id: kept})
                case = case.rebook(test.id, keeps_wording=False)
    for test in tests:
        case = case.revise(test, flags=("revised_data",) if test.flagged else ())
    # Format 1 knew one owner, who has been told of every limit.
    return case.record(limited_owners={test.id: (test.participant,) for test in tests if test.limit})


def _booking(case: Case, test: CapacityTestRow) -> Booking:
    activation = None
    if test.by_dispatch:
        own = Span(start=test.start, intervals=test.intervals)
        activation = deeming.activation_of(case, test) if test.stands else own
    return Booking(
        kind=test.kind, called_by=test.follows, fuel=test.fuel, activation=activation, keeps_wording=True
    )


def _determinations(book: Casebook, test: CapacityTestRow, first_at: datetime) -> Iterator[Determination]:
    """Each review kept the result that it replaced."""
    if test.determined_at is None:
        return
    at, error = first_at, None
    common = {"test": test.id, "had_credits": any(x.credits for x in test.evidence), "from_format_1": True}
    for review in book.reviews.values():
        if review.test == test.id and review.decided_at and review.decision != "no_error":
            best = best_of(review.evidence_before)
            result = {"status": _RESULTS[review.result_before], "capability": best and best.capability}
            yield Determination.model_validate(common | result | {"at": at})
            at = review.decided_at
            error = review.decision_reason if review.decision == "invalid" else None
    latest = {"at": test.determined_at, "status": test.status, "capability": test.capability, "error": error}
    yield Determination.model_validate(common | latest)

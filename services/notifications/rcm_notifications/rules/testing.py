"""Notices about tests and their results. Each goes to the facility's own participant, and nobody else."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from rcm_contracts.calendar import in_words
from rcm_contracts.notifications import Draft
from rcm_contracts.quantities import figure
from rcm_contracts.testing import (
    CapacityTestRow,
    CreditsChanged,
    IntervalResult,
    ObservationRow,
    ReviewDecided,
    TestCancelled,
    TestDetermined,
    TestFlagged,
    TestScheduled,
)
from rcm_notifications.rules.tell import Tell

_NAMES = {
    "first": "first Reserve Capacity Test",
    "second": "second Reserve Capacity Test",
    "retest": "re-test",
    "verification": "Verification Test",
}
_COLUMNS = (
    "interval",
    "mw",
    "temperature",
    "credits",
    "relevant_demand",
    "required_level",
    "capability",
    "verdict",
)


def _name(test: CapacityTestRow) -> str:
    return _NAMES[test.kind] + (f" on {test.fuel}" if test.fuel else "")


def _which(test: CapacityTestRow) -> str:
    return f"{test.facility}'s {_name(test)} ({test.id}), at {in_words(test.start)},"


def _cell(value: Decimal | None) -> str:
    return "" if value is None else f"{value:f}"


def _figures(evidence: Iterable[IntervalResult]) -> tuple[tuple[str, ...], ...]:
    rows = [
        (x.start.isoformat(), *(_cell(getattr(x, name)) for name in _COLUMNS[1:-1]), x.verdict)
        for x in evidence
    ]
    return (_COLUMNS, *rows) if rows else ()


def _observed(observation: ObservationRow) -> str:
    opening = f"On {observation.fuel}, it" if observation.fuel else "It"
    best = observation.evidence
    if best is None:
        return f"{opening} has no interval that could be judged."
    figures = (
        f"{in_words(best.start)}: {figure(best.mw or 0)} MW against {figure(best.required_level or 0)} MW"
    )
    return f"{opening} {'met the Required Level' if observation.passed else 'came closest'} at {figures}."


def scheduled(event: TestScheduled) -> Iterator[Draft]:
    test = event.test
    text = f"{_which(test)} lasts until {in_words(test.end)}."
    if test.by_dispatch:
        text += " The dispatch instruction for that time stands as the test."
    if event.observations:
        text += f" Its Observation Tests for {test.season} stand as follows. "
        text += " ".join(map(_observed, event.observations))
    yield Draft(
        recipient=test.participant,
        kind="test_scheduled",
        step="Testing 5.1.6" if test.by_dispatch else "Testing 4.1.5",
        title=f"{test.facility} is to have its {_name(test)}",
        text=text,
        explanation=test.explanation,
        figures=_figures(row.evidence for row in event.observations if row.evidence),
    )


def determined(event: TestDetermined) -> Iterator[Draft]:
    test = event.test
    verifying = test.kind == "verification"
    if test.status == "invalid":
        step, title = "5.2.5", f"{test.facility}'s {_name(test)} is invalid"
        text = f"{_which(test)} is an Invalid Test. It is disregarded, and is to be held again."
    else:
        step = "6.1.4" if verifying else "5.2.4" if test.status == "passed" else "5.2.3"
        title = f"{test.facility} {test.status} its {_name(test)}"
        text = f"{_which(test)} was {test.status}, with a capability of {test.capability} MW."
    if test.status == "failed" and test.kind == "first":
        text += " A second test follows 14 to 28 days after it."
    elif test.status == "failed" and verifying and test.follows is None:
        text += " You may give notice of a second one."
    yield Draft(
        recipient=test.participant,
        kind=f"test_{test.status}",
        step=f"Testing {step}",
        title=title,
        text=f"{text} If you think the result is wrong, you may ask for a review.",
        explanation=test.explanation,
        figures=_figures(test.evidence),
    )


def cancelled(event: TestCancelled) -> Iterator[Draft]:
    test = event.test
    yield Draft(
        recipient=test.participant,
        kind="test_cancelled",
        step="Testing 5.1",
        title=f"{test.facility}'s {_name(test)} is cancelled",
        text=f"{_which(test)} is cancelled. {test.cancellation}",
    )


def flagged(event: TestFlagged) -> Iterator[Draft]:
    test = event.test
    yield Draft(
        recipient=test.participant,
        kind="test_flagged",
        step="Testing 7.1.1",
        title=f"The data behind {test.facility}'s {_name(test)} has been revised",
        text=f"{_which(test)} was determined on data that has since changed. "
        f"It stays {test.status} unless a review, which you may ask for, changes it.",
        figures=_figures(test.revised_evidence),
    )


def credits_changed(event: CreditsChanged) -> Iterator[Draft]:
    test = event.test
    text = f"{test.facility} holds {event.held} Capacity Credits from Trading Day {event.effective}."
    if event.withdrawn:
        text += (
            f" After a review, what test {test.id} did to them from {event.withdrawn.effective} is undone."
        )
    if test.limit:
        text += f" This follows from its {_name(test)} ({test.id})."
    if test.limit and test.kind == "second":
        text += " You may ask for one re-test in a Capacity Year."
    yield Draft(
        recipient=test.participant,
        kind="credits_changed",
        step=event.explanation[0].clause if event.explanation else "Testing 7.1.3",
        title=f"{test.facility} holds {event.held} credits from {event.effective}",
        text=text,
        explanation=event.explanation,
    )


def reviewed(event: ReviewDecided) -> Iterator[Draft]:
    review = event.review
    finding = {
        "no_error": "found no error",
        "redetermine": f"determined it again on today's data, and the result is: {review.result_after}",
        "invalid": "declared it an Invalid Test",
    }[review.decision or "no_error"]
    yield Draft(
        recipient=review.participant,
        kind="review_decided",
        reason=review.decision,
        step="Testing 7.1.3",
        title=f"The review of {review.facility}'s result is decided",
        text=f"The operator has reviewed {review.test} and {finding}. Its reason: {review.decision_reason}",
    )


TELL: tuple[Tell[Any], ...] = (
    Tell(TestScheduled, scheduled),
    Tell(TestDetermined, determined),
    Tell(TestCancelled, cancelled),
    Tell(TestFlagged, flagged),
    Tell(CreditsChanged, credits_changed),
    Tell(ReviewDecided, reviewed),
)

"""Notices about tests and their results. Each goes to the owner of its days, and nobody else."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from rcm_contracts.calendar import DAY, in_words
from rcm_contracts.facilities import Limit
from rcm_contracts.notifications import Draft
from rcm_contracts.quantities import figure
from rcm_contracts.testing import (
    CapacityTestRow,
    CreditsChanged,
    CreditsHeld,
    IntervalResult,
    NextStep,
    ObservationRow,
    ReviewDecided,
    ReviewRow,
    RunMean,
    TestCancelled,
    TestDetermined,
    TestFlagged,
    TestScheduled,
    best_of,
)
from rcm_contracts.timeline import DayRange
from rcm_notifications.rules.tell import Tell

_NAMES = {
    "first": "first Reserve Capacity Test",
    "second": "second Reserve Capacity Test",
    "retest": "re-test",
    "verification": "Verification Test",
}
_NEXT_STEPS: dict[NextStep, str] = {
    "second_test": "A second test follows.",
    "first_test_again": "It is too late for a second test, so the first is to be held again.",
    "repeat": "It is to be held again.",
    "retest": "You may ask for this Capacity Year's one re-test.",
    "second_verification": "You may give notice of a second Verification Test.",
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


def _on(fuel: str | None) -> str:
    return f"On {fuel}, it" if fuel else "It"


def _observed(observation: ObservationRow, first: IntervalResult) -> str:
    opening = f"{_on(observation.fuel)} {'met the Required Level' if observation.passed else 'came closest'}"
    when = in_words(first.start)
    if mean := observation.mean:
        return f"{opening} in the {mean.intervals} intervals from {when}: a mean of {_against(mean)}."
    if observation.run:
        return f"{opening} in the intervals from {when}: {', then '.join(map(_against, observation.run))}."
    return f"{opening} at {when}: {_against(first)}."


def _against(result: IntervalResult | RunMean) -> str:
    return f"{figure(result.mw or 0)} MW against {figure(result.required_level or 0)} MW"


def _observations(rows: Sequence[ObservationRow]) -> Iterator[str]:
    """Fuels with nothing to show share a sentence."""
    yield from (_observed(row, row.evidence) for row in rows if row.evidence)
    if unjudged := [row.fuel for row in rows if row.evidence is None]:
        yield f"{_on(' or '.join(filter(None, unjudged)))} has no interval that could be judged."


def _credits(held: Sequence[CreditsHeld]) -> str:
    """Events that an earlier release left in flight have none."""
    levels = [f"{each.credits} {DayRange(each.first_day, each.last_day + DAY)}" for each in held]
    return f"The Capacity Credits held are {'; '.join(levels)}." if levels else ""


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def scheduled(event: TestScheduled) -> Iterator[Draft]:
    test = event.test
    summary = f"Its Observation Tests for {test.season} stand as follows."
    yield Draft(
        recipient=test.participant,
        kind="test_scheduled",
        step="Testing 5.1.6" if test.by_dispatch else "Testing 4.1.5",
        title=f"{test.facility} {'has had' if event.has_ended else 'is to have'} its {_name(test)}",
        text=_sentences(
            f"{_which(test)} {'lasted' if event.has_ended else 'lasts'} until {in_words(test.end)}.",
            "It had been cancelled, and the cause of that has gone." if event.reinstated else "",
            "The dispatch instruction for that time stands as the test." if test.by_dispatch else "",
            summary if event.observations else "",
            *_observations(event.observations),
        ),
        explanation=test.explanation,
        figures=_figures(interval for row in event.observations for interval in row.judged),
    )


def _outlook(event: TestDetermined) -> str:
    if event.second_test_days:
        earliest, latest = event.second_test_days
        return f"A second test follows, on a Trading Day from {earliest} to {latest}."
    return _NEXT_STEPS[event.next_step] if event.next_step else ""


def _without_effect(test: CapacityTestRow) -> str:
    if test.disregarded:
        return "It is disregarded, as the failure that called for it no longer stands."
    if test.stands and test.kind != "verification" and not any(x.credits for x in test.evidence):
        return "It held no credits that day, so the test verifies nothing."
    return ""


def _other_limits(event: TestDetermined) -> str:
    """The workings end at the test's own limit, which need not be what is held."""
    limit = event.test.limit
    if limit is None or limit.credits is None:
        return ""
    held = [each.credits for each in event.credits if each.first_day <= limit.effective <= each.last_day]
    if not held or held[0] >= limit.credits:
        return ""
    return (
        f"It sets a limit of {limit.credits} from {limit.effective}, "
        f"but another limit or the operator's level keeps the credits to {held[0]}."
    )


def determined(event: TestDetermined) -> Iterator[Draft]:
    test = event.test
    if test.status == "invalid":
        step, title = "5.2.5", f"{test.facility}'s {_name(test)} is invalid"
        result = f"{_which(test)} is an Invalid Test, and has no effect."
    else:
        step = "5.2.4" if test.status == "passed" else "5.2.3"
        title = f"{test.facility} {test.status} its {_name(test)}"
        capability = "" if test.capability is None else f", with a capability of {test.capability} MW"
        when = f"({test.id}) at {in_words(test.start)}"
        result = f"{test.facility} {test.status} its {_name(test)} {when}{capability}."
    yield Draft(
        recipient=test.participant,
        kind=f"test_{test.status}",
        step="Testing 6.1.4" if test.kind == "verification" and test.stands else f"Testing {step}",
        title=title,
        text=_sentences(
            result,
            _without_effect(test),
            _other_limits(event),
            _credits(event.credits),
            _outlook(event),
            "If you think the result is wrong, you may ask for a review.",
        ),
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


def _revised_capability(test: CapacityTestRow) -> str:
    best = best_of(test.revised_runs) if test.revised_runs else best_of(test.revised_evidence)
    if best is None or test.capability in (None, best.capability):
        return ""
    which = "run" if test.revised_runs else "interval"
    return f"Its best {which} now gives {best.capability} MW, where its capability was {test.capability} MW."


def flagged(event: TestFlagged) -> Iterator[Draft]:
    test = event.test
    yield Draft(
        recipient=test.participant,
        kind="test_flagged",
        step="Testing 7.1.1",
        title=f"{test.facility}'s {_name(test)} is flagged for review",
        text=_sentences(
            f"Since {_which(test)} was determined, {test.why_flagged}.",
            _revised_capability(test),
            f"It stays {test.status} unless a review, which you may ask for, changes it.",
            _credits(event.credits),
        ),
        figures=_figures(test.revised_evidence),
    )


def _cause(event: CreditsChanged) -> str:
    test = event.test
    if test.limit is None:
        return ""
    which = f"{_name(test)} ({test.id}) on Trading Day {test.day}"
    if event.later_owner:
        which += ", when it was not yours,"
    if test.limit.credits is None:
        return f"Its {which} lifts the zero from {test.limit.effective}."
    return f"Its {which} sets a limit of {test.limit.credits} from {test.limit.effective}."


def _withdrawal(test: CapacityTestRow, old: Limit) -> str:
    effect = "lifting of the zero" if old.credits is None else f"limit of {old.credits}"
    if test.limit:
        return f"That takes the place of the same test's earlier {effect} from {old.effective}."
    return f"Test {test.id}'s {effect} from {old.effective} is withdrawn."


def _offer(event: CreditsChanged) -> str:
    if event.next_step == "retest" and event.later_owner:
        return "While it is yours, you may ask for this Capacity Year's one re-test."
    return _NEXT_STEPS[event.next_step] if event.next_step else ""


def _step_of_limit(test: CapacityTestRow) -> str:
    if test.limit is None:  # only a review takes a limit away
        return "7.1.3"
    if test.kind == "verification":
        return "6.1.6" if test.follows else "6.1.5"
    return "5.4.3" if test.kind == "retest" else "5.3.1"


def credits_changed(event: CreditsChanged) -> Iterator[Draft]:
    test = event.test
    holds = f"{test.facility} holds {event.held} Capacity Credits from Trading Day {event.effective}."
    yield Draft(
        recipient=event.later_owner or test.participant,
        kind="credits_changed",
        step=f"Testing {_step_of_limit(test)}",
        title=f"{test.facility} holds {event.held} credits from {event.effective}",
        text=_sentences(
            holds,
            _cause(event),
            _withdrawal(test, event.withdrawn) if event.withdrawn else "",
            _credits(event.credits) if len(event.credits) > 1 else "",
            _offer(event),
        ),
        explanation=event.explanation,
    )


def _new_result(review: ReviewRow) -> str:
    if review.result_after == review.result_before:
        return f"the result is still {review.result_after}"
    return f"the result is now {review.result_after}, where it was {review.result_before}"


def reviewed(event: ReviewDecided) -> Iterator[Draft]:
    review = event.review
    finding = {
        "no_error": "found no error",
        "redetermine": f"determined it again on today's data, and {_new_result(review)}",
        "invalid": "declared it an Invalid Test",
    }[review.decision or "no_error"]
    yield Draft(
        recipient=review.participant,
        kind="review_decided",
        reason=review.decision,
        step="Testing 7.1.3",
        title=f"The review of {review.facility}'s result is decided",
        text=_sentences(
            f"The operator has reviewed {review.test} and {finding}.",
            _credits(event.credits),
            f"The operator's reason: {review.decision_reason}",
        ),
    )


TELL: tuple[Tell[Any], ...] = (
    Tell(TestScheduled, scheduled),
    Tell(TestDetermined, determined),
    Tell(TestCancelled, cancelled),
    Tell(TestFlagged, flagged),
    Tell(CreditsChanged, credits_changed),
    Tell(ReviewDecided, reviewed),
)

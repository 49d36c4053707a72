"""From which Trading Day a new value of a fact holds."""

from datetime import date
from typing import Any

from rcm_contracts.facilities import Fact
from rcm_contracts.timeline import BEGINNING, DatedValue, Timeline

# Having none of these is itself a value. Having none of any other means that it is still to be entered.
_NONE_IS_A_VALUE: tuple[Fact, ...] = ("availability", "stipulated_default_load")


def with_value(
    timeline: Timeline[Any], fact: Fact, value: object, *, effective: date | None, today: date
) -> Timeline[Any]:
    """From its date or else from today, unless it fills a gap or corrects what was entered today."""
    current = timeline.in_force(effective or today)
    if _same(current.value, value):
        return timeline
    if effective:
        return timeline.with_value(effective, value, today)
    if current.entered == today or _was_missing(fact, current):
        return timeline.with_value(current.effective, value, today)
    return timeline.with_value(today, value, today)


def _was_missing(fact: Fact, current: DatedValue[Any]) -> bool:
    return current.effective == BEGINNING and not current.value and fact not in _NONE_IS_A_VALUE


def _same(one: object, other: object) -> bool:
    """The order of fuels or meters means nothing."""
    if isinstance(one, tuple) and isinstance(other, tuple):
        return set(one) == set(other)
    return one == other

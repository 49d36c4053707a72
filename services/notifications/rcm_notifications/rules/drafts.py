"""The shape of every rule here: from an event to the notices that it calls for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from rcm_contracts.base import Model
from rcm_contracts.notifications import Event
from rcm_contracts.outcomes import Explanation

E = TypeVar("E", bound=Event)


class Draft(Model):
    """A notice without its id, time and subject. A recipient of EVERYONE means each participant."""

    recipient: str
    kind: str
    reason: str | None = None
    step: str
    title: str
    text: str
    explanation: Explanation = ()
    figures: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Tell(Generic[E]):
    event: type[E]
    drafts: Callable[[E], Iterable[Draft]]

"""The shape of every rule here: from an event to the notices that it calls for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from rcm_contracts.notifications import Draft, Event

E = TypeVar("E", bound=Event)


@dataclass(frozen=True)
class Tell(Generic[E]):
    event: type[E]
    drafts: Callable[[E], Iterable[Draft]]

"""How a service describes itself to the runtime."""

from collections.abc import Awaitable, Callable, Collection, Coroutine, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rcm_contracts.base import Message
from rcm_contracts.outcomes import Outcome
from rcm_contracts.topics import RECEIPTS, Topic
from rcm_runtime.counters import Counter
from rcm_runtime.host import Host
from rcm_runtime.work import Work

M = TypeVar("M", bound=Message)


@dataclass(frozen=True)
class On(Generic[M]):
    """One line of a service's table. A command's handler returns its outcome, or None to answer later."""

    message: type[M]
    handler: Callable[[Work, M], Awaitable[Outcome | None]]
    # Nothing that another sender's hold awaits can bear on this command, so it need not wait for that.
    independent: bool = False


@dataclass(frozen=True)
class Feed(Generic[M]):
    """A topic that outsiders write bare messages to.

    The handler gets one lane's messages in order of arrival, however the producer partitioned them. It
    returns the cause for each that it refuses, by index, and those become dead letters. Order of
    arrival is not order of receipt across partitions: work.cause.appended gives that.
    """

    topic: Topic
    message: type[M]
    handler: Callable[[Work, Sequence[M]], Awaitable[Mapping[int, str]]]
    # The fields that are lists of independent values. An impossible one is made null, and the rest are taken.
    divisible: Collection[str] = ()
    # Takes a dead letter that is sent again, in the handler's place. Its key may be another lane's.
    resend: Callable[[Work, M], Awaitable[Outcome]] | None = None


@dataclass(frozen=True)
class Service:
    """A topic, a table from message to handler, and migrations in rcm_<name>/migrations."""

    topic: Topic
    handlers: Sequence[On[Any]]
    feed: Feed[Any] | None = None
    # Runs last in every transaction, for what is cheaper once a batch than once a message. It may run twice.
    finish: Callable[[Work], Awaitable[None]] | None = None
    # Run beside the consumer in every replica, and are started again if they fail.
    tasks: Sequence[Callable[[Host], Coroutine[Any, Any, None]]] = ()
    # Entered once the replica is running, and left before it stops.
    serve: Callable[[Host], AbstractAsyncContextManager[None]] | None = None
    counters: Sequence[Counter] = ()
    # Runs when an older release wrote a lane last, which can happen many times. It only queues the work
    # of correcting stored results, with work.continue_with and in messages that the older release knows.
    upgrade: Callable[[Work], None] | None = None
    # Given a participant and its command, names whose commands that one must keep its order with. The lane
    # then handles commands in slices, and these parties take turns. Without it, nothing overtakes.
    party: Callable[[Work, str, Message], Awaitable[str]] | None = None

    @property
    def name(self) -> str:
        return self.topic.subject

    @property
    def topics_read(self) -> list[Topic]:
        return [self.topic, RECEIPTS, *([self.feed.topic] if self.feed else [])]

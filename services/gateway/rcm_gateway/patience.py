"""How long a request may wait for the database, and when it arrived.

The limit does not count the waits that a request is meant to have: for its own body, a decision or a change.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rcm_gateway.arrivals import Arrivals, monotonic


class Patience:
    def __init__(self, seconds: float, arrivals: Arrivals) -> None:
        self._seconds = seconds
        self._arrivals = arrivals
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._at_leisure = self._pressing = 0
        self.exhausted: asyncio.Future[None] = self._loop.create_future()
        # A transaction has taken up a command of this request's.
        self.may_have_stored = False
        # It counts against its sender's cap on heavy requests.
        self.is_heavy = False

    def begin(self, *, may_bring_commands: bool) -> None:
        if may_bring_commands:
            self._arrivals.note(self, monotonic())
        self.count()

    def count(self, *, at_leisure: int = 0, pressing: int = 0) -> None:
        """Count the waits of each kind that begin or end, and start the time afresh if it is to run."""
        self._at_leisure += at_leisure
        self._pressing += pressing
        if self._timer:
            self._timer.cancel()
        if (self._pressing or not self._at_leisure) and not self.exhausted.done():
            self._timer = self._loop.call_later(self._seconds, self.exhausted.set_result, None)

    def take_arrival(self) -> float | None:
        """When the request arrived. It is given only once, and not after a long wait such as an upload's."""
        return self._arrivals.forget(self)

    @property
    def holds_arrival(self) -> bool:
        return self in self._arrivals

    def on_end(self, callback: Callable[[], None]) -> None:
        self.exhausted.add_done_callback(lambda _: callback())

    @contextmanager
    def reading_body(self) -> Iterator[None]:
        """A request has not arrived until all of it has, so sending the headers early gains nothing."""
        arrived, began = self.take_arrival(), monotonic()
        self.count(at_leisure=1)
        try:
            yield
        finally:
            self.count(at_leisure=-1)
        if arrived is not None and not self.exhausted.done():
            self._arrivals.note(self, arrived + monotonic() - began)

    def end(self) -> None:
        self.take_arrival()
        self.exhausted.cancel()
        self.count()


# Of the request in hand. Background work has none.
current: ContextVar[Patience | None] = ContextVar("patience", default=None)


def give_up_arrival() -> None:
    """Stop holding market time back for the current request. Any command that it brings is stamped anew."""
    if patience := current.get():
        patience.take_arrival()


@contextmanager
def at_leisure() -> Iterator[None]:
    """For a wait that is not for the database, and has a limit of its own."""
    give_up_arrival()
    with _counted(at_leisure=1):
        yield


@contextmanager
def queueing() -> Iterator[None]:
    """For a wait behind other requests.

    A request that may yet bring a command keeps its time of arrival. That holds market time back, so its
    limit goes on running.
    """
    patience = current.get()
    with _counted(at_leisure=0 if patience and patience.holds_arrival else 1):
        yield


@contextmanager
def promptly() -> Iterator[None]:
    """For a wait for the database, which may be a step of something leisurely."""
    with _counted(pressing=1):
        yield


@contextmanager
def _counted(*, at_leisure: int = 0, pressing: int = 0) -> Iterator[None]:
    if not (patience := current.get()):
        yield
        return
    patience.count(at_leisure=at_leisure, pressing=pressing)
    try:
        yield
    finally:
        patience.count(at_leisure=-at_leisure, pressing=-pressing)

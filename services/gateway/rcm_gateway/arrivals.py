"""The commands that have reached this gateway and are not yet in the journal."""

import time

# Linux's plain monotonic clock stops while the machine sleeps.
_MONOTONIC = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def monotonic() -> float:
    return time.clock_gettime(_MONOTONIC)


class Arrivals:
    """Market time does not pass any of them. Times here are monotonic."""

    def __init__(self) -> None:
        self._times: dict[object, float] = {}

    def __contains__(self, bearer: object) -> bool:
        return bearer in self._times

    def note(self, bearer: object, arrived: float) -> None:
        self._times[bearer] = arrived

    def forget(self, bearer: object) -> float | None:
        return self._times.pop(bearer, None)

    def earliest(self, now: float) -> float:
        return min([now, *self._times.values()])

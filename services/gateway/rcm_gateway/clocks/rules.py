"""Which clock to believe.

Market time cannot be taken back, so a leap forward is what must not be followed by mistake. The time is the
database's, unless other clocks dispute it. They can hold it back, but none can make it leap.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from statistics import median_low

# Clocks that are no further apart than this agree.
TOLERANCE = timedelta(seconds=5)
# When the wall clocks leap together, either the machine was paused or they share a mistake.
PROBATION = timedelta(minutes=15)


@dataclass(frozen=True)
class Reading:
    database: datetime
    # The database read its clock at some point in this span, which ended at that monotonic time.
    round_trip: timedelta
    monotonic: float
    # How far ahead of the database each replica's wall clock is, this gateway's included.
    witnesses: Mapping[str, timedelta]
    # The latest market time given out, unless the market is a sandbox or new.
    market: datetime | None = None


@dataclass(frozen=True)
class Verdict:
    """What the time was at a monotonic time."""

    time: datetime
    monotonic: float
    # It has run on steadily from a time on which the database and most witnesses agreed.
    confirmed: bool = False
    # The monotonic time since which most witnesses have backed a leap that is not yet followed.
    backed_since: float | None = None
    # How far ahead of this time each clock is, if it does not agree.
    disputed: Mapping[str, timedelta] = field(default_factory=dict)

    def at(self, monotonic: float) -> datetime:
        return self.time + timedelta(seconds=monotonic - self.monotonic)

    def run_on(self, monotonic: float) -> "Verdict":
        return replace(self, time=self.at(monotonic), monotonic=monotonic)


def judge(last: Verdict | None, reading: Reading) -> Verdict:
    if last and last.confirmed:
        verdict = _held(last, reading) or _followed(last, reading)
    else:
        verdict = _outvoted(reading) or _followed(last, reading)
    return replace(verdict, disputed=_disputed(verdict.time, reading))


def _held(last: Verdict, reading: Reading) -> Verdict | None:
    """The time by the monotonic clock, if the database's has leapt forward or been set back."""
    steady = replace(last.run_on(reading.monotonic), backed_since=None)
    witnesses = reading.witnesses.values()
    # Compared with the last time and not the steady one, in case it is the monotonic clock that leapt.
    if reading.database < last.time - TOLERANCE:
        return steady if _most([ahead > TOLERANCE for ahead in witnesses]) else None
    if reading.database <= steady.time + TOLERANCE:
        return None
    if reading.market and abs(reading.database - reading.market) <= TOLERANCE:
        return None  # the market is there already, so it is this gateway that stood still
    if not _is_backed(reading):
        return steady
    since = reading.monotonic if last.backed_since is None else last.backed_since
    if reading.monotonic - since < PROBATION.total_seconds():
        return replace(steady, backed_since=since)
    return None


def _outvoted(reading: Reading) -> Verdict | None:
    """The witnesses' time, if most say that it is earlier. So it is they who tell downtime from a leap."""
    witnesses = list(reading.witnesses.values())
    if reading.market and reading.market <= reading.database + TOLERANCE:
        # A clock that is behind what has already happened is known to be slow.
        earliest = reading.market - TOLERANCE - reading.database
        witnesses = [ahead for ahead in witnesses if ahead >= earliest]
    if not _most([ahead < -TOLERANCE for ahead in witnesses]):
        return None
    doubters = [ahead for ahead in witnesses if ahead < -TOLERANCE]
    return Verdict(reading.database + median_low(doubters), reading.monotonic)


def _followed(last: Verdict | None, reading: Reading) -> Verdict:
    """The database's time. Within the round trip, the last verdict knows better than a slow answer."""
    expected = last.at(reading.monotonic) if last else reading.database
    time = min(max(expected, reading.database), reading.database + reading.round_trip)
    unbroken = last is not None and last.confirmed and abs(time - expected) <= TOLERANCE
    return Verdict(time, reading.monotonic, confirmed=unbroken or _is_backed(reading))


def _is_backed(reading: Reading) -> bool:
    return _most([abs(ahead) <= TOLERANCE for ahead in reading.witnesses.values()])


def _most(votes: Collection[bool]) -> bool:
    return 2 * sum(votes) > len(votes)


def _disputed(time: datetime, reading: Reading) -> dict[str, timedelta]:
    clocks = {"database": reading.database}
    clocks |= {name: reading.database + ahead for name, ahead in reading.witnesses.items()}
    if reading.market and reading.market > time:
        clocks["market"] = reading.market
    return {name: shown - time for name, shown in clocks.items() if abs(shown - time) > TOLERANCE}

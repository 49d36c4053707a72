"""The queue for the journal. Whatever arrives during one commit shares the next."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, field

from rcm_gateway import journal, patience
from rcm_gateway.arrivals import Arrivals, monotonic
from rcm_gateway.clocks.clock import Clock
from rcm_gateway.journal import Entry, Place
from rcm_gateway.patience import Patience, promptly
from rcm_gateway.stamping import SEQUENCER_LANE, Stamping
from rcm_runtime.database import is_passing
from rcm_runtime.host import Host
from rcm_runtime.work import Work

# How often commands that wait at a deadline for earlier ones are tried again.
GIVE_WAY_SECONDS = 0.05

Places = list[Place | None]


@dataclass(eq=False)
class _Submission:
    entries: Sequence[Entry]
    arrived: float
    request: Patience | None
    # It is cancelled if its sender is told to try again. Then it is not taken up.
    places: asyncio.Future[Places] = field(default_factory=asyncio.Future)
    tried: bool = False


class Journalling:
    def __init__(self, replica: Host, clock: Clock, stamping: Stamping, arrivals: Arrivals) -> None:
        self._replica = replica
        self._clock = clock
        self._stamping = stamping
        self._arrivals = arrivals
        self._queue: set[_Submission] = set()
        self._queued = asyncio.Event()
        self._writing_since: float | None = None

    def stuck_for(self, seconds: float) -> bool:
        return self._writing_since is not None and monotonic() - self._writing_since >= seconds

    async def store(self, entries: Sequence[Entry]) -> Places:
        request = patience.current.get()
        arrived = request.take_arrival() if request else None
        submission = _Submission(entries, arrived or monotonic(), request)
        self._arrivals.note(submission, submission.arrived)
        self._queue.add(submission)
        self._queued.set()
        try:
            with promptly():
                return await submission.places
        finally:
            self._queue.remove(submission)
            self._arrivals.forget(submission)

    async def keep(self) -> None:
        while True:
            while not self._waiting():
                self._queued.clear()
                await self._queued.wait()
            self._writing_since = monotonic()
            try:
                gave_way = await self._write()
            finally:
                self._writing_since = None
            if gave_way:
                await asyncio.sleep(GIVE_WAY_SECONDS)

    def _waiting(self) -> list[_Submission]:
        return sorted((each for each in self._queue if not each.places.done()), key=lambda each: each.arrived)

    async def _write(self) -> bool:
        """True if none could be taken up yet."""
        written: dict[_Submission, Places] = {}
        try:
            async with self._replica.transaction(SEQUENCER_LANE) as work:
                written = await self._record(work)
        except Exception as error:
            for submission in self._waiting():
                # What cannot have been committed gets one more try, since a failover ends each connection.
                if submission in written or submission.tried or not is_passing(error):
                    submission.places.set_exception(error)
                submission.tried = True
            return False
        for submission, places in written.items():
            if not submission.places.done():
                submission.places.set_result(places)
        return not written

    async def _record(self, work: Work) -> dict[_Submission, Places]:
        """The group is chosen only now that the lane is ours, however long that took."""
        now, barrier = await self._clock.now(work.db), self._stamping.barrier(work)
        group = [each for each in self._waiting() if not barrier or now.at(each.arrived) < barrier]
        for submission in group:
            if submission.request:
                submission.request.may_have_stored = True
        arrivals = [(entry, now.at(each.arrived)) for each in group for entry in each.entries]
        places = iter(await journal.record(work, arrivals))
        return {each: [next(places) for _ in each.entries] for each in group}

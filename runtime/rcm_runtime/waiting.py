"""The gateway's messages that a lane cannot handle yet, kept in order in its database.

A command may have a *party*: whoever's commands it must keep its order with. It may overtake those of other
parties. A message with no party, such as standing data, overtakes nothing and is overtaken by nothing.
"""

from itertools import takewhile
from typing import NamedTuple

from rcm_contracts.delivery import Envelope
from rcm_runtime.arrivals import Posted
from rcm_runtime.work import Work

_ADD = "INSERT INTO waiting (lane, sequence, envelope, body, party) VALUES ($1, $2, $3, $4, $5)"
_FIRST = """
    SELECT envelope, body FROM waiting WHERE lane = $1 AND party IS NOT DISTINCT FROM $2
    ORDER BY sequence LIMIT 1
"""
_FIRST_OF_EACH = """
    SELECT party, envelope, body FROM waiting
    WHERE lane = $1
      AND sequence = ANY(ARRAY(SELECT min(sequence) FROM waiting WHERE lane = $1 GROUP BY party))
"""
_REMOVE = "DELETE FROM waiting WHERE lane = $1 AND sequence = $2"


async def add(work: Work, posted: Posted, party: str | None = None) -> None:
    envelope, body = posted
    work.state.waiting += 1
    await work.db.execute(
        _ADD, work.lane, envelope.sequence, envelope.model_dump_json().encode(), body, party
    )


async def first(work: Work, party: str | None = None) -> Posted | None:
    row = await work.db.fetchrow(_FIRST, work.lane, party)
    return _posted(row["envelope"], row["body"]) if row else None


async def remove(work: Work, posted: Posted) -> None:
    work.state.waiting -= 1
    await work.db.execute(_REMOVE, work.lane, posted.envelope.sequence)


def _posted(envelope: bytes, body: bytes) -> Posted:
    return Posted(Envelope.model_validate_json(envelope), body)


class Candidate(NamedTuple):
    party: str | None
    posted: Posted
    is_oldest: bool


class Queue:
    """A lane's waiting messages during one transaction. Only the first of each party is kept in memory."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._firsts: dict[str | None, Posted] = {}
        self._is_read = not work.state.waiting

    async def add(self, posted: Posted, party: str | None) -> None:
        await add(self._work, posted, party)
        if self._is_read:
            self._firsts.setdefault(party, posted)

    async def candidates(self) -> list[Candidate]:
        """The messages that could go next. Parties take turns, so that a long queue starves no other."""
        if not self._is_read:
            rows = await self._work.db.fetch(_FIRST_OF_EACH, self._work.lane)
            self._firsts = {party: _posted(envelope, body) for party, envelope, body in rows}
            self._is_read = True
        by_age = sorted(self._firsts, key=lambda party: self._firsts[party].envelope.sequence)
        last = self._work.state.last_party or ""
        parties = sorted(takewhile(bool, by_age), key=lambda party: (str(party) <= last, party))
        return [Candidate(party, self._firsts[party], party == by_age[0]) for party in parties or [None]]

    async def remove(self, taken: Candidate) -> None:
        work = self._work
        await remove(work, self._firsts.pop(taken.party))
        work.state.last_party = taken.party
        may_have_more = work.state.waiting > len(self._firsts)
        if may_have_more and (following := await first(work, taken.party)):
            self._firsts[taken.party] = following

"""Sending again or discarding a lane's dead letters with one cause, a slice at a time."""

from collections.abc import Awaitable, Callable
from functools import partial
from time import monotonic
from typing import NamedTuple

from pydantic import ValidationError

from rcm_contracts.delivery import AboutDeadLetter, DiscardDeadLetter, ResendDeadLetter
from rcm_contracts.outcomes import Outcome, Refused
from rcm_contracts.prudential import MarginChecked
from rcm_contracts.sweeps import DeadLetterPlace, DeadLetterSweep, Tally
from rcm_runtime import dead_letters, sweeps
from rcm_runtime.arrivals import Posted
from rcm_runtime.causes import cause_id, without_details
from rcm_runtime.work import Work

SLICE_LETTERS = 200
SLICE_SECONDS = 0.5

Resend = Callable[[Work, ResendDeadLetter], Awaitable[Outcome]]

_ABOUT_ONE = (ResendDeadLetter.type_name(), DiscardDeadLetter.type_name())
_LAST = "SELECT coalesce(max(number), 0) FROM dead_letters WHERE status = $1 AND lane = $2"
_NEXT = """
    SELECT number, id, cause FROM dead_letters
    WHERE status = $1 AND lane = $2 AND number > $3 AND number <= $4 ORDER BY number LIMIT $5
"""
_AWAITED = "SELECT number, id, cause FROM dead_letters WHERE status = 'waiting' AND lane = $1 AND type = $2"


class _Letter(NamedTuple):
    number: int
    id: str
    cause: str


async def may_jump_queue(work: Work, posted: Posted) -> bool:
    """What could release a held lane goes ahead of its queue. A command that is sent again waits its turn."""
    try:
        if posted.envelope.type == DeadLetterSweep.type_name():
            sweep = DeadLetterSweep.model_validate_json(posted.body)
            return sweep.action == "discard" or sweep.place is None
        if posted.envelope.type in _ABOUT_ONE:
            command = AboutDeadLetter.model_validate_json(posted.body, extra="ignore")
            return await dead_letters.is_from_a_service(work, command.dead_letter)
    except ValidationError:
        pass
    return False


async def take_slice(work: Work, sweep: DeadLetterSweep, resend: Resend) -> None:
    place = sweep.place or DeadLetterPlace(
        after=0, last=await work.db.fetchval(_LAST, sweep.status, work.lane)
    )
    step = _release if sweep.action == "resend" and work.state.held else _go_through
    tally, rest = await step(work, sweep, place, resend)
    sweeps.end_slice(work, sweep, tally, rest, partial(_outcome, sweep))


async def _release(
    work: Work, sweep: DeadLetterSweep, place: DeadLetterPlace, resend: Resend
) -> tuple[Tally, DeadLetterPlace | None]:
    """Nothing in a held lane can be sent again before the answers that it waits for."""
    tally = sweep.tally
    letters = map(_Letter._make, await work.db.fetch(_AWAITED, work.lane, MarginChecked.type_name()))
    answers = [letter for letter in letters if sweep.status == "waiting" and _matches(work, sweep, letter)]
    for letter in answers:
        tally = await _act(work, sweep, letter, tally, resend)
    if answers and work.state.held:
        # The next slice would never have its turn, and nor would the other lanes'.
        return tally, None
    return tally, place if place.last else None


async def _go_through(
    work: Work, sweep: DeadLetterSweep, place: DeadLetterPlace, resend: Resend
) -> tuple[Tally, DeadLetterPlace | None]:
    tally, deadline = sweep.tally, monotonic() + SLICE_SECONDS
    rows = await work.db.fetch(_NEXT, sweep.status, work.lane, place.after, place.last, SLICE_LETTERS)
    for letter in map(_Letter._make, rows):
        place = place.model_copy(update={"after": letter.number})
        if _matches(work, sweep, letter):
            tally = await _act(work, sweep, letter, tally, resend)
            if monotonic() > deadline or (sweep.action == "resend" and _has_work_of_its_own(work)):
                break
    return tally, place if rows and place.after < place.last else None


def _matches(work: Work, sweep: DeadLetterSweep, letter: _Letter) -> bool:
    return cause_id(work.topic.subject, letter.cause) == sweep.cause_id


def _has_work_of_its_own(work: Work) -> bool:
    """A margin check or a timer that one dead letter set off comes before the next."""
    state = work.state
    return state.held or (state.next_due is not None and state.next_due <= state.clock)


async def _act(work: Work, sweep: DeadLetterSweep, letter: _Letter, tally: Tally, resend: Resend) -> Tally:
    work.market_before = work.market
    try:
        if sweep.action == "resend":
            await resend(work, ResendDeadLetter(dead_letter=letter.id))
        else:
            await dead_letters.discard(work, DiscardDeadLetter(dead_letter=letter.id))
    except Refused as refusal:
        why = dead_letters.printable(str(refusal).partition("\n")[0][:300])
        alike = (earlier for earlier in tally.left if without_details(earlier) == without_details(why))
        return sweeps.counted(tally, 0, [next(alike, why)])
    return sweeps.counted(tally, 1, [])


def _outcome(sweep: DeadLetterSweep, tally: Tally) -> Outcome:
    if sweep.action == "resend":
        return sweeps.summed_up(tally, "Dead letters", "handled", if_none_done="still_failing")
    return sweeps.summed_up(tally, "Dead letters", "discarded", if_none_done="in_use")

"""What every sweep does at the end of a slice: count, and then go on or answer."""

from collections import Counter
from collections.abc import Callable, Sequence

from rcm_contracts.delivery import SEQUENCER
from rcm_contracts.outcomes import Outcome
from rcm_contracts.sweeps import BulkResult, DeadLetterPlace, DeadLetterSweep, DeliverySweep, SliceDone, Tally
from rcm_runtime.work import Work

MOST_REASONS = 10
_OTHER_REASONS = "Other reasons."


def counted(tally: Tally, done: int, left: Sequence[str]) -> Tally:
    """The tally travels with the sweep, so only the first few reasons are kept apart."""
    reasons = Counter(tally.left)
    for reason in left:
        has_room = reason in reasons or len(reasons) < MOST_REASONS
        reasons[reason if has_room else _OTHER_REASONS] += 1
    return tally.model_copy(update={"done": tally.done + done, "left": dict(reasons)})


def end_slice(
    work: Work,
    sweep: DeadLetterSweep | DeliverySweep,
    tally: Tally,
    place: DeadLetterPlace | str | None,
    outcome: Callable[[Tally], Outcome],
) -> None:
    """With no place to go on from, this lane is finished. The last lane answers the request."""
    lanes = sweep.lanes[1:] if place is None else sweep.lanes
    if lanes:
        rest = sweep.model_copy(update={"lanes": lanes, "tally": tally, "place": place})
        work.send_to(SEQUENCER, SliceDone(sweep=rest))
    else:
        work.answer(sweep.request, outcome(tally))


def summed_up(tally: Tally, things: str, verb: str, *, if_none_done: str) -> Outcome:
    """It is a refusal only if nothing at all was done."""
    left = sum(tally.left.values())
    reason = if_none_done if left else "not_found"
    counts = f"{things} {verb}: {tally.done:,} of {tally.done + left:,}."
    reasons = [f"{count:,} left: {why}" for why, count in tally.left.items()]
    return Outcome(
        ok=tally.done > 0,
        reason=None if tally.done else reason,
        message=" ".join([counts, *reasons]) if tally.done or left else f"No {things.lower()} match.",
        result=BulkResult(done=tally.done, left=left).model_dump(),
    )

"""A window's close cannot be moved to before a submission that it took.

The registry never hears of submissions, so this is asked where they and windows are put in one order.
"""

from datetime import datetime

from rcm_contracts.allocation_ranges import SubmitAllocationRange
from rcm_contracts.allocations import AllocationRow, SubmitAllocation
from rcm_contracts.base import Command
from rcm_contracts.calendar import in_words
from rcm_contracts.outcomes import Outcome, refused
from rcm_contracts.registry import PublishDayWindows, PublishMonthWindow
from rcm_contracts.registry_edits import CheckEntry
from rcm_runtime.work import Work

_SUBMISSIONS = [SubmitAllocation.message_name, SubmitAllocationRange.message_name]
_UNDECIDED = """
    SELECT received_at, command, body FROM journal
    WHERE received_at >= $1 AND number < $2 AND command = ANY($3)
      AND NOT EXISTS (SELECT FROM outcomes WHERE outcomes.number = journal.number)
"""
_DECIDED = """
    SELECT document ->> 'period', max((document ->> 'submitted_at')::timestamptz) FROM view_rows
    WHERE view = $1 AND tags && $2 GROUP BY 1
"""


async def objection(work: Work, command: Command) -> Outcome | None:
    if isinstance(command, CheckEntry):
        command = command.proposed
    if not isinstance(command, PublishMonthWindow | PublishDayWindows):
        return None
    windows = work.market.windows
    earlier = {
        period: closes
        for period, closes in command.closings(work.market).items()
        if period in windows and closes < windows[period].closes and closes <= work.at
    }
    for period, received in await _submissions(work, earlier) if earlier else ():
        if received >= earlier[period]:
            return refused(
                "invalid",
                f"closes: the window for {period} took a submission at {in_words(received)}, "
                "so it must close later than that",
            )
    return None


async def _submissions(work: Work, closings: dict[str, datetime]) -> list[tuple[str, datetime]]:
    # In this order, so that one that is decided meanwhile is seen by one query or the other.
    since, number = min(closings.values()), work.request.number
    undecided = [
        (period, received)
        for received, name, body in await work.db.fetch(_UNDECIDED, since, number, _SUBMISSIONS)
        for period in _periods(name, body)
    ]
    tags = [f"{AllocationRow.view}.period={period}" for period in closings]
    decided = [(period, latest) for period, latest in await work.db.fetch(_DECIDED, AllocationRow.view, tags)]
    windows = work.market.windows
    return decided + [(p, at) for p, at in undecided if p in closings and windows[p].is_open(at)]


def _periods(command: str, body: bytes) -> list[str]:
    if command == SubmitAllocationRange.message_name:
        return SubmitAllocationRange.model_validate_json(body, extra="allow").periods
    return [SubmitAllocation.model_validate_json(body, extra="allow").period]

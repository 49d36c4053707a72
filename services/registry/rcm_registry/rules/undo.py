"""Undo: the register becomes what it would be had one request never been sent."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import PublishDayWindows, PublishMonthWindow, RegisterParticipant
from rcm_contracts.standing import Kept, Market, Record, Removed, identity, subject_of
from rcm_registry.rules import parameters
from rcm_registry.rules.change import changed
from rcm_registry.rules.entries import Entry


class Undone(NamedTuple):
    records: list[Record]
    # The later entries, as they read without it.
    later: list[Entry]


def undo(market: Market, entry: Entry, later: Sequence[Entry], now: datetime) -> Undone:
    """Go back to just before an entry, and enter again, in order, the later ones that could rest on it."""
    _require_unused(market, entry, now)
    rebuilt = market.updated(record for each in reversed([entry, *later]) for record in each.replaced)
    entered = []
    for other in later:
        require_understood(other)
        try:
            again, change = other.entered_in(rebuilt)
        except Refused as refusal:
            why = f"without it, request {other.request} would have been refused. {refusal}"
            raise _in_use(entry, why) from None
        rebuilt = rebuilt.updated(change.records)
        entered.append(again)
    parameters.require_same_regimes(market, rebuilt)
    touched = {identity(r): subject_of(r) for each in (entry, *later, *entered) for r in each.replaced}
    records = (_as_rebuilt(record, market, rebuilt) for record in touched.values())
    return Undone([record for record in records if record], entered)


def require_understood(entry: Entry) -> None:
    """Entering it again without all of its rule would lose part of it."""
    if not entry.understood:
        raise Refused(
            "unsupported", f"Entry E{entry.place} was made by a later release, which this undo needs."
        )


def _require_unused(market: Market, entry: Entry, now: datetime) -> None:
    command = entry.content
    if isinstance(command, RegisterParticipant) and any(isinstance(r, Removed) for r in entry.replaced):
        raise _in_use(entry, f"it is the first registration of {command.participant}.")
    if isinstance(command, PublishMonthWindow | PublishDayWindows):
        for period in command.closings(market):
            if market.windows[period].has_opened(now):
                raise _in_use(entry, f"the window for {period} has opened. Publish new times instead.")


def _in_use(entry: Entry, why: str) -> Refused:
    return Refused("in_use", f"Request {entry.request} cannot be undone: {why}")


def _as_rebuilt(record: Kept, market: Market, rebuilt: Market) -> Record | None:
    present, wanted = market.find(record), rebuilt.find(record)
    if wanted is None:
        return present and Removed(was=present)
    if isinstance(wanted, Facility) and isinstance(present, Facility):
        return changed(wanted, limits=present.limits)  # these are testing's results, and no entry's
    return wanted

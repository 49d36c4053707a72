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
from rcm_registry.rules.entries import Entry, Part

MAX_METERS_SINCE = 25_000


class Undone(NamedTuple):
    records: list[Record]
    # The later entries, as they read without it.
    later: list[Entry]


def undo(market: Market, entry: Entry, later: Sequence[Entry], now: datetime) -> Undone:
    """Go back to just before an entry, and enter again, in order, the later ones that could rest on it."""
    _require_unused(market, entry, now)
    same_part = [other for other in later if other.part == entry.part]
    rebuilt = market.updated(record for each in reversed([entry, *same_part]) for record in each.replaced)
    entered = []
    for other in later:
        require_understood(other)
        try:
            if other.part != entry.part:
                rebuilt.facility(other.facility or "")
                continue
            again, change = other.entered_in(rebuilt)
        except Refused as refusal:
            why = f"without it, request {other.request} would have been refused. {refusal}"
            raise _in_use(entry, why) from None
        rebuilt = rebuilt.updated(change.records)
        entered.append(again)
    parameters.require_same_regimes(market, rebuilt)
    touched = {identity(r): subject_of(r) for each in (entry, *same_part, *entered) for r in each.replaced}
    records = (_as_rebuilt(record, market, rebuilt, entry.part) for record in touched.values())
    return Undone([record for record in records if record], entered)


def require_within_reach(entry: Entry, meters_since: int) -> None:
    """Each later list of meters is entered again, and all in one transaction."""
    if meters_since > MAX_METERS_SINCE:
        raise Refused(
            "too_large",
            f"Request {entry.request} is too far back to undo: later requests name {meters_since:,} meters, "
            f"and the most is {MAX_METERS_SINCE:,}. Enter the right value with its effective day instead.",
        )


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


def _as_rebuilt(record: Kept, market: Market, rebuilt: Market, part: Part | None) -> Record | None:
    present, wanted = market.find(record), rebuilt.find(record)
    if wanted is None:
        return Removed(was=present) if present else None
    if not (isinstance(wanted, Facility) and isinstance(present, Facility)):
        return wanted
    facts, figures = (present, wanted) if part == "figures" else (wanted, present)
    return changed(
        facts,
        assignments=figures.assignments,
        relevant_demands=figures.relevant_demands,
        prices=figures.prices,
        limits=present.limits,  # these are testing's results, and no entry's
    )

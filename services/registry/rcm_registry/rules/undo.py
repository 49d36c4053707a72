"""Undo: the register becomes what it would be had one request never been sent."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import PublishDayWindows, PublishMonthWindow, RegisterParticipant
from rcm_contracts.standing import Kept, Market, Record, Removed, identity
from rcm_registry.rules import parameters
from rcm_registry.rules.change import changed
from rcm_registry.rules.entries import Entry, Opening


class Undone(NamedTuple):
    records: list[Record]
    # Later entries that now reach other days than they did.
    restated: list[Entry]


def undo(market: Market, entry: Entry, related: Sequence[Entry], now: datetime) -> Undone:
    """Related are all the standing entries that add up with this one, itself included, in order."""
    _require_unused(market, entry, related, now)
    subjects = {each.subject for each in related}
    theirs = [record for record in market.records() if _subject(record, now) in subjects]
    rebuilt = market.updated(Removed(was=record) for record in theirs)
    touched = {identity(record): record for record in theirs}
    restated = []
    for other in related:
        if other.place == entry.place:
            continue
        try:
            change = other.applied_to(rebuilt)
        except Refused as refusal:
            raise _in_use(
                entry, f"without it, request {other.request} would have been refused. {refusal}"
            ) from None
        rebuilt = rebuilt.updated(change.records)
        touched |= {identity(record): record for record in change.records}
        if other.request and (change.summary, change.effective) != (other.summary, other.effective):
            restated.append(replace(other, summary=change.summary, effective=change.effective))
    parameters.require_same_regimes(market, rebuilt)
    return Undone([_as_rebuilt(record, market, rebuilt) for record in touched.values()], restated)


def _require_unused(market: Market, entry: Entry, related: Sequence[Entry], now: datetime) -> None:
    command = entry.content
    if isinstance(command, RegisterParticipant) and related[0].place == entry.place:
        raise _in_use(entry, f"it is the first registration of {command.participant}.")
    if isinstance(command, PublishMonthWindow | PublishDayWindows):
        for period in command.closings(market):
            if market.windows[period].has_opened(now):
                raise _in_use(entry, f"the window for {period} has opened. Publish new times instead.")


def _in_use(entry: Entry, why: str) -> Refused:
    return Refused("in_use", f"Request {entry.request} cannot be undone: {why}")


def _subject(record: Kept, now: datetime) -> str:
    return Entry(content=Opening.model_construct(record=record), at=now).subject


def _as_rebuilt(record: Kept, market: Market, rebuilt: Market) -> Record:
    present, wanted = market.find(record), rebuilt.find(record)
    if wanted is None:
        return Removed(was=record)
    if isinstance(wanted, Facility) and isinstance(present, Facility):
        return changed(wanted, limits=present.limits)  # these are testing's results, and no entry's
    return wanted

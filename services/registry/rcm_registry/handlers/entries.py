"""Making an entry, and undoing one. Both are the same for every command."""

import asyncio
from dataclasses import replace

from rcm_contracts.base import Command
from rcm_contracts.outcomes import Outcome, Refused, done
from rcm_contracts.registry import (
    AdoptCurve,
    RecordOutageVersion,
    RegistryCommand,
    SetLimits,
    Undo,
)
from rcm_registry import store
from rcm_registry.handlers import outages, records
from rcm_registry.rules import outage_versions, rows
from rcm_registry.rules import undo as undoing
from rcm_registry.rules.change import changed
from rcm_registry.rules.entries import Entry
from rcm_runtime.work import Work


async def enter(work: Work, content: RegistryCommand | AdoptCurve) -> Outcome:
    request = work.request.number if isinstance(content, Command) else None
    entry, change = Entry(content=content, at=work.at, request=request).entered_in(work.market)
    entry = await store.add(work.db, entry, rehearsed=work.in_rehearsal)
    await records.keep(work, change.records)
    await _follow(work, entry)
    return done(change.summary, id=change.id).warning(*change.warnings)


async def enter_version(work: Work, version: RecordOutageVersion) -> Outcome:
    """Each of AEMO's extracts repeats the last, so a version that the register has makes no new entry."""
    entered = await store.versions_of(work.db, version.outage_number)
    if not entered:
        return await enter(work, version)
    ((_, standing),) = outage_versions.latest(entered)
    warnings = outage_versions.warnings(version, standing)
    is_an_old_repeat = standing.supersedes(version) and version in [each.version for each in entered]
    if version == standing or is_an_old_repeat:
        return done(f"{outage_versions.named(version)} was already recorded.").warning(*warnings)
    return (await enter(work, version)).warning(*warnings)


async def undo(work: Work, command: Undo) -> Outcome:
    entry = _undoable(command.request, await store.of_request(work.db, command.request))
    # Nothing rests on an outage, and it is no part of any record.
    if entry.part != "outages":
        subjects = await store.tied_subjects(work.db, entry)
        undoing.require_within_reach(entry, await store.meters_named_since(work.db, entry, subjects))
        later = await store.later_than(work.db, entry, subjects)
        # Many may have come since, and the consumer must go on sending heartbeats.
        undone = await asyncio.to_thread(undoing.undo, work.market, entry, later, work.at)
        await store.update(work.db, undone.later)
        await records.keep(work, undone.records)
        work.show(*(row for other in undone.later for row in rows.of_entry(work.market, other)))
    entry = replace(entry, undone_by=work.request.number)
    await store.update(work.db, [entry])
    await _follow(work, entry)
    return done(f"Request {entry.request} is undone. It had said: {entry.summary}")


async def set_limits(work: Work, message: SetLimits) -> None:
    if facility := work.market.facilities.get(message.facility):
        await records.keep(work, [changed(facility, limits=message.limits)])


def _undoable(number: int, entry: Entry | None) -> Entry:
    if entry is None:
        raise Refused(
            "not_found",
            f"The register has no entry from request {number}. It has none from a request that was refused, "
            "that went to another service, or that came before its opening entries.",
        )
    undoing.require_understood(entry)
    if entry.undone_by == number:
        raise Refused(
            "wrong_status", f"Request {number} is itself an undo. Send request {entry.request} again instead."
        )
    if entry.undone_by:
        raise Refused(
            "wrong_status", f"Request {number} has already been undone, by request {entry.undone_by}."
        )
    return entry


async def _follow(work: Work, entry: Entry) -> None:
    work.show(*rows.of_entry(work.market, entry))
    for outage in entry.outages:
        await outages.restate(work, outage)
    if isinstance(entry.content, RecordOutageVersion):
        await outages.follow_version(work, entry, entry.content)

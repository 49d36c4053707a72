"""Working out again, from their entries, which outages stand in some time."""

from typing import NamedTuple

from rcm_contracts.facilities import Facility
from rcm_contracts.registry import OutageKind, OutageRecorded, RecordOutage, RecordOutageVersion
from rcm_contracts.registry_views import OutageRow
from rcm_contracts.timeline import ALWAYS, DayRange
from rcm_registry import store
from rcm_registry.rules import outage_versions, outages
from rcm_registry.rules.entries import Entry
from rcm_registry.rules.outages import During
from rcm_runtime.work import Work

_FORCED: OutageKind = "forced"


async def restate(work: Work, outage: RecordOutage, days: DayRange = ALWAYS) -> None:
    """Show what now stands in an outage's time, and pass it on to testing and each day's owner."""
    if facility := work.market.facilities.get(outage.facility):
        during = During.of(outage).within(During.of_days(days))
        shown = await show(work, facility, outage.kind, during)
        # Beneath them all a withdrawal, so that nobody is left holding an outage that has been undone.
        _pass_on(work, facility, [outages.withdrawal(outage), *shown.standing], during)
        if shown.has_versions:  # one beside it may have been waiting for its turn to be restated
            _pass_on_changes(work, facility, shown)


async def follow_version(work: Work, entry: Entry, version: RecordOutageVersion) -> None:
    """One has been entered or undone. The time of the version that it displaces, or restores, changes too."""
    others = [each for each in await store.versions_of(work.db, entry.subject) if each.place != entry.place]
    for each in (version, *(other.version for other in outage_versions.latest(others))):
        await restate_version(work, each)


async def restate_version(work: Work, version: RecordOutageVersion, days: DayRange = ALWAYS) -> None:
    facility = work.market.facilities.get(version.facility)
    if facility is None:
        return
    during = During.of(version).within(During.of_days(days))
    # What is forced out depends on what the other kinds leave.
    for kind in sorted({version.kind, _FORCED}):
        _pass_on_changes(work, facility, await show(work, facility, kind, during))


def _pass_on_changes(work: Work, facility: Facility, shown: "Shown") -> None:
    gone = [outages.withdrawal(row) for row in shown.earlier if row not in shown.rows]
    new = [outages.as_recorded(row) for row in shown.rows if row not in shown.earlier]
    _pass_on(work, facility, gone + new, During.of_days(ALWAYS))


def _pass_on(work: Work, facility: Facility, recorded: list[RecordOutage], during: During) -> None:
    for part in outages.in_force(facility, recorded, during):
        work.send(OutageRecorded(**dict(part)))


class Shown(NamedTuple):
    """The rows in and beside some time, before and now, and the outages that they are now parts of."""

    earlier: list[OutageRow]
    rows: list[OutageRow]
    standing: list[RecordOutage]
    has_versions: bool


async def show(work: Work, facility: Facility, kind: OutageKind, during: During) -> Shown:
    code = facility.facility
    # With its neighbours, so that the parts of one outage join up again.
    earlier = await store.take_outages_shown(work.db, code, kind, during)
    whole = During.around([during, *map(During.of, earlier)])
    entries = await store.outages_entered(work.db, outages.subject(code, kind), whole)
    placed = [(entry.place, outage) for entry in entries if not entry.undone_by for outage in entry.outages]
    versions = await store.versions_during(work.db, code, whole)
    placed += outage_versions.as_outages(facility, kind, versions, whole)
    standing = [outage for _, outage in sorted(placed, key=lambda each: each[0])]
    rows = [OutageRow(**dict(part)) for part in outages.in_force(facility, standing, whole)]
    await store.add_outages_shown(work.db, rows)
    work.replace_rows(earlier, rows)
    return Shown(earlier, rows, standing, bool(versions))

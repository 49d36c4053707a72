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


async def restate(work: Work, outage: RecordOutage | RecordOutageVersion, days: DayRange = ALWAYS) -> None:
    """Show what now stands in an outage's time, and send it to testing and to each day's owner.

    The whole of that time is sent, changed or not, because an owner's copy stops being updated while
    the days are someone else's.
    """
    facility = work.market.facilities.get(outage.facility)
    during = During.of(outage).within(During.of_days(days))
    if facility is None or during.is_empty:
        return
    kinds = {outage.kind}
    if isinstance(outage, RecordOutageVersion):
        kinds.add(_FORCED)  # what a numbered outage forces out depends on what the other kinds leave
    for kind in sorted(kinds):
        shown = await show(work, facility, kind, during)
        for part in outages.state_during(facility, kind, shown.standing, during):
            work.send(OutageRecorded(**dict(part)))


async def follow_version(work: Work, entry: Entry, version: RecordOutageVersion) -> None:
    """Restate the time of a version that was entered or undone, and of the one it displaces or restores."""
    entered = await store.versions_of(work.db, version.outage_number)
    others = outage_versions.latest(each for each in entered if each.place != entry.place)
    for each in (version, *(other.version for other in others)):
        await restate(work, each)


class Shown(NamedTuple):
    """The rows in and beside some time, and the outages that they are parts of."""

    rows: list[OutageRow]
    standing: list[RecordOutage]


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
    return Shown(rows, standing)

"""Working out again, from their entries, which outages stand in some time."""

from rcm_contracts.registry import OutageRecorded, RecordOutage
from rcm_contracts.registry_views import OutageRow
from rcm_contracts.timeline import ALWAYS, DayRange
from rcm_registry import store
from rcm_registry.rules import outages
from rcm_registry.rules.outages import During
from rcm_runtime.work import Work


async def restate(work: Work, outage: RecordOutage, subject: str, days: DayRange = ALWAYS) -> None:
    """Show what now stands in an outage's time, and pass it on to testing and each day's owner."""
    facility = work.market.facilities.get(outage.facility)
    if facility is None:
        return
    during = During.of(outage).within(During.of_days(days))
    _, standing = await show(work, outage, subject, during)
    # Beneath them all a withdrawal, so that nobody is left holding an outage that has been undone.
    for part in outages.in_force(facility, [outages.withdrawal(outage), *standing], during):
        work.send(OutageRecorded(**dict(part)))


async def show(
    work: Work, outage: RecordOutage, subject: str, during: During
) -> tuple[list[OutageRow], list[RecordOutage]]:
    """Returns the rows now on view in and beside that time, and the outages that they are parts of."""
    # With its neighbours, so that the parts of one outage join up again.
    shown = await store.take_outages_shown(work.db, outage.facility, outage.kind, during)
    spans = [during, *map(During.of, shown)]
    whole = During(min(span.start for span in spans), max(span.end for span in spans))
    entries = await store.outages_entered(work.db, subject, whole)
    standing = [e.content for e in entries if isinstance(e.content, RecordOutage) and not e.undone_by]
    parts = outages.in_force(work.market.facilities[outage.facility], standing, whole)
    rows = [OutageRow(**dict(part)) for part in parts]
    await store.add_outages_shown(work.db, rows)
    work.replace_rows(shown, rows)
    return rows, standing

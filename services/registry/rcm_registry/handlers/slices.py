"""Work on any number of entries, a bounded slice to each transaction."""

from rcm_contracts.base import Message, optional
from rcm_contracts.calendar import trading_day
from rcm_contracts.delivery import Upgraded
from rcm_contracts.registry import RecordOutage, RecordOutageVersion
from rcm_contracts.registry_views import OutageRow
from rcm_contracts.timeline import ALWAYS, DayRange
from rcm_registry import store
from rcm_registry.handlers import outages
from rcm_registry.rules import rows
from rcm_registry.rules.change import changed
from rcm_registry.rules.entries import Opening
from rcm_registry.rules.outages import During
from rcm_runtime.work import Work

ENTRIES_A_SLICE = 200


class OwnersChanged(Message):
    """A facility's entries and outages on some days must go to whoever now owns those days."""

    facility: str
    days: DayRange
    after: int = 0
    and_later_facilities: bool = optional(False)


class CreditsChanged(Message):
    """What a facility's numbered outages take out on some days follows from its credits."""

    facility: str
    days: DayRange
    after: int = 0


class ShowOpeningEntries(Message):
    after: int = 0


async def owners_changed(work: Work, change: OwnersChanged) -> None:
    during = During.of_days(change.days)
    entries = await store.page_about(
        work.db, change.facility, during, after=change.after, limit=ENTRIES_A_SLICE
    )
    for entry in entries:
        if entry.outages:
            for outage in entry.outages:
                await outages.restate(work, outage, change.days)
        elif isinstance(entry.content, RecordOutageVersion):
            await outages.restate(work, entry.content, change.days)
        elif entry.understood:
            work.show(*rows.of_entry(work.market, entry))
    if len(entries) == ENTRIES_A_SLICE:
        work.continue_with(changed(change, after=entries[-1].place))
    elif change.and_later_facilities:
        restate_facilities(work, after=change.facility)


def restate_facilities(work: Work, after: str = "") -> None:
    """Show each facility's entries again, and send its outages again, one facility after another.

    It is the upgrade from format 2, which left a former owner with stale outages, kept a numbered outage on
    a facility that it had left, and showed a former owner a later owner's dates in an entry's summary.
    """
    if code := min((code for code in work.market.facilities if code > after), default=None):
        work.continue_with(OwnersChanged(facility=code, days=ALWAYS, and_later_facilities=True))


async def credits_changed(work: Work, change: CreditsChanged) -> None:
    during = During.of_days(change.days)
    entries = await store.page_about(
        work.db, change.facility, during, after=change.after, limit=ENTRIES_A_SLICE
    )
    for entry in entries:
        if isinstance(entry.content, RecordOutageVersion) and not entry.undone_by:
            await outages.restate(work, entry.content, change.days)
    if len(entries) == ENTRIES_A_SLICE:
        work.continue_with(changed(change, after=entries[-1].place))


async def upgraded(work: Work, _: Upgraded) -> None:
    await show_opening_entries(work, ShowOpeningEntries())


async def show_opening_entries(work: Work, rest: ShowOpeningEntries) -> None:
    entries = [e for e in await store.page(work.db, after=rest.after, limit=ENTRIES_A_SLICE) if e.opening]
    for entry in entries:
        work.show(*rows.of_entry(work.market, entry))
        if isinstance(entry.content, Opening):
            work.show(*rows.of_record(work.market.find(entry.content.record), trading_day(work.at)))
        elif isinstance(entry.content, RecordOutage):
            await _show_what_is_left(work, entry.content)
    if len(entries) == ENTRIES_A_SLICE:
        work.continue_with(ShowOpeningEntries(after=entries[-1].place))


async def _show_what_is_left(work: Work, outage: RecordOutage) -> None:
    """Format 1 showed every outage as it was recorded, whatever had replaced it since."""
    shown = await outages.show(work, work.market.facilities[outage.facility], outage.kind, During.of(outage))
    recorded = OutageRow(**outage.model_dump(), participant="")
    work.replace_rows([recorded], shown.rows)

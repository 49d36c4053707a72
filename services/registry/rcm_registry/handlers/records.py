"""Keeping what the entries add up to: for this lane, for every other, and on view."""

from collections.abc import Iterable
from datetime import date

from rcm_contracts.base import Message
from rcm_contracts.calendar import day_start, trading_day
from rcm_contracts.facilities import FACTS, Facility, days_changed
from rcm_contracts.standing import Record, Removed, in_messages, subject_of
from rcm_contracts.timeline import DayRange
from rcm_registry import store
from rcm_registry.handlers.slices import CreditsChanged, OwnersChanged
from rcm_registry.rules import outage_versions, rows
from rcm_runtime.work import Work


class FactsTakeEffect(Message):
    """A timer: a dated value begins today, so the facilities view must show it."""

    facility: str


async def keep(work: Work, records: Iterable[Record]) -> None:
    before, today = work.market, _today(work)
    changes = [r for r in records if isinstance(r, Removed) or r != before.find(r)]
    work.keep(changes)
    for message in in_messages(changes):
        work.send(message)
    for record in map(subject_of, changes):
        old, new = before.find(record), work.market.find(record)
        work.replace_rows(rows.of_record(old, today), rows.of_record(new, today))
        if isinstance(record, Facility):
            await _follow_facts(work, record.facility, before.facilities.get(record.facility))


async def facts_take_effect(work: Work, due: FactsTakeEffect) -> None:
    if facility := work.market.facilities.get(due.facility):
        await show_today(work, facility)


async def show_today(work: Work, facility: Facility) -> None:
    today, code = _today(work), facility.facility
    work.show(rows.of_facility(facility, today))
    (days, _), *later = facility.spans(DayRange(today))
    if later:
        await work.schedule(f"facts/{code}", day_start(days.end), FactsTakeEffect(facility=code))


async def _follow_facts(work: Work, code: str, before: Facility | None) -> None:
    after = work.market.facilities.get(code)
    if after and days_changed(before, after, *FACTS):
        await show_today(work, after)
    for days in days_changed(before, after, "participant"):
        work.continue_with(OwnersChanged(facility=code, days=days))
    years = outage_versions.credits_changed(before, after) if before and after else []
    if years and await store.has_versions(work.db, code):
        for days in years:
            work.continue_with(CreditsChanged(facility=code, days=days))


def _today(work: Work) -> date:
    # What testing sends may have been a while on its way.
    return trading_day(max(work.at, work.state.clock))

"""Keeping a facility's seasons, and the rows made from them, up to date."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from rcm_contracts.base import Message, Row
from rcm_contracts.calendar import INTERVAL, trading_day
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.facilities import Facility
from rcm_contracts.obligations import Obligation
from rcm_contracts.timeline import DayRange
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.handlers import slices
from rcm_testing.rules import duties, seasons
from rcm_testing.rules.case import Case
from rcm_testing.rules.ledger import Ledger, reconcile
from rcm_testing.rules.metering import Days, MeterDay, Metered
from rcm_testing.rules.observation import Observer
from rcm_testing.rules.tally import Recount, Tally
from rcm_testing.store import SeasonFile


class ObserveSeason(Message):
    """Time has changed something about a season, or there is more of it to be counted."""

    facility: str
    season: str


def show_changes(work: Work, ledger: Ledger, rows: Iterable[Row], owed: Iterable[Obligation] = ()) -> Ledger:
    changes = reconcile(ledger, rows, owed)
    work.show(*changes.shown)
    for view, key in changes.hidden:
        work.hide(VIEWS[view], key)
    return changes.ledger


def metered(stored: Mapping[date, str], facility: Facility) -> dict[date, Metered]:
    return {day: Metered.of(MeterDay.parse_values(text), facility.on(day)) for day, text in stored.items()}


def owes_more(before: SeasonFile, after: SeasonFile) -> bool:
    """Whether a duty has opened, so that the facility's next look may be sooner than it was."""
    was = before.results.duties
    return any(duty.status == "open" and duty != was.get(key) for key, duty in after.results.duties.items())


def observer_of(work: Work, case: Case, season: str) -> Observer:
    """A timer fires at its own time, though the lane may know that later intervals have ended too."""
    return Observer(replace(case, now=work.state.clock) if work.state.clock > case.now else case, season)


async def neighbours(work: Work, changes: Sequence[tuple[Observer, Days]]) -> list[Days]:
    """The days beside those that changed: one statement for all, and none unless a run is needed."""
    wanted = [(observer.facility, observer.neighbours(changed)) for observer, changed in changes]
    stored = await store.days(work.db, [(each.facility, day) for each, days in wanted for day in days])
    return [
        metered({day: stored[key] for day in days if (key := (each.facility, day)) in stored}, each)
        for each, days in wanted
    ]


async def _count(work: Work, observer: Observer, file: SeasonFile) -> SeasonFile:
    """Carry a recount on as far as this transaction may. Once it is complete, it becomes the tally."""
    recount = file.recount
    while recount and not slices.allowance(work).is_spent:
        stored, rest = await slices.read(work, observer.facility.facility, recount.unread)
        changed = metered(stored, observer.facility)
        (beside,) = await neighbours(work, [(observer, changed)])
        tally = observer.update(recount.tally, changed, beside)
        if tally is None:
            recount = observer.recount()
        elif rest:
            recount = Recount(tally=tally, unread=rest)
        else:
            return file.model_copy(update={"tally": tally, "recount": None})
    return file.model_copy(update={"recount": recount})


async def _conclude(work: Work, case: Case, season: str, old: SeasonFile, file: SeasonFile) -> SeasonFile:
    """Show what has changed. While a recount is under way, the rows stay as they are."""
    if file.recount:
        if old.recount is None:
            work.continue_with(ObserveSeason(facility=case.code, season=season))
        return file
    tally = file.tally
    board = show_changes(work, file.board, seasons.board(case, season, tally))
    due = seasons.next_look(case, season, tally)
    if due and due != file.next_look:
        message = ObserveSeason(facility=case.code, season=season)
        await work.schedule(f"observe/{case.code}/{season}", due, message)
    return file.model_copy(update={"board": board, "next_look": due})


def _with_results(work: Work, case: Case, season: str, file: SeasonFile) -> SeasonFile:
    if file.recount:
        return file
    rows, owed = seasons.observations(case, season, file.tally), duties.of_season(case, season, file.tally)
    return file.model_copy(update={"results": show_changes(work, file.results, rows, owed)})


async def after_readings(
    work: Work, case: Case, observer: Observer, old: SeasonFile, *, changed: Days, beside: Days
) -> SeasonFile:
    season = observer.season
    if old.recount:
        return old.model_copy(update={"recount": observer.revise(old.recount, changed, beside)})
    if tally := observer.update(old.tally, changed, beside):
        file = old.model_copy(update={"tally": tally})
    else:
        file = await _count(work, observer, old.model_copy(update={"recount": observer.recount()}))
    if file.tally.findings != old.tally.findings or not (old.tally.marks and file.tally.marks):
        file = _with_results(work, case, season, file)
    return await _conclude(work, case, season, old, file)


async def bring_up_to_date(work: Work, case: Case, season: str, old: SeasonFile) -> SeasonFile:
    observer = observer_of(work, case, season)
    tally, recount = old.tally, old.recount
    if not observer.parts:
        tally, recount = Tally(), None
    elif (recount.tally if recount else tally).terms != observer.terms():
        recount = observer.recount()
    elif recount is None and tally.awaited and tally.awaited + INTERVAL <= observer.now:
        unread = DayRange(trading_day(tally.awaited), observer.days.end)
        recount = Recount(tally=tally.model_copy(update={"awaited": None}), unread=unread)
    file = await _count(work, observer, old.model_copy(update={"tally": tally, "recount": recount}))
    return await _conclude(work, case, season, old, _with_results(work, case, season, file))


async def after_anything_else(
    work: Work, case: Case, files: Mapping[str, SeasonFile]
) -> dict[str, SeasonFile]:
    updated = {
        season: await bring_up_to_date(work, case, season, files.get(season, SeasonFile()))
        for season in dict.fromkeys([*seasons.seasons_to_verify(case), *files])
    }
    changed = {(case.code, season): file for season, file in updated.items() if file != files.get(season)}
    await store.save_seasons(work.db, changed)
    return updated


async def forget(work: Work, facility: str) -> None:
    """An undo has removed the facility. Its rows go, and its duties stay listed as met or cancelled."""
    files = await store.seasons_of(work.db, facility)
    emptied = {
        (facility, season): SeasonFile(
            results=show_changes(work, file.results, ()), board=show_changes(work, file.board, ())
        )
        for season, file in files.items()
    }
    await store.save_seasons(work.db, emptied)

"""Keeping a facility's seasons, and the rows made from them, up to date."""

from collections.abc import Iterable, Mapping
from datetime import date

from rcm_contracts.base import Row
from rcm_contracts.calendar import season_days
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.facilities import Facility
from rcm_contracts.obligations import Obligation
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.rules import duties, seasons
from rcm_testing.rules.case import Case
from rcm_testing.rules.ledger import Ledger, reconcile
from rcm_testing.rules.metering import Days, MeterDay, Metered
from rcm_testing.rules.observation import Observer, Tally
from rcm_testing.store import SeasonFile


def show_changes(work: Work, ledger: Ledger, rows: Iterable[Row], owed: Iterable[Obligation] = ()) -> Ledger:
    changes = reconcile(ledger, rows, owed)
    work.show(*changes.shown)
    for view, key in changes.hidden:
        work.hide(VIEWS[view], key)
    return changes.ledger


def metered(stored: Mapping[date, str], facility: Facility) -> dict[date, Metered]:
    return {day: Metered.of(MeterDay.parse(text), facility) for day, text in stored.items()}


async def _recount(work: Work, case: Case, season: str, observer: Observer) -> Tally:
    stored = await store.days_between(work.db, case.code, *season_days(season))
    return observer.tally(metered(stored, case.registered))


def _show(work: Work, case: Case, season: str, file: SeasonFile, tally: Tally, results: bool) -> SeasonFile:
    shown = file.results
    if results:
        rows, owed = seasons.observations(case, season, tally), duties.of_season(case, season, tally)
        shown = show_changes(work, shown, rows, owed)
    board = show_changes(work, file.board, seasons.board(case, season, tally))
    return SeasonFile(tally=tally, results=shown, board=board)


async def after_readings(work: Work, case: Case, season: str, file: SeasonFile, changed: Days) -> SeasonFile:
    observer = Observer(case, season)
    tally = observer.update(file.tally, changed) or await _recount(work, case, season, observer)
    return _show(
        work, case, season, file, tally, results=tally.findings != file.tally.findings or not file.tally.marks
    )


async def after_anything_else(
    work: Work, case: Case, files: Mapping[str, SeasonFile]
) -> dict[str, SeasonFile]:
    wanted = seasons.seasons_to_verify(case)
    updated = {}
    for season in dict.fromkeys([*wanted, *files]):
        file, observer = files.get(season, SeasonFile()), Observer(case, season)
        tally = file.tally if season in wanted else Tally()
        if season in wanted and tally.terms != observer.terms():
            tally = await _recount(work, case, season, observer)
        updated[season] = _show(work, case, season, file, tally, results=True)
    changed = {(case.code, season): file for season, file in updated.items() if file != files.get(season)}
    await store.save_seasons(work.db, changed)
    return updated

"""Taking in readings. This is the hot path: a batch costs five statements, however large it is."""

from collections.abc import Mapping, Sequence
from datetime import date

from rcm_contracts.calendar import INTERVAL, in_words, season_of
from rcm_contracts.facilities import Facility, FacilityKind
from rcm_contracts.outcomes import Outcome, done
from rcm_contracts.readings import LoadReadings, RecordReadings
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.handlers import cases, seasons
from rcm_testing.rules import metering
from rcm_testing.rules.case import Case, Casebook
from rcm_testing.rules.metering import Days, MeterDay, Metered, days_of_spans


async def record(work: Work, command: RecordReadings) -> Outcome:
    for facility in await _take(work, [command]):
        await cases.bring_up_to_date(work, facility)
    count = max(len(command.mwh or ()), len(command.temperature or ()))
    period = f"from {in_words(command.start)} to {in_words(command.start + count * INTERVAL)}"
    caveat = metering.caveat(command, work.market.facilities.get(command.facility))
    return done(f"{command.facility}'s readings {period} are recorded. {caveat}".strip())


async def feed(work: Work, messages: Sequence[RecordReadings]) -> Mapping[int, str]:
    """It refuses none: the contract has caught the impossible, and the rest may only be early."""
    for facility in await _take(work, messages):
        # A result's date decides when credits change, and a feed does not say what the time is.
        await work.schedule(f"now/{facility.facility}", None, cases.Reassess(facility=facility.facility))
    return {}


async def _take(work: Work, messages: Sequence[RecordReadings]) -> list[Facility]:
    """Store, show and observe them. Returns the facilities that have a test on a day that changed."""
    changed = await _store(work, messages)
    registered = {code: days for code, days in changed.items() if code in work.market.facilities}
    if not registered:
        return []
    books = await store.casebooks(work.db, registered)
    by_season: dict[store.SeasonKey, dict[date, Metered]] = {}
    for code, days in registered.items():
        for day, metered in days.items():
            by_season.setdefault((code, season_of(day)), {})[day] = metered
    files = await store.seasons(work.db, by_season)
    for key, file in files.items():
        code, season = key
        if file.tally.terms:  # it has terms only while the facility must be verified in it
            case = Case(work.market, work.market.facilities[code], books.get(code) or Casebook(), work.at)
            files[key] = await seasons.after_readings(work, case, season, file, by_season[key])
    await store.save_seasons(work.db, files)
    return [
        work.market.facilities[code]
        for code, book in sorted(books.items())
        if not days_of_spans(book.tests.values()).isdisjoint(registered[code])
    ]


async def _store(work: Work, messages: Sequence[RecordReadings]) -> dict[str, dict[date, Metered]]:
    pieces = metering.by_day(messages)
    stored = await store.days(work.db, pieces)
    texts: dict[metering.DayKey, str] = {}
    changed: dict[str, dict[date, Metered]] = {}
    for key, of_day in pieces.items():
        code, day = key
        old = stored.get(key, "")
        readings = MeterDay.parse(old)
        metering.merge(readings, of_day)
        if (text := readings.text()) != old:
            texts[key] = text
            changed.setdefault(code, {})[day] = Metered.of(readings, work.market.facilities.get(code))
    if texts:
        await store.save_days(work.db, texts)
    for code, days in changed.items():
        pass_on(work, code, days)
    return changed


def pass_on(work: Work, code: str, days: Days) -> None:
    """Show each day's summary, and give refunds the few facilities' readings that it needs."""
    facility = work.market.facilities.get(code)
    owner = facility.participant if facility else None
    work.show(*(metering.summary(code, owner, day, metered) for day, metered in days.items()))
    if facility and facility.kind is FacilityKind.DEMAND_SIDE_PROGRAMME:
        for day, metered in days.items():
            mwh = tuple(metered.energy)
            work.send(LoadReadings(participant=facility.participant, facility=code, day=day, mwh=mwh))

"""What follows from a change to a facility's day: its summary, its season, its tests and its refunds."""

from collections.abc import Mapping
from datetime import UTC, date, datetime

from rcm_contracts.calendar import season_of
from rcm_contracts.facilities import FacilityKind
from rcm_contracts.readings import LoadReadings, MeteringRow
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.handlers import cases, seasons, slices
from rcm_testing.rules import day_text, metering
from rcm_testing.rules.case import Case, Casebook
from rcm_testing.rules.metering import DayKey, MeterDay, Metered, days_of_spans


def opened(text: str) -> MeterDay:
    """A stored day, ready to be revised. Issue and receipt are by the real clock, even in a sandbox."""
    return MeterDay.parse(text, datetime.now(UTC))


async def save(
    work: Work, days: Mapping[DayKey, MeterDay], stored: Mapping[DayKey, str]
) -> dict[DayKey, MeterDay]:
    """Store the days that differ from what was stored, and give those that differ in more than stamps."""
    texts = {key: text for key, readings in days.items() if (text := readings.text()) != stored.get(key, "")}
    if texts:
        await store.save_days(work.db, texts)
    values = day_text.without_stamps
    return {key: days[key] for key, text in texts.items() if values(text) != values(stored.get(key, ""))}


async def follow(work: Work, days: Mapping[DayKey, MeterDay]) -> None:
    registered: dict[str, dict[date, Metered]] = {}
    for (code, day), readings in days.items():
        metered = _pass_on(work, code, day, readings)
        if code in work.market.facilities:
            registered.setdefault(code, {})[day] = metered
    if not registered:
        return
    books = await store.casebooks(work.db, registered)
    reassess = await _observe(work, registered, books)
    for code, book in books.items():
        if not days_of_spans(book.tests.values()).isdisjoint(registered[code]):
            reassess.add(code)
    for code in sorted(reassess):
        await _reassess(work, code)


async def _reassess(work: Work, facility: str) -> None:
    # A result's date decides when credits change, and only the gateway can say what the time is.
    message = cases.Reassess(facility=facility)
    await work.schedule(f"now/{facility}", None, message, caused_by=work.cause.caused_by)


async def observe_season(work: Work, message: seasons.ObserveSeason) -> None:
    slices.resume(work)
    key = message.facility, message.season
    facility = work.market.facilities.get(message.facility)
    if facility is None:
        return
    if slices.allowance(work).is_spent:
        work.continue_with(message)
        return
    book, _ = await store.casebook(work.db, message.facility)
    old = (await store.seasons(work.db, [key]))[key]
    file = await seasons.bring_up_to_date(
        work, Case(work.market, facility, book, work.at), message.season, old
    )
    await store.save_seasons(work.db, {key: file})
    if old.recount and file.recount:
        work.continue_with(message)
    if seasons.owes_more(old, file):
        await _reassess(work, message.facility)


def _pass_on(work: Work, code: str, day: date, readings: MeterDay) -> Metered:
    """Show a day's summary to its owner, and give refunds the few facilities' readings that it needs."""
    facility = work.market.facilities.get(code)
    then = facility.on(day) if facility else None
    metered = Metered.of(readings, then)
    summary = metering.summary(code, then.participant if then else None, day, metered)
    if summary.intervals or readings.has_readings():
        work.show(summary)
    else:
        work.hide(MeteringRow, summary.key())
    if then and then.kind is FacilityKind.DEMAND_SIDE_PROGRAMME:
        work.send(
            LoadReadings(participant=then.participant, facility=code, day=day, mwh=tuple(metered.energy))
        )
    return metered


async def _observe(
    work: Work, changed: Mapping[str, Mapping[date, Metered]], books: Mapping[str, Casebook]
) -> set[str]:
    """Bring their seasons up to date. Gives the facilities that owe a duty again."""
    by_season: dict[store.SeasonKey, dict[date, Metered]] = {}
    for code, days in changed.items():
        for day, metered in days.items():
            by_season.setdefault((code, season_of(day)), {})[day] = metered
    files = await store.seasons(work.db, by_season)
    facilities = work.market.facilities
    watched = {
        (code, season): Case(work.market, facilities[code], books.get(code) or Casebook(), work.at)
        for (code, season), file in files.items()
        if file.tally.terms or file.recount  # only while the facility must be verified in it
    }
    observers = {key: seasons.observer_of(work, case, key[1]) for key, case in watched.items()}
    neighbours = await seasons.neighbours(work, [(observers[key], by_season[key]) for key in watched])
    owing = set()
    for (key, case), beside in zip(watched.items(), neighbours, strict=True):
        old = files[key]
        files[key] = await seasons.after_readings(
            work, case, observers[key], old, changed=by_season[key], beside=beside
        )
        if seasons.owes_more(old, files[key]):
            owing.add(case.code)
    await store.save_seasons(work.db, files)
    return owing

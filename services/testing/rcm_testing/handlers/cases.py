"""The one path by which a facility's casebook changes: open it, apply a rule, and conclude."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from rcm_contracts.base import Message
from rcm_contracts.calendar import capacity_year
from rcm_contracts.facilities import Facility, days_changed
from rcm_contracts.obligations import Obligation
from rcm_contracts.readings import DispatchRecorded
from rcm_contracts.registry import OutageRecorded, SetLimits
from rcm_contracts.testing import DispatchRow, Span
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.handlers import slices
from rcm_testing.handlers.seasons import after_anything_else, metered, show_changes
from rcm_testing.rules import assessment, dispatch, duties, news, ownership, released, seasons
from rcm_testing.rules.case import Case
from rcm_testing.rules.casebook import Casebook
from rcm_testing.rules.ledger import Ledger
from rcm_testing.store import SeasonFile


class Reassess(Message):
    """Time, or readings that came with no time, may have decided something about a facility."""

    facility: str


class Recheck(Message):
    """Compare an earlier Capacity Year's results with today's data, and then those of the year before."""

    facility: str
    capacity_year: int


@dataclass(frozen=True)
class Opened:
    case: Case
    stored: Casebook
    ledger: Ledger
    seasons: Mapping[str, SeasonFile]

    @property
    def duties(self) -> dict[str, Obligation]:
        ledgers = [self.ledger, *(file.results for file in self.seasons.values())]
        return {key: duty for ledger in ledgers for key, duty in ledger.duties.items()}


async def open_case(work: Work, facility: Facility) -> Opened:
    """Only the results of this Capacity Year and the last are in hand, however many there have been."""
    book, ledger = await store.casebook(work.db, facility.facility)
    files = await store.seasons_of(work.db, facility.facility)
    case = Case(work.market, facility, book, work.at)
    if released.is_format_1(book):
        case = released.adopt(case, ledger.duties.values())
    year = capacity_year(case.today)
    return Opened(replace(case, years=frozenset({year - 1, year})), book, ledger, files)


async def with_data(work: Work, case: Case, *more: Span) -> Case:
    """With the readings of its tests, and the outages over its tests, its dispatches and any other spans."""
    wanted = sorted(assessment.days_needed(case) - case.days.keys())
    stored = await store.days(work.db, [(case.code, day) for day in wanted])
    days = metered({day: stored.get((case.code, day), "") for day in wanted}, case.registered)
    spans: list[Span] = [*case.book.tests.values(), *case.book.dispatches.values(), *more]
    return replace(case, days={**case.days, **days}, outages=await store.outages(work.db, case.code, spans))


def with_observations(case: Case, files: Mapping[str, SeasonFile]) -> Case:
    rows = (row for season, file in files.items() for row in seasons.observations(case, season, file.tally))
    return replace(case, observations={row.id: row for row in rows})


async def conclude(work: Work, opened: Opened, case: Case) -> Case:
    case = assessment.assess(await with_data(work, case))
    while not assessment.days_needed(case) <= case.days.keys():  # a dispatch has become a test
        case = assessment.assess(await with_data(work, case))
    files = await after_anything_else(work, case, opened.seasons)
    ledger = show_changes(work, opened.ledger, ownership.rows(case), duties.of_facility(case))
    if case.book != opened.case.book:
        _tell(work, opened.case, with_observations(case, files))
    if (case.book, ledger) != (opened.stored, opened.ledger):
        await store.save_casebook(work.db, case.code, case.book, ledger)
    if due := duties.next_look(case, replace(opened, ledger=ledger, seasons=files).duties.values()):
        await work.schedule(f"next/{case.code}", due, Reassess(facility=case.code))
    return case


def _tell(work: Work, before: Case, after: Case) -> None:
    for message in news.news(before, after):
        work.send(message)
    for test in news.newly_flagged(before, after):
        description = f"Test {test.id} of {test.facility} is flagged: {test.why_flagged}."
        work.note_effect("test_flagged", test.id, test.participant, description)


async def bring_up_to_date(work: Work, facility: Facility) -> Case:
    opened = await open_case(work, facility)
    return await conclude(work, opened, opened.case)


def _recheck_before(work: Work, case: Case) -> None:
    years = {capacity_year(test.day) for test in case.book.tests.values() if test.determined_at}
    if earlier := [year for year in years if case.years and year < min(case.years)]:
        work.continue_with(Recheck(facility=case.code, capacity_year=max(earlier)))


async def reassess(work: Work, message: Reassess) -> None:
    if facility := work.market.facilities.get(message.facility):
        _recheck_before(work, await bring_up_to_date(work, facility))


async def recheck(work: Work, message: Recheck) -> None:
    slices.resume(work)
    if facility := work.market.facilities.get(message.facility):
        opened = await open_case(work, facility)
        case = replace(opened.case, years=frozenset({message.capacity_year}))
        _recheck_before(work, await conclude(work, opened, case))


async def follow_register(work: Work, before: Facility | None, after: Facility) -> None:
    """A facility has been registered or changed, or the holidays or parameters have changed."""
    opened = await open_case(work, after)
    case = await conclude(work, opened, opened.case)
    if case.book.limits and not after.limits and case.book.limits == opened.case.book.limits:
        work.send(SetLimits(facility=case.code, limits=case.book.limits))  # it has been registered again
    moved = days_changed(before, after, "participant")
    dispatches = case.book.dispatches.values()
    send_dispatches(work, after, [d for d in dispatches if any(map(dispatch.days_of(d).overlaps, moved))])
    if before is None or before.model_copy(update={"limits": after.limits}) != after:
        _recheck_before(work, case)


async def cancel_duties(work: Work, facility: str) -> None:
    """An undo has removed it. What people did stays on record, for when it is registered again."""
    book, ledger = await store.casebook(work.db, facility)
    cancelled = show_changes(work, Ledger(duties=ledger.duties), ()).duties
    if cancelled != ledger.duties:
        await store.save_casebook(work.db, facility, book, ledger.model_copy(update={"duties": cancelled}))


def send_dispatches(work: Work, facility: Facility, dispatches: Collection[DispatchRow]) -> None:
    for whole in dispatches:
        for part in dispatch.by_owner(facility, whole):
            fields = part.model_dump(include=set(DispatchRecorded.model_fields))
            work.send(DispatchRecorded.model_validate(fields))


async def record_outage(work: Work, outage: OutageRecorded) -> None:
    span = Span(start=outage.start, intervals=outage.intervals)
    change = store.remove_outage if outage.withdrawn else store.add_outage
    await change(work.db, outage.facility, outage.kind, span)
    book, _ = await store.casebook(work.db, outage.facility)
    affected: list[Span] = [*book.tests.values(), *book.dispatches.values()]
    facility = work.market.facilities.get(outage.facility)
    # Outages come by the thousand, and hardly any touches a test.
    if facility and any(map(span.overlaps, affected)):
        await bring_up_to_date(work, facility)

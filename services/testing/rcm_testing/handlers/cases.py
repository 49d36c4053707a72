"""The one path by which a facility's casebook changes: open it, apply a rule, and conclude."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from rcm_contracts.base import Command, Message, Role
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, Refused
from rcm_contracts.readings import DispatchRecorded, RecordDispatch
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.testing import Span
from rcm_contracts.testing_commands import ScheduleTest
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.handlers.seasons import after_anything_else, metered, show_changes
from rcm_testing.rules import assessment, dispatch, duties, scheduling, seasons
from rcm_testing.rules.case import Case, Ruling
from rcm_testing.rules.ledger import Ledger
from rcm_testing.rules.news import news
from rcm_testing.store import SeasonFile

C = TypeVar("C", bound=Command)


class Reassess(Message):
    """Time, or readings that came with no time, may have decided something about a facility."""

    facility: str


@dataclass(frozen=True)
class Opened:
    case: Case
    ledger: Ledger
    seasons: Mapping[str, SeasonFile]


async def _open(work: Work, facility: Facility) -> Opened:
    book, ledger = await store.casebook(work.db, facility.facility)
    files = await store.seasons_of(work.db, facility.facility)
    return Opened(await _with_days(work, Case(work.market, facility, book, work.at)), ledger, files)


async def _with_days(work: Work, case: Case) -> Case:
    keys = [(case.code, day) for day in assessment.days_needed(case.book) if day not in case.days]
    stored = {day: text for (_, day), text in (await store.days(work.db, keys)).items()}
    return replace(case, days={**case.days, **metered(stored, case.registered)})


def _with_observations(case: Case, files: Mapping[str, SeasonFile]) -> Case:
    rows = (row for season, file in files.items() for row in seasons.observations(case, season, file.tally))
    return replace(case, observations={row.id: row for row in rows})


async def _conclude(work: Work, opened: Opened, case: Case) -> None:
    case = assessment.assess(await _with_days(work, case))
    files = await after_anything_else(work, case, opened.seasons)
    ledger = show_changes(work, opened.ledger, case.book.rows(), duties.of_facility(case))
    if case.book != opened.case.book:
        for message in news(opened.case, _with_observations(case, files)):
            work.send(message)
    if ledger != opened.ledger:
        await store.save_casebook(work.db, case.code, case.book, ledger)
    ledgers = [ledger, *(file.results for file in files.values())]
    if due := duties.next_look(case, (duty for each in ledgers for duty in each.duties.values())):
        await work.schedule(f"next/{case.code}", due, Reassess(facility=case.code))


async def bring_up_to_date(work: Work, facility: Facility) -> None:
    opened = await _open(work, facility)
    await _conclude(work, opened, opened.case)


async def reassess(work: Work, message: Reassess) -> None:
    if facility := work.market.facilities.get(message.facility):
        await bring_up_to_date(work, facility)


async def follow_register(work: Work, before: Facility | None, after: Facility | None) -> None:
    """A facility has been registered, changed or removed, or the holidays or parameters have changed."""
    if after:
        await bring_up_to_date(work, after)


async def _facility_of(work: Work, command: Command) -> Facility:
    """The one that a command names or is about. To a participant, another's records do not exist."""
    owner = work.sender if work.request.sender.role is Role.PARTICIPANT else None
    key = command.about()
    if key is None:
        return work.market.facility(command.routing_key() or "", owner=owner)
    # An observation is in no casebook, and its id starts with its facility.
    facility = work.market.facilities.get(await store.facility_with(work.db, key) or key.partition("/")[0])
    if facility is None or owner not in (None, facility.participant):
        raise Refused("not_found", f"Nothing is recorded as {key}.")
    return facility


def ruled_by(rule: Callable[[Case, C], Ruling]) -> Callable[[Work, C], Awaitable[Outcome]]:
    """The handler of a command about one facility."""

    async def handle(work: Work, command: C) -> Outcome:
        opened = await _open(work, await _facility_of(work, command))
        case = replace(_with_observations(opened.case, opened.seasons), number=work.request.number)
        if isinstance(command, ScheduleTest | RecordDispatch):
            span = Span(start=command.start, intervals=command.intervals)
            case = replace(case, outages=await store.outages(work.db, case.code, span))
        ruling = rule(case, command)
        await _conclude(work, opened, ruling.case)
        return ruling.outcome

    return handle


async def record_dispatch(work: Work, command: RecordDispatch) -> Outcome:
    outcome = await ruled_by(dispatch.record)(work, command)
    owner = work.market.facility(command.facility).participant
    work.send(DispatchRecorded(participant=owner, **dict(command)))
    return outcome


async def record_outage(work: Work, outage: OutageRecorded) -> None:
    span = Span(start=outage.start, intervals=outage.intervals)
    if outage.withdrawn:
        await store.remove_outage(work.db, outage.facility, outage.kind, span)
        return
    await store.add_outage(work.db, outage.facility, outage.kind, span)
    book, _ = await store.casebook(work.db, outage.facility)
    affected: list[Span] = [*book.tests.values(), *book.dispatches.values()]
    # Outages come by the thousand, and hardly any touches a test.
    if any(map(span.overlaps, affected)):
        opened = await _open(work, work.market.facilities[outage.facility])
        await _conclude(work, opened, scheduling.note_outage(opened.case, outage.kind, span))

"""Commands about one facility: whose they are, and the rule that each is put to."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from rcm_contracts.base import Command, Role
from rcm_contracts.calendar import capacity_year
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, Refused
from rcm_contracts.readings import RecordDispatch
from rcm_contracts.testing import Span
from rcm_contracts.testing_commands import ScheduleTest, WaiveDuty
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.handlers import cases, market
from rcm_testing.rules import dispatch, obligations, ownership, waivers
from rcm_testing.rules.case import Case, Ruling

C = TypeVar("C", bound=Command)


async def _facility_with(work: Work, key: str) -> Facility | None:
    # An observation is in no casebook, and its id starts with its facility.
    code = await store.facility_with(work.db, key) or key.partition("/")[0]
    return work.market.facilities.get(code) if work.owns(code) else None


async def _facility_of(work: Work, command: Command, sender: str | None) -> Facility:
    key = command.about()
    if key is None:
        return work.market.facility(command.routing_key() or "", owner=sender)
    facility = await _facility_with(work, key)
    if facility is None:
        raise Refused("not_found", f"Nothing is recorded as {key}.")
    return facility


async def _decide(work: Work, rule: Callable[[Case, C], Ruling], command: C) -> Ruling:
    sender = work.sender if work.request.sender.role is Role.PARTICIPANT else None
    opened = await cases.open_case(work, await _facility_of(work, command, sender))
    case = cases.with_observations(ownership.follow(opened.case), opened.seasons)
    if sender:
        ownership.refuse_unless_owner(case, command, sender)
    spans: list[Span] = [test for test in case.book.tests.values() if test.id == command.about()]
    if isinstance(command, ScheduleTest | RecordDispatch):
        spans.append(Span(start=command.start, intervals=command.intervals))
    years = frozenset({*(case.years or ()), *(capacity_year(span.day) for span in spans)})
    case = await cases.with_data(work, replace(case, number=work.request.number, years=years), *spans)
    ruling = rule(case, command)
    return Ruling(await cases.conclude(work, opened, ruling.case), ruling.outcome)


def ruled_by(rule: Callable[[Case, C], Ruling]) -> Callable[[Work, C], Awaitable[Outcome]]:
    """The handler of a command about one facility."""

    async def handle(work: Work, command: C) -> Outcome:
        return (await _decide(work, rule, command)).outcome

    return handle


async def record_dispatch(work: Work, command: RecordDispatch) -> Outcome:
    case, outcome = await _decide(work, dispatch.record, command)
    span = Span(start=command.start, intervals=command.intervals)
    cases.send_dispatches(work, case.registered, list(filter(span.overlaps, case.book.dispatches.values())))
    return dispatch.naming_its_test(case, span, outcome)


async def waive_duty(work: Work, command: WaiveDuty) -> Outcome:
    facility = await _facility_with(work, obligations.subject_of(command.obligation))
    opened = await cases.open_case(work, facility) if facility else None
    if opened is None or command.obligation not in opened.duties:
        return await market.waive(work, command)
    waived, outcome = waivers.decide(opened.case.book.waivers, opened.duties[command.obligation], command)
    await cases.conclude(work, opened, opened.case.record(waivers=waived))
    return outcome

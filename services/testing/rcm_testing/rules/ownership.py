"""A facility's record stays with it. Each row is the owner's of its day, who alone may act on it."""

from collections.abc import Iterator
from datetime import date

from rcm_contracts.base import Command, OwnRow, Row
from rcm_contracts.calendar import DAY, season_days, trading_day, year_start
from rcm_contracts.facilities import Limit
from rcm_contracts.outcomes import Refused
from rcm_contracts.paperwork import CurveSubmissionRow, SubmitCurve
from rcm_contracts.testing import DispatchRow, ReviewRow, Span
from rcm_contracts.testing_commands import NotifyActivation
from rcm_contracts.timeline import DayRange
from rcm_testing.rules import dispatch
from rcm_testing.rules.case import Case


def follow(case: Case) -> Case:
    for row, owner in list(_owners(case)):
        case = case.revise(row, participant=owner)
    limited = {test.id: _limited_owners(case, test.limits) for test in case.book.tests.values() if test.limit}
    return case if limited == case.book.limited_owners else case.record(limited_owners=limited)


def rows(case: Case) -> Iterator[Row]:
    for row in case.book.rows():
        if isinstance(row, DispatchRow):
            yield from dispatch.by_owner(case.registered, row)
        else:
            yield row


def _owners(case: Case) -> Iterator[tuple[OwnRow, str]]:
    book, owner = case.book, case.owner
    yield from ((row, owner(row.day)) for row in book.tests.values())
    yield from ((row, owner(row.day)) for row in book.activations.values())
    yield from ((row, owner(row.day)) for row in book.dispatches.values())
    yield from ((row, owner(trading_day(row.requested_at))) for row in book.retests.values())
    yield from ((row, _reviewed_owner(case, row)) for row in book.reviews.values())
    yield from ((row, owner(curve_day(case, row))) for row in book.curve_submissions.values())
    yield from ((row, owner(row.effective)) for row in book.consultations.values())
    yield from ((row, owner(case.today)) for row in book.temperature_sources.values())
    yield from ((row, owner(trading_day(row.time))) for row in book.calibrations.values())


def _reviewed_owner(case: Case, review: ReviewRow) -> str:
    if test := case.book.tests.get(review.test):
        return case.owner(test.day)
    # An observation's id is its facility, season and fuel, and a season may have several owners.
    owners = case.registered.owners(DayRange(*season_days(review.test.split("/")[1])))
    return review.participant if review.participant in owners else owners[-1]


def curve_day(case: Case, curve: CurveSubmissionRow | SubmitCurve) -> date:
    """The first day of its season, or the day of the change that it was consulted on."""
    if curve.season:
        return season_days(curve.season)[0]
    consultation = case.book.consultations.get(curve.consultation or "")
    return consultation.effective if consultation else case.today


def _limited_owners(case: Case, own: tuple[Limit, ...]) -> tuple[str, ...]:
    first = own[0]
    successors = [
        limit.effective
        for limit in case.book.limits
        if (limit.kind, limit.fuel) == (first.kind, first.fuel) and limit.effective > own[-1].effective
    ]
    end = min([*successors, year_start(first.capacity_year + 1)])
    return tuple(case.registered.owners(DayRange(first.effective, end)))


def refuse_unless_owner(case: Case, command: Command, sender: str) -> None:
    """To a participant, another's records do not exist."""
    if key := command.about():
        row = case.observations.get(key) or next((row for row in case.book.rows() if row.key() == key), None)
        if row is None or sender not in row.audience():
            raise Refused("not_found", f"Nothing is recorded as {key}.")
        return
    for days, owner in case.registered.timeline("participant").spans(_days_concerned(case, command)):
        if owner != sender:
            raise Refused("forbidden", f"{case.code} is not registered to {sender} {days}.")


def _days_concerned(case: Case, command: Command) -> DayRange:
    if isinstance(command, NotifyActivation):
        return dispatch.days_of(Span(start=command.start, intervals=command.intervals))
    day = curve_day(case, command) if isinstance(command, SubmitCurve) else case.today
    return DayRange(day, day + DAY)

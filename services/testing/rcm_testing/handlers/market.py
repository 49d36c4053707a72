"""Announcements and reports. They concern no one facility, so one lane keeps them for all."""

from rcm_contracts.base import Message
from rcm_contracts.calendar import day_start, trading_day
from rcm_contracts.outcomes import Outcome, done
from rcm_contracts.paperwork import MARKET, AnnounceScheduling, PublishTestReport, SchedulingAnnounced
from rcm_contracts.standing import Holiday, StandingChanged
from rcm_contracts.testing_commands import WaiveDuty
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.handlers.seasons import show_changes
from rcm_testing.rules import publication, waivers


class QuarterBegan(Message):
    """Seasons begin with quarters, so this one timer raises both kinds of duty."""


async def refresh(work: Work, met: str | None = None) -> None:
    board = await store.noticeboard(work.db) or publication.Noticeboard(since=work.at)
    if met:
        board = board.with_met(met, work.at)
    ledger = show_changes(
        work, board.ledger, (), publication.duties(board, work.at, work.market.business_days)
    )
    await store.save_noticeboard(work.db, board.model_copy(update={"ledger": ledger}))
    _, next_quarter = publication.quarter_days(publication.quarter_of(trading_day(work.at)))
    await work.schedule("quarter", day_start(next_quarter), QuarterBegan())


async def quarter_began(work: Work, _: QuarterBegan) -> None:
    await refresh(work)


async def follow_holidays(work: Work, change: StandingChanged) -> None:
    if work.owns(MARKET) and change.about(Holiday):
        await refresh(work)


async def waive(work: Work, command: WaiveDuty) -> Outcome:
    board = await store.noticeboard(work.db) or publication.Noticeboard(since=work.at)
    duty = board.ledger.duties.get(command.obligation) if work.owns(MARKET) else None
    waived, outcome = waivers.decide(board.waivers, duty, command)
    await store.save_noticeboard(work.db, board.model_copy(update={"waivers": waived}))
    await refresh(work)
    return outcome


async def correct_reports(work: Work) -> None:
    """Format 1 published each test's kind, and private notes as delays."""
    board = await store.noticeboard(work.db) if work.owns(MARKET) else None
    if board and board.reported:
        books = (await store.casebooks(work.db)).values()
        work.show(*(publication.report(quarter, books, at) for quarter, at in board.reported.items()))


async def announce(work: Work, command: AnnounceScheduling) -> Outcome:
    announcement = publication.announce(command, work.at)
    work.show(announcement)
    work.send(SchedulingAnnounced(subject=command.season, announcement=announcement))
    await refresh(work, met=command.season)
    return done(f"Every participant is told that scheduling for {command.season} begins on {command.begins}.")


async def publish(work: Work, command: PublishTestReport) -> Outcome:
    if not command.preview:
        publication.refuse_until_ended(command.quarter, work.at)
    report = publication.report(command.quarter, (await store.casebooks(work.db)).values(), work.at)
    if command.preview:
        return Outcome(ok=True, message="Nothing has been published.", result={"text": report.text})
    work.show(report)
    await refresh(work, met=command.quarter)
    return done(f"The report for {command.quarter} is published.")

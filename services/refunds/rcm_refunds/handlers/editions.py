"""Issuing statements: when a month ends, and when a change to an ended month is complete.

One request can change a statement through many messages, so a change only marks an edition as due. The
lane then asks for a tick, which the gateway sends once nothing more is on its way.
"""

from rcm_contracts.calendar import LAST_YEAR, capacity_year, first_day
from rcm_contracts.delivery import SEQUENCER, Tick
from rcm_refunds import store
from rcm_refunds.handlers import statements
from rcm_refunds.handlers.statements import ROLLBACK_TIMER, StatementDue
from rcm_refunds.rules.statements import Statement, describe_revision
from rcm_runtime.work import DAWN, Work

EDITIONS_A_TICK = 200


async def finish(work: Work) -> None:
    """End a transaction by working out what is stale, and asking for a tick if an edition is due."""
    await statements.restate(work)
    if work.state.next_due != DAWN and await store.has_editions_due(work):
        work.state.next_due = DAWN


async def inputs_complete(work: Work, tick: Tick) -> None:
    """An older gateway's tick does not say how far the inputs are complete, so it releases every edition."""
    if work.cause.source != SEQUENCER:
        return  # a tick that a lane sends itself says nothing of its inputs
    # A statement that changed earlier in this transaction must wait for the next tick.
    await statements.restate(work)
    if work.state.held:
        return
    for participant, month in await store.take_editions_due(work, tick.complete_through, EDITIONS_A_TICK):
        # Each has a timer of its own, so that one which fails does not stop the others.
        await statements.schedule(work, participant, month, work.at)


async def statement_due(work: Work, due: StatementDue) -> None:
    await statements.restate(work)
    participant, month = due.participant, due.month
    if work.state.held:
        await statements.schedule(work, participant, month, work.at)
    elif await store.is_edition_due(work, participant, month):
        await statements.schedule(work, participant, month, work.state.clock + ROLLBACK_TIMER)
    else:
        of_year = await store.statements_of(work, participant, capacity_year(first_day(month)))
        await _issue_if_due(work, of_year[month])


async def _issue_if_due(work: Work, statement: Statement) -> None:
    if statement.is_news and work.at >= statement.month_ends:
        await _issue(work, statement)
        return
    if statement.requests:
        # They led to no notice, so they are not the cause of the next one.
        await store.save(work, statement.model_copy(update={"requests": ()}))
    # No clock reaches the end of the calendar's last month.
    if statement.is_news and statement.month_ends.year <= LAST_YEAR:
        await statements.schedule(work, statement.participant, statement.month, statement.month_ends)


async def _issue(work: Work, statement: Statement) -> None:
    issued, event = statement.issued(work.at)
    await statements.replace(work, statement, issued)
    for request in event.requests:
        with work.caused_by(request):
            work.note_effect("statement_revised", issued.month, issued.participant, describe_revision(event))
    with work.caused_by(statement.caused_by):
        work.send(event)

"""Working out stale statements again, and showing what changed."""

import asyncio
import hashlib
from datetime import datetime, timedelta

from rcm_contracts.base import Message
from rcm_contracts.refunds import RefundLine
from rcm_contracts.standing import Market
from rcm_refunds import store
from rcm_refunds.rules.charges import Charge
from rcm_refunds.rules.months import charge_month
from rcm_refunds.rules.statements import Statement, restated
from rcm_runtime.work import Work

# A slice ends with the first Capacity Year to reach this, so a year's caps always agree with its lines.
MONTHS_A_SLICE = 24
# An edition that is due also has a timer. Only an older release acts on that, after a rollback.
ROLLBACK_TIMER = timedelta(hours=1)


class RestateRest(Message):
    """More months are stale than one transaction should work out."""

    essential = True


class StatementDue(Message):
    """A timer: issue this statement if its month has ended and it differs from its last edition."""

    participant: str
    month: str


async def restate(work: Work, market: Market | None = None) -> None:
    """Runs once a transaction, so that a file of outages prices each month once, not once a record.

    While any month is left for a later slice the lane is held, so no statement is issued.
    """
    room = MONTHS_A_SLICE
    while not work.state.held and (stale := await store.next_stale_year(work)):
        if room > 0:
            priced = await _restate_year(work, market or work.market, *stale)
            room -= max(priced, 1)
        else:
            work.hold()
            work.continue_with(RestateRest())


async def restate_rest(work: Work, _: RestateRest) -> None:
    work.release()
    await restate(work)


async def _restate_year(work: Work, market: Market, participant: str, year: int) -> int:
    """Only stale months are priced again, but any month's cap may move with them. Gives how many were."""
    stale = await store.take_stale(work, participant, year)
    statements = await store.statements_of(work, participant, year)
    charges = {
        month: await _price_month(work, market, participant, month) for month in sorted(stale.to_price)
    }
    for after in restated(market, list(statements.values()), charges, stale.requests):
        before = statements[after.month]
        if after != before:
            await replace(work, before, after)
        if after.amounts != before.amounts:
            await store.mark_edition_due(work, after)
            await schedule(work, participant, after.month, work.state.clock + ROLLBACK_TIMER)
    return len(charges)


async def _price_month(work: Work, market: Market, participant: str, month: str) -> tuple[Charge, ...]:
    recorded = await store.recorded_in(work, participant, month)
    # A fleet's month can be tens of thousands of lines, and the consumer must go on sending heartbeats.
    charges, lines = await asyncio.to_thread(charge_month, market, participant, recorded)
    by_key = {line.key(): line for line in lines}
    digests = {key: _digest(line) for key, line in by_key.items()}
    shown = await store.swap_digests(work, participant, month, digests)
    work.show(*(line for key, line in by_key.items() if shown.get(key) != digests[key]))
    for key in sorted(shown.keys() - digests.keys()):
        work.hide(RefundLine, key)
    return tuple(charges)


async def replace(work: Work, before: Statement, after: Statement) -> None:
    await store.save(work, after)
    work.replace_rows(before.rows().values(), after.rows().values())


async def schedule(work: Work, participant: str, month: str, due: datetime) -> None:
    await work.schedule(f"{participant}/{month}", due, StatementDue(participant=participant, month=month))


def _digest(line: RefundLine) -> str:
    return hashlib.blake2b(line.model_dump_json().encode(), digest_size=12).hexdigest()

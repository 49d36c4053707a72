"""Working out stale statements again, showing what changed, and issuing them."""

import asyncio
import hashlib
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from rcm_contracts.base import Message
from rcm_contracts.calendar import LAST_YEAR, capacity_year, first_day
from rcm_contracts.refunds import RefundLine
from rcm_refunds import store
from rcm_refunds.rules.charges import Charge
from rcm_refunds.rules.months import charge_month
from rcm_refunds.rules.statements import Statement
from rcm_refunds.rules.years import refunds_of_year
from rcm_runtime.work import Work


class StatementDue(Message):
    """A timer: issue this statement if its month has ended and it still has news."""

    participant: str
    month: str


async def restate(work: Work) -> None:
    """Runs once a transaction, so that a file of outages prices each month once, not once a record."""
    stale: dict[tuple[str, int], list[str]] = defaultdict(list)
    for participant, month in await store.take_stale(work):
        stale[participant, capacity_year(first_day(month))].append(month)
    for (participant, year), months in stale.items():
        await _restate_year(work, participant, year, months)


async def statement_due(work: Work, due: StatementDue) -> None:
    # What arrived earlier in this transaction belongs in the notice.
    await restate(work)
    statements = await store.statements_of(work, due.participant, capacity_year(first_day(due.month)))
    statement = statements[due.month]
    if not statement.is_news:
        return
    if work.at < statement.month_ends:
        # No clock reaches the end of the calendar's last month.
        if statement.month_ends.year <= LAST_YEAR:
            await _schedule(work, statement, statement.month_ends)
        return
    issued, event = statement.issued(work.at)
    await _replace(work, statement, issued)
    work.send(event)


async def _restate_year(work: Work, participant: str, year: int, stale: Collection[str]) -> None:
    """Only stale months are priced again, but any month's cap may move with them."""
    statements = await store.statements_of(work, participant, year)
    charges = {month: statement.charges for month, statement in statements.items()}
    for month in stale:
        charges[month] = await _price_month(work, participant, month)
    refunds = refunds_of_year(work.market, participant, year, charges)
    for month, before in statements.items():
        after = before.model_copy(update={"charges": charges[month], "refunds": tuple(refunds[month])})
        if after != before:
            await _replace(work, before, after)
        if after.amounts != before.amounts:
            # Streamed readings bring no time, so ask the gateway whether the month has ended.
            await _schedule(work, after, None)


async def _price_month(work: Work, participant: str, month: str) -> tuple[Charge, ...]:
    recorded = await store.recorded_in(work, participant, month)
    # A fleet's month can be tens of thousands of lines, and the consumer must go on sending heartbeats.
    charges, lines = await asyncio.to_thread(charge_month, work.market, participant, recorded)
    by_key = {line.key(): line for line in lines}
    digests = {key: _digest(line) for key, line in by_key.items()}
    shown = await store.swap_digests(work, participant, month, digests)
    work.show(*(line for key, line in by_key.items() if shown.get(key) != digests[key]))
    for key in sorted(shown.keys() - digests.keys()):
        work.hide(RefundLine, key)
    return tuple(charges)


async def _replace(work: Work, before: Statement, after: Statement) -> None:
    await store.save(work, after)
    shown, rows = before.rows(), after.rows()
    work.show(*(row for key, row in rows.items() if shown.get(key) != row))
    for key, row in shown.items():
        if key not in rows:
            work.hide(type(row), key)


async def _schedule(work: Work, statement: Statement, due: datetime | None) -> None:
    timer = StatementDue(participant=statement.participant, month=statement.month)
    await work.schedule(f"{statement.participant}/{statement.month}", due, timer)


def _digest(line: RefundLine) -> str:
    return hashlib.blake2b(line.model_dump_json().encode(), digest_size=12).hexdigest()

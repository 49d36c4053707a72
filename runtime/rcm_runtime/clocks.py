"""Comparing this machine's clock with the database's. Every replica is a witness to what the time is."""

from datetime import UTC, datetime

from rcm_contracts.delivery import ClockCheck
from rcm_runtime.database import Pool


def compared(database: datetime, before: datetime, after: datetime) -> ClockCheck:
    """The least difference that the round trip cannot explain, so that a slow answer disputes nothing."""
    own = min(max(database, before), after)
    return ClockCheck(database_time=database, seconds_ahead=(own - database).total_seconds())


async def check_clock(pool: Pool) -> ClockCheck:
    before = datetime.now(UTC)
    database = await pool.fetchval("SELECT clock_timestamp()")
    return compared(database, before, datetime.now(UTC))

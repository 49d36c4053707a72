"""Each replica's last word on its clock. Gateways write their own, and the other services' from receipts."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from pydantic import TypeAdapter

from rcm_contracts.delivery import ClockCheck, Receipt
from rcm_runtime.database import Connection, Pool
from rcm_runtime.work import LaneState

# How long a gateway that has gone quiet may still come back with commands in hand.
REMEMBERED = timedelta(minutes=2)

_READ = """
    SELECT clock_timestamp(), (SELECT state FROM lanes WHERE lane = $1), (
        SELECT coalesce(json_agg(clocks), '[]') FROM clocks
        WHERE database_time BETWEEN now() - $2::interval AND now() + $2::interval
    )
"""
_WRITE = """
    INSERT INTO clocks VALUES ($1, $2, $3, $4, $5)
    ON CONFLICT (replica) DO UPDATE SET database_time = $3, seconds_ahead = $4, journalled_to = $5
"""
_FORGET = "DELETE FROM clocks WHERE replica = $1 OR database_time < now() - interval '1 hour'"


class Witness(ClockCheck):
    replica: str
    service: str
    # A gateway has no command in hand that arrived before this.
    journalled_to: datetime | None = None


_WITNESSES = TypeAdapter(list[Witness])


async def read(db: Connection, lane: int) -> tuple[datetime, LaneState, list[Witness]]:
    """The database's time, a lane, and the witnesses. A leap leaves behind all that was said before it."""
    ((now, state, witnesses),) = await db.fetch(_READ, lane, REMEMBERED)
    return now, LaneState.model_validate_json(state), _WITNESSES.validate_json(witnesses)


async def write(pool: Pool, witnesses: Iterable[Witness]) -> None:
    rows = [(w.replica, w.service, w.database_time, w.seconds_ahead, w.journalled_to) for w in witnesses]
    if rows:
        await pool.executemany(_WRITE, rows)


def witnesses_in(receipts: Iterable[Receipt]) -> list[Witness]:
    return [Witness(**dict(r.clock), replica=r.replica, service=r.service) for r in receipts if r.clock]


async def forget(pool: Pool, replica: str) -> None:
    """A replica that has left, and any others that are long gone."""
    await pool.execute(_FORGET, replica)

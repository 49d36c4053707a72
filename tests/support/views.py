"""The gateway's views over a database alone, with the test storing rows in place of the services."""

from contextlib import asynccontextmanager
from datetime import datetime
from types import SimpleNamespace

from rcm_cli.embedded.stack import throwaway_settings
from rcm_contracts.base import Role
from rcm_contracts.calendar import AWST
from rcm_contracts.delivery import RowChange
from rcm_contracts.outcomes import Sender
from rcm_contracts.standing import Market
from rcm_contracts.topics import GATEWAY
from rcm_gateway.store import store_rows
from rcm_gateway.views.reading import Views
from rcm_gateway.workload import Workload
from rcm_runtime.database import open_pool
from rcm_runtime.migrate import prepare

NOW = datetime(2024, 1, 10, 9, tzinfo=AWST)


def reader(code=None):
    return Sender(role=Role.PARTICIPANT, participant=code) if code else Sender(role=Role.OPERATOR)


async def standing():
    return NOW, Market()


class StoredViews(Views):
    def __init__(self, pool):
        super().__init__(pool, standing, Workload(connections=8))
        self.pool = pool

    async def show(self, rows):
        await self._store(_change(r, audience=r.audience(), document=r.model_dump_json()) for r in rows)

    async def hide(self, rows):
        await self._store(map(_change, rows))

    async def _store(self, changes):
        async with self.pool.acquire() as db, db.transaction():
            await store_rows(SimpleNamespace(db=db, lane=1), list(changes), {})


def _change(row, **fields):
    return RowChange(view=row.view, key=row.key(), lane="allocations/0", **fields)


@asynccontextmanager
async def stored_views(ground):
    async with throwaway_settings(ground) as settings:
        pool = await open_pool(settings, GATEWAY.subject)
        try:
            await prepare(pool, GATEWAY, set_up=True)
            yield StoredViews(pool)
        finally:
            await pool.close()

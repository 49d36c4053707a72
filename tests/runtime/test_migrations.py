"""A release starts on the next one's schema, unless that would break it."""

import secrets

import pytest

from rcm_contracts.topics import REGISTRY
from rcm_runtime import migrate
from rcm_runtime.database import open_pool

ADD = "ALTER TABLE outages ADD COLUMN note text"
LATER_RELEASES = {
    (ADD,): True,
    ("ALTER TABLE outages ADD COLUMN n integer NOT NULL DEFAULT 0 CHECK (n >= 0)",): True,
    ("CREATE INDEX ON outages (kind)",): True,
    ("CREATE TABLE regions (name text PRIMARY KEY, size integer NOT NULL)",): True,
    ("ALTER TABLE outages ADD COLUMN note text NOT NULL",): False,
    ("ALTER TABLE outages DROP COLUMN starts",): False,
    ("ALTER TABLE outages RENAME COLUMN starts TO begins",): False,
    ("ALTER TABLE entries ALTER COLUMN summary TYPE varchar(9)",): False,
    ("ALTER TABLE outages ADD CHECK (starts < ends)",): False,
    ("CREATE UNIQUE INDEX ON outages (starts)",): False,
    ("-- breaking: kinds are now in capitals\nUPDATE outages SET kind = upper(kind)",): False,
    (ADD, "CREATE INDEX ON outages (note)"): False,
}


@pytest.mark.parametrize(("scripts", "starts"), LATER_RELEASES.items())
async def test_rollback_starts_only_one_additive_migration_behind(ground, monkeypatch, scripts, starts):
    name = f"later_{secrets.token_hex(4)}"
    await ground.postgres.execute(f"CREATE DATABASE {name}")
    known = migrate._migrations(REGISTRY.subject)
    later = known | {f"rcm_registry/999{n}_later.sql": script for n, script in enumerate(scripts)}
    async with await open_pool(ground.settings(name), REGISTRY.subject) as pool:
        with monkeypatch.context() as patch:
            patch.setattr(migrate, "_migrations", lambda _: later)
            await migrate.prepare(pool, REGISTRY, set_up=True)
        for set_up in (True, False):
            if starts:
                await migrate.prepare(pool, REGISTRY, set_up=set_up)
            else:
                with pytest.raises(migrate.NewerData, match="9990_later"):
                    await migrate.prepare(pool, REGISTRY, set_up=set_up)
        assert await pool.fetchval("SELECT count(*) FROM migrations") == len(later)

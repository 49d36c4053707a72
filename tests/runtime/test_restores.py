"""Which copies of a database are taken for a restore. Each cluster here is a fresh one."""

import shutil
from contextlib import asynccontextmanager

import asyncpg
import pytest

from rcm_cli.embedded.postgres import installation, postgres
from rcm_cli.embedded.processes import Child
from rcm_contracts.outcomes import Refused
from rcm_contracts.topics import REGISTRY
from rcm_runtime import migrate


@asynccontextmanager
async def cluster(folder):
    folder.mkdir(exist_ok=True)
    async with postgres(folder, folder, durable=False) as server:
        db = await asyncpg.connect(server.url())
        try:
            yield server.url(), db
        finally:
            await db.close()


async def run_tool(program, folder, *arguments):
    tool = Child(program, [installation() / "bin" / program, *arguments], folder / "tool.log", cwd=folder)
    assert await tool.finish(120) == 0, tool.log.read_text()


async def back_up(url, folder):
    await run_tool("pg_dump", folder, "--format=custom", "--file=market.dump", url)


async def restore(url, folder):
    await run_tool("pg_restore", folder, "--single-transaction", f"--dbname={url}", "market.dump")


async def is_taken_for_a_restore(db):
    try:
        await migrate.migrate(db, REGISTRY)
    except Refused as refusal:
        return refusal.outcome.reason == "restored"
    return False


async def migrate_without_mark(db, monkeypatch):
    """As far as the last release that had only the ledger's oid to go by."""
    scripts = {
        name: script for name, script in migrate._migrations("registry").items() if "_mark" not in name
    }
    with monkeypatch.context() as patch:
        patch.setattr(migrate, "_migrations", lambda _: scripts)
        await migrate.migrate(db, REGISTRY)


async def accept_as_the_last_release_did(db, schema):
    await db.execute(f"UPDATE {schema}.migrations SET home = tableoid")


@pytest.mark.parametrize("accept", [migrate.accept_restore, accept_as_the_last_release_did])
async def test_second_restore_is_noticed_though_its_oids_are_the_same(tmp_path, accept):
    async with cluster(tmp_path / "original") as (url, db):
        await migrate.migrate(db, REGISTRY)
        await back_up(url, tmp_path)
    oids = set()
    for name in ("first", "second"):
        async with cluster(tmp_path / name) as (url, db):
            await restore(url, tmp_path)
            oids.add(await db.fetchval("SELECT 'registry.migrations'::regclass::oid"))
            assert await is_taken_for_a_restore(db)
            await accept(db, "registry")
            assert not await is_taken_for_a_restore(db)
            await back_up(url, tmp_path)
    assert len(oids) == 1


async def test_dump_from_before_the_mark_is_still_noticed_and_then_gains_one(tmp_path, monkeypatch):
    async with cluster(tmp_path / "original") as (url, db):
        await migrate_without_mark(db, monkeypatch)
        await back_up(url, tmp_path)
    async with cluster(tmp_path / "restored") as (url, db):
        await restore(url, tmp_path)
        assert await is_taken_for_a_restore(db)
        await migrate.accept_restore(db, "registry")
        assert not await is_taken_for_a_restore(db)
        assert not await is_taken_for_a_restore(db)
        assert await db.fetchval("SELECT NOT breaking FROM registry.migrations WHERE name LIKE '%_mark.sql'")


async def test_upgrade_maintenance_and_a_physical_copy_are_no_restore(tmp_path, monkeypatch):
    async with cluster(tmp_path / "primary") as (_, db):
        await migrate_without_mark(db, monkeypatch)
        assert not await is_taken_for_a_restore(db)
        await db.execute("VACUUM (FULL, FREEZE) registry.migrations, registry.restore_mark")
        assert not await is_taken_for_a_restore(db)
    shutil.copytree(tmp_path / "primary", tmp_path / "standby")
    owner = (tmp_path / "primary" / "postgres").stat()
    for path in (tmp_path / "standby").rglob("*"):
        shutil.chown(path, owner.st_uid, owner.st_gid)
    async with cluster(tmp_path / "standby") as (_, db):
        assert await db.fetchval("SELECT count(mark) FROM registry.migrations")
        assert not await is_taken_for_a_restore(db)

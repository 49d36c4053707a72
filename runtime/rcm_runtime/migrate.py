"""Numbered SQL migrations: the runtime's, then the service's own."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files

from asyncpg import Record

from rcm_contracts.outcomes import Refused
from rcm_contracts.topics import Topic
from rcm_runtime import additive
from rcm_runtime.backoff import Backoff
from rcm_runtime.database import Connection, Pool

log = logging.getLogger(__name__)

# Restoring a dump usually gives the table a new oid. Two fresh clusters give the same, hence restore_mark.
_LEDGER = "CREATE TABLE migrations (name text PRIMARY KEY, home oid NOT NULL DEFAULT 'migrations'::regclass)"


class NewerData(RuntimeError):
    """The schema was migrated by a later release, further than one additive migration."""


def _migrations(schema: str) -> dict[str, str]:
    return {
        f"{package}/{script.name}": script.read_text("utf-8")
        for package in ("rcm_runtime", f"rcm_{schema}")
        if (folder := files(package) / "migrations").is_dir()
        for script in sorted(folder.iterdir(), key=lambda script: script.name)
        if script.name.endswith(".sql")
    }


def _last_of_each_package(names: Iterable[str]) -> set[str]:
    return set({name.partition("/")[0]: name for name in sorted(names)}.values())


async def _is_set_up(db: Connection, schema: str) -> bool:
    readable = """SELECT has_table_privilege(pg_class.oid, 'SELECT') FROM pg_class
                  WHERE relnamespace = to_regnamespace($1) AND relname = 'migrations'"""
    return bool(await db.fetchval(readable, schema))


async def _pending(db: Connection, schema: str) -> dict[str, str]:
    """The scripts still to run. It raises if this release must not touch the schema at all."""
    known = _migrations(schema)
    if not await _is_set_up(db, schema):
        return known
    # An older release's ledger lacks the last two columns until it is migrated.
    applied = await db.fetch(
        f"""SELECT name, home <> tableoid AS restored,
                   (to_jsonb(migrations) ->> 'breaking')::boolean AS breaking,
                   (to_jsonb(migrations) ->> 'mark')::uuid AS mark
            FROM {schema}.migrations"""
    )
    names = {row["name"] for row in applied}
    ahead = {row["name"]: row["breaking"] for row in applied if row["name"] not in known}
    if any(ahead.values()) or len(_last_of_each_package(ahead)) < len(ahead):
        raise NewerData(
            f"The {schema} schema has {', '.join(sorted(ahead))}: run the release that applied it."
        )
    if ahead:
        log.warning("running on a later release's schema", extra={"migrations": sorted(ahead)})
    if await _is_restored(db, schema, applied):
        raise Refused(
            "restored",
            f"The {schema} schema was restored from a backup, and Kafka may hold messages from after it. "
            "Stop every service and run 'rcm setup --restored'.",
        )
    return {name: script for name, script in known.items() if name not in names}


async def _is_restored(db: Connection, schema: str, ledger: Sequence[Record]) -> bool:
    if any(row["restored"] for row in ledger):
        return True
    accepted = {row["mark"] for row in ledger if row["mark"]}
    return bool(accepted) and await db.fetchval(f"SELECT mark FROM {schema}.restore_mark") not in accepted


async def migrate(db: Connection, topic: Topic) -> None:
    """Bring a service's schema up to date, all or nothing. Replicas that start together take turns."""
    schema = topic.subject
    async with db.transaction():
        await db.execute("SELECT pg_advisory_xact_lock(hashtext($1))", f"migrate {schema}")
        # IF NOT EXISTS would need a right on the database that a schema's owner may lack.
        if not await db.fetchval("SELECT to_regnamespace($1) IS NOT NULL", schema):
            await db.execute(f"CREATE SCHEMA {schema}")
        await db.execute(f"SET LOCAL search_path = {schema}")
        if not await _is_set_up(db, schema):
            await db.execute(_LEDGER)
        if pending := await _pending(db, schema):
            await _apply(db, pending)
        await db.execute(
            "INSERT INTO lanes SELECT generate_series(0, $1) ON CONFLICT DO NOTHING", topic.lanes - 1
        )


async def _apply(db: Connection, scripts: Mapping[str, str]) -> None:
    await db.execute(
        "ALTER TABLE migrations ADD COLUMN IF NOT EXISTS breaking boolean NOT NULL DEFAULT false"
    )
    for name, script in scripts.items():
        # No release may run further back than one migration, so only the last is worth a look.
        before = await additive.shape(db) if name in _last_of_each_package(scripts) else None
        await db.execute(script)
        is_additive = before is not None and additive.is_additive(script, before, await additive.shape(db))
        await db.execute("INSERT INTO migrations (name, breaking) VALUES ($1, $2)", name, not is_additive)


async def accept_restore(db: Connection, schema: str) -> None:
    """Record that Kafka now matches this database. A trigger on the ledger records the restore's mark."""
    if await _is_set_up(db, schema):
        await db.execute(f"UPDATE {schema}.migrations SET home = tableoid")


async def prepare(pool: Pool, topic: Topic, *, set_up: bool) -> None:
    """Return once the schema suits this release, by migrating it or by waiting for 'rcm setup' to."""
    backoff = Backoff()
    while True:
        async with pool.acquire() as db:
            if set_up:
                return await migrate(db, topic)
            if not await _pending(db, topic.subject):
                return None
        log.warning("waiting for 'rcm setup'", extra={"schema": topic.subject})
        await backoff.pause()

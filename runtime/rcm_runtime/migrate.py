"""Numbered SQL migrations: the runtime's, then the service's own."""

from importlib.resources import files

from rcm_contracts.topics import Topic
from rcm_runtime.database import Connection


class NewerData(RuntimeError):
    """The schema was migrated by a later release than this one."""


def _migrations(schema: str) -> dict[str, str]:
    return {
        f"{package}/{script.name}": script.read_text("utf-8")
        for package in ("rcm_runtime", f"rcm_{schema}")
        if (folder := files(package) / "migrations").is_dir()
        for script in sorted(folder.iterdir(), key=lambda script: script.name)
        if script.name.endswith(".sql")
    }


async def migrate(db: Connection, topic: Topic) -> None:
    """Bring a service's schema up to date, all or nothing. Replicas that start together take turns."""
    schema = topic.subject
    async with db.transaction():
        await db.execute("SELECT pg_advisory_xact_lock(hashtext($1))", f"migrate {schema}")
        # IF NOT EXISTS would need a right on the database that a service's own role lacks.
        if not await db.fetchval("SELECT to_regnamespace($1) IS NOT NULL", schema):
            await db.execute(f"CREATE SCHEMA {schema}")
        await db.execute(
            f"SET LOCAL search_path = {schema}; CREATE TABLE IF NOT EXISTS migrations (name text PRIMARY KEY)"
        )
        applied = {row["name"] for row in await db.fetch("SELECT name FROM migrations")}
        known = _migrations(schema)
        if unknown := sorted(applied - known.keys()):
            raise NewerData(f"The {schema} schema has {', '.join(unknown)}: run the release that applied it.")
        for name, script in known.items():
            if name not in applied:
                await db.execute(script)
                await db.execute("INSERT INTO migrations VALUES ($1)", name)
        await db.execute(
            "INSERT INTO lanes SELECT generate_series(0, $1) ON CONFLICT DO NOTHING", topic.lanes - 1
        )

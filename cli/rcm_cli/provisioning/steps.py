"""The steps of rcm setup. Each is safe to repeat."""

import os
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import asyncpg
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from rcm_cli.errors import Trouble
from rcm_cli.provisioning.acls import Acl, account, grant
from rcm_cli.provisioning.rewind import rewind, supersede_events
from rcm_cli.provisioning.roles import confine, passwords_in
from rcm_contracts.topics import ALL_TOPICS, EVENT_TOPICS, SERVICES
from rcm_runtime import broker, topic_checks
from rcm_runtime.database import Connection, Connector
from rcm_runtime.migrate import accept_restore, migrate
from rcm_runtime.settings import Settings


@asynccontextmanager
async def _administering(settings: Settings) -> AsyncIterator[tuple[Connection, AIOKafkaAdminClient]]:
    try:
        db = await Connector(settings, "setup").connect(limited=False)
    except (OSError, asyncpg.PostgresError, asyncpg.InterfaceError) as error:
        raise Trouble(f"PostgreSQL: {str(error) or 'there was no answer'}") from None
    try:
        async with broker.admin(settings) as admin:
            yield db, admin
    except asyncpg.PostgresError as error:
        raise Trouble(f"PostgreSQL: {error}") from None
    except KafkaError as error:
        raise Trouble(f"Kafka: {error}") from None
    finally:
        await db.close()


async def _mend_topics(admin: AIOKafkaAdminClient, settings: Settings) -> None:
    findings = await topic_checks.check(admin, settings, ALL_TOPICS, mend=True)
    for finding in findings.mended:
        print(finding)
    if findings.unfit or findings.unchecked:
        raise Trouble("\n".join([*findings.unfit, *findings.unchecked]))


async def set_up(settings: Settings, acls: Sequence[Acl], *, roles: bool, restored: bool) -> bool:
    prefix, passwords = settings.topic_prefix, passwords_in(os.environ)
    async with _administering(settings) as (db, admin):
        await _mend_topics(admin, settings)
        await broker.create_topics(settings)
        print(f"Topics: {len(ALL_TOPICS)} under {prefix}.")
        for acl in acls:
            await grant(admin, acl)
        print(f"ACLs: {len(acls) or 'none'}.")
        if restored:
            await rewind(admin, settings)
            print("The services' topics are emptied, and readings will be read again.")
        for schema, topic in SERVICES.items():
            # One transaction, so that a waiting service never sees a table that it may not yet use.
            async with db.transaction():
                if restored:
                    await accept_restore(db, schema)
                await migrate(db, topic)
                if restored:
                    await db.execute(f"DELETE FROM {schema}.published")  # its topics are empty now
                if restored and schema in EVENT_TOPICS:
                    await supersede_events(db, settings, schema)
                if roles:
                    await confine(db, account(prefix, schema), schema, passwords.get(schema))
            print(f"Schema {schema}: up to date" + (f", for {account(prefix, schema)}." if roles else "."))
    return True

"""Looking for a secret in everything that a market has stored or sent."""

from base64 import b64decode, b64encode, urlsafe_b64encode

from rcm_runtime import broker
from tests.operations.markets import connected
from tests.support.records import read_back

_TABLES = """SELECT format('%I.%I', schemaname, tablename) FROM pg_tables
             WHERE schemaname NOT IN ('pg_catalog', 'information_schema')"""


def spellings(secret):
    """Its text and its key's bytes: bare, in hex, and in base64 at each alignment. Then each in a bytea."""
    text = secret.removeprefix("whsec_").encode()
    found = set()
    for value in (text, b64decode(text)):
        found |= {value, value.hex().encode(), value.hex().upper().encode()}
        found |= {
            encode(value[shift:])[:-4] for encode in (b64encode, urlsafe_b64encode) for shift in range(3)
        }
    return found | {each.hex().encode() for each in found}


async def tables(url):
    async with connected(url) as db:
        return {
            table: "".join(row for (row,) in await db.fetch(f"SELECT t::text FROM {table} t")).encode()
            for (table,) in await db.fetch(_TABLES)
        }


async def topics(settings):
    async with broker.admin(settings) as admin:
        names = [name for name in await admin.list_topics() if name.startswith(f"{settings.topic_prefix}.")]
        described = await admin.describe_topics(names)
    return {
        topic["topic"]: b"".join(
            part or b""
            for record in await read_back(settings.kafka, topic["topic"], len(topic["partitions"]))
            for part in (record.key, record.value, *(value for _, value in record.headers))
        )
        for topic in described
    }


def holding(places, secrets):
    sought = {spelling for secret in secrets for spelling in spellings(secret)}
    return {name for name, content in places.items() if any(each in content for each in sought)}

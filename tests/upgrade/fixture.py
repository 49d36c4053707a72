"""A market as a release left it. Both that release and today's code import this."""

import lzma
from pathlib import Path
from typing import Any

import asyncpg
from pydantic import BaseModel

from rcm_cli import client
from rcm_contracts.topics import SERVICES
from rcm_runtime.migrate import accept_restore

# Each release's files are in a folder that is named for its commit.
FORMAT_1, FORMAT_2 = Path(__file__).with_name("c8c14a9"), Path(__file__).with_name("769c0ab")
DUMP, RECORDING = "market.sql.xz", "views.json.xz"
# A second, small market, with webhook secrets wherever the release could leave one.
SECRETS_DUMP = FORMAT_1 / "secrets.sql.xz"
SECRETS_RECORDING = FORMAT_1 / "secrets.json"
# Another, with a lane that the release had blocked for good.
BLOCKED_DUMP = FORMAT_2 / "blocked.sql.xz"

Rows = list[dict[str, Any]]


class Query(BaseModel):
    reader: str
    view: str
    filters: dict[str, str] = {}


class Shown(Query):
    """What the release showed when it was stopped, and what it went on to show when started again."""

    stopped: Rows
    resumed: Rows


class Recording(BaseModel):
    tokens: dict[str, str]
    # The ids, and under NAME.request the numbers, of the requests that have a name.
    names: dict[str, str | int]
    shown: list[Shown]


class SecretsRecording(BaseModel):
    token: str
    # By what became of each request: its number, and the secret that answers it.
    requests: dict[str, int]
    secrets: dict[str, str]
    # A report that was on the broker, with its envelope.
    on_broker: tuple[str, str]


def recording(release=FORMAT_1):
    return Recording.model_validate_json(lzma.decompress((release / RECORDING).read_bytes()))


async def load(url, dump=FORMAT_1 / DUMP):
    """Fill an empty database, so that it passes for the release's own and not for a restore."""
    db = await asyncpg.connect(url)
    await db.execute(lzma.decompress(dump.read_bytes()).decode())
    for schema in SERVICES:
        await accept_restore(db, schema)
    await db.close()


async def fields(market, view, *names, **filters):
    return sorted(tuple(row[name] for name in names) for row in await market.show(view, **filters))


async def ask(url, tokens, queries):
    """Each query's rows."""
    async with client.client_for(url, tokens["operator"]) as gateway:
        answers = []
        for query in queries:
            gateway.headers["Authorization"] = f"Bearer {tokens[query.reader]}"
            answers.append([row async for row in client.rows(gateway, query.view, query.filters)])
        return answers

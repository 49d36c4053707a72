"""A market's services, over a database and a broker that are already running."""

import asyncio
import os
import secrets
import sys
import tempfile
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
from aiokafka.errors import KafkaConnectionError
from pydantic import SecretStr

from rcm_cli.client import client_for
from rcm_cli.embedded import sole_members
from rcm_cli.embedded.postgres import Postgres, postgres
from rcm_cli.embedded.processes import LOOPBACK, Child, free_port, until
from rcm_cli.embedded.tansu import Broker, tansu
from rcm_cli.serving import load
from rcm_contracts.gateway import Status
from rcm_contracts.topics import ALL_TOPICS, RECEIPTS, SERVICES
from rcm_runtime.broker import admin, create_topics, group
from rcm_runtime.database import Connection
from rcm_runtime.migrate import migrate
from rcm_runtime.replica import Replica, run_replica
from rcm_runtime.settings import Settings

# Environment variables for one service's process alone, by service.
Variables = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class Ground:
    """What a market stands on."""

    postgres: Postgres
    broker: Broker
    logs: Path

    @property
    def children(self) -> list[Child]:
        return [*self.broker.children, *([self.postgres.child] if self.postgres.child else [])]

    def settings(self, database: str, **overrides: Any) -> Settings:
        defaults: dict[str, Any] = {
            "database_url": self.postgres.url(database),
            "kafka": self.broker.address,
            "kafka_tls": False,
            "kafka_ca_file": None,
            "kafka_username": None,
            "kafka_password": None,
            "replication": 1,
            "host": LOOPBACK,
            "port": free_port(),
            "health_port": None,
            "operator_token": f"rcm_{secrets.token_urlsafe(32)}",
            "set_up": True,
            "settle_seconds": 2,
            **self.broker.settings,
        }
        return Settings(**defaults | overrides)


@asynccontextmanager
async def ground(folder: Path, *, durable: bool = True) -> AsyncIterator[Ground]:
    logs = folder / "logs"
    logs.mkdir(exist_ok=True)
    async with postgres(folder, logs, durable=durable) as database, tansu(logs) as broker:
        yield Ground(database, broker, logs)


@asynccontextmanager
async def throwaway_ground() -> AsyncIterator[Ground]:
    with tempfile.TemporaryDirectory(prefix="rcm-") as folder:
        async with ground(Path(folder), durable=False) as base:
            yield base


def environment(settings: Settings) -> dict[str, str]:
    """Settings as a child process reads them."""
    plain = {
        name: value.get_secret_value() if isinstance(value, SecretStr) else value for name, value in settings
    }
    return {**os.environ, **{f"RCM_{name.upper()}": "" if v is None else str(v) for name, v in plain.items()}}


class Stack:
    """Runs each service as a process of its own or, which starts sooner, all of them in this one."""

    def __init__(
        self, base: Ground, settings: Settings, *, processes: bool, variables: Variables | None = None
    ) -> None:
        assert settings.operator_token
        self.ground = base
        self.settings = settings
        self.url = f"http://{LOOPBACK}:{settings.port}"
        self.operator_token = settings.operator_token.get_secret_value()
        self.children: dict[str, Child] = {}
        self.replicas: dict[str, Replica] = {}
        self._processes = processes
        self._variables = variables or {}
        self._running: dict[str, AsyncExitStack] = {}

    async def start(self, service: str) -> None:
        self._running[service] = cleanup = AsyncExitStack()
        if self._processes:
            module = "rcm_cli.serving_embedded" if self.ground.broker.is_embedded else "rcm_cli"
            command = [sys.executable, "-P", "-m", module, "serve", service]
            log = self.ground.logs / f"{service}.log"
            env = {**environment(self.settings), **self._variables.get(service, {})}
            self.children[service] = Child(f"The {service} service", command, log, env=env)
            cleanup.push_async_callback(self.children[service].stop)
        else:
            self.replicas[service] = await cleanup.enter_async_context(
                run_replica(load(service), self.settings)
            )

    async def stop(self, service: str) -> None:
        self.children.pop(service, None)
        self.replicas.pop(service, None)
        await self._running.pop(service).aclose()

    async def close(self) -> None:
        # The gateway first, while the others can still answer the requests that it has in hand.
        for together in (["gateway"], list(self._running)):
            await asyncio.gather(*(self.stop(service) for service in together if service in self._running))

    async def ready(self) -> None:
        """Wait until every lane of every running service is being read."""
        children = [*self.ground.children, *self.children.values()]

        async def all_reading() -> bool:
            return all(replica.reads_every_lane for replica in self.replicas.values())

        await until(all_reading, "The market", children)
        async with client_for(self.url, self.operator_token) as client:

            async def all_present() -> bool:
                try:
                    response = (await client.get("/v1/status")).raise_for_status()
                except httpx.HTTPError:
                    return False
                return self._running.keys().isdisjoint(Status.model_validate_json(response.content).missing)

            await until(all_present, "The market", children)


@asynccontextmanager
async def run_stack(
    base: Ground,
    settings: Settings,
    *,
    processes: bool,
    services: Iterable[str] = SERVICES,
    variables: Variables | None = None,
) -> AsyncIterator[Stack]:
    await create_topics(settings)
    stack = Stack(base, settings, processes=processes, variables=variables)
    try:
        for service in services:
            await stack.start(service)
        await stack.ready()
        # The first receipts told the gateway who is here. Each later one would wake every service.
        base.broker.unhurried.add(RECEIPTS.name(settings.topic_prefix))
        yield stack
    finally:
        await stack.close()


async def _migrate_all(db: Connection) -> None:
    for topic in SERVICES.values():
        await migrate(db, topic)


@asynccontextmanager
async def throwaway_settings(
    base: Ground, *, template: str = "template1", scalable: bool = False, **overrides: Any
) -> AsyncIterator[Settings]:
    """For a market with a database and topics of its own, which are removed afterwards.

    Only a scalable one can have two replicas of a service at once. Any other starts sooner.
    """
    name = f"market_{secrets.token_hex(4)}"
    await base.postgres.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
    defaults: dict[str, object] = {"topic_prefix": name, "settle_seconds": 0}
    if base.broker.is_embedded and not scalable:
        await sole_members.reserve(base.broker.address, (group(name, service) for service in SERVICES))
        defaults |= sole_members.SETTINGS
    settings = base.settings(name, **defaults | overrides)
    yield settings
    await base.postgres.execute(f"DROP DATABASE {name} WITH (FORCE)")
    # A client reads every topic's metadata as it starts, so each one that is left slows the next market.
    with suppress(KafkaConnectionError):  # the broker has stopped first
        async with admin(settings) as client:
            await client.delete_topics([topic.name(name) for topic in ALL_TOPICS])


@asynccontextmanager
async def empty_market(
    base: Ground, *, processes: bool = False, services: Iterable[str] = SERVICES, **overrides: Any
) -> AsyncIterator[Stack]:
    template = await base.postgres.template(_migrate_all)
    async with (
        throwaway_settings(base, template=template, **overrides) as settings,
        run_stack(base, settings, processes=processes, services=services) as stack,
    ):
        yield stack

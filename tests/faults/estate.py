"""Three Kafka brokers, PostgreSQL and replicas of each service, all processes that this one started."""

import asyncio
import secrets
import signal
import sys
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from time import monotonic

import asyncpg
import httpx
import psutil
from aiokafka.errors import KafkaError

from rcm_cli.embedded.postgres import postgres
from rcm_cli.embedded.processes import LOOPBACK, Child, free_port
from rcm_cli.embedded.stack import Ground, environment
from rcm_cli.embedded.tansu import Broker
from rcm_contracts.topics import SERVICES
from rcm_runtime import broker
from tests.faults.evidence import START
from tests.faults.network import ProxiedCluster, proxies
from tests.support.kafka import running

# Only a fault that never mends should run into this, however busy the machine is.
WAIT_SECONDS = 300
SESSION_SECONDS = 6
ANSWER_SECONDS = 2


@dataclass
class Replica:
    service: str
    port: int
    child: Child

    @property
    def url(self):
        return f"http://{LOOPBACK}:{self.port}"

    def cpu_seconds(self):
        return sum(psutil.Process(self.child.process.pid).cpu_times()[:2])


class Estate:
    def __init__(self, folder, database, kafka, network, http):
        self.database = database
        self.kafka = kafka
        self.network = network
        self.replicas = []
        self.token = secrets.token_urlsafe(32)
        self._folder = folder
        self._http = http
        self._serial = count()
        self._settings = partial(
            Ground(database, Broker(kafka.address), folder).settings,
            "postgres",
            replication=3,
            clock=START,
            operator_token=self.token,
            kafka_session_ms=1000 * SESSION_SECONDS,
            frozen_seconds=SESSION_SECONDS,
            answer_seconds=ANSWER_SECONDS,
            settle_seconds=0,
        )

    def gateways(self):
        return [replica.url for replica in self.replicas if replica.service == "gateway"]

    def add(self, service):
        port = free_port()
        listening = {"port" if service == "gateway" else "health_port": port}
        settings = self._settings(
            database_url=self.network.database_url, kafka=self.network.kafka, **listening
        )
        name = f"{service}-{next(self._serial)}"
        command = [sys.executable, "-P", "-m", "rcm_cli", "serve", service]
        child = Child(name, command, self._folder / f"{name}.log", env=environment(settings))
        self.replicas.append(replica := Replica(service, port, child))
        return replica

    async def remove(self, replica, how=signal.SIGKILL):
        """Returns its exit status."""
        self.require_alive()
        self.replicas.remove(replica)
        replica.child.process.send_signal(how)
        try:
            return await replica.child.finish(WAIT_SECONDS)
        finally:
            replica.child.process.kill()

    def require_alive(self):
        for replica in self.replicas:
            if not replica.child.running:
                raise replica.child.failure("stopped by itself")

    async def _is_ready(self, replica):
        self.require_alive()
        try:
            return (await self._http.get(f"{replica.url}/readyz")).is_success
        except httpx.TransportError:
            return False

    async def _has_started(self, replica):
        self.require_alive()
        return '"event": "started"' in replica.child.log.read_text()

    async def until_started(self, *replicas):
        for replica in replicas or list(self.replicas):
            await until(f"{replica.child.name} to start", partial(self._has_started, replica))

    async def until_ready(self):
        for replica in list(self.replicas):
            await until(f"{replica.child.name} to be ready", partial(self._is_ready, replica))

    async def until_in_sync(self):
        """Every partition has its three copies, so that the next broker can be lost."""

        async def in_sync():
            try:
                async with asyncio.timeout(20), broker.admin(self._settings()) as admin:
                    topics = await admin.describe_topics()
            except (KafkaError, TimeoutError):
                return False
            return topics and all(len(p["isr"]) == 3 for topic in topics for p in topic["partitions"])

        await until("Kafka in sync", in_sync)

    async def create_topics(self):
        async def created():
            try:
                await broker.create_topics(self._settings())
            except KafkaError:
                return False
            return True

        await until("the topics", created)

    async def unsent(self):
        """Letters and events in any outbox."""
        db = await asyncpg.connect(self.database.url())
        try:
            tables = [f"{service}.{table}" for service in SERVICES for table in ("outbox", "event_outbox")]
            return await db.fetchval("SELECT " + " + ".join(f"(SELECT count(*) FROM {t})" for t in tables))
        finally:
            await db.close()

    async def cpu_shares(self, seconds):
        """The share of one core that each replica uses over that time."""
        before, began = [(replica, replica.cpu_seconds()) for replica in self.replicas], monotonic()
        await asyncio.sleep(seconds)
        self.require_alive()
        return {r.child.name: (r.cpu_seconds() - used) / (monotonic() - began) for r, used in before}


async def until(what, check, seconds=WAIT_SECONDS):
    try:
        async with asyncio.timeout(seconds):
            while not await check():  # noqa: ASYNC110
                await asyncio.sleep(0.5)
    except TimeoutError:
        raise TimeoutError(f"waited {seconds} seconds for {what}") from None


@asynccontextmanager
async def running_estate(folder):
    async with (
        postgres(folder, folder, durable=False) as database,
        running(ProxiedCluster(folder, size=3)) as kafka,
        proxies(database, kafka) as network,
        httpx.AsyncClient(trust_env=False, verify=False) as http,
    ):
        estate = Estate(folder, database, kafka, network, http)
        try:
            await estate.create_topics()
            for service in (*SERVICES, *SERVICES):
                estate.add(service)
            await estate.until_ready()
            yield estate
        finally:
            for replica in estate.replicas:
                replica.child.process.kill()
                replica.child.process.wait()

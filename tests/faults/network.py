"""The services reach PostgreSQL and each broker through a proxy on loopback, so that it can go silent."""

from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from rcm_cli.embedded.processes import LOOPBACK, free_port
from tests.support.kafka import Cluster
from tests.support.proxy import Proxy, proxy


class ProxiedCluster(Cluster):
    """Each broker has a second listener, which it advertises at its proxy. So no client that starts there
    learns a way round. The brokers themselves, and the load, use the first."""

    def __init__(self, folder, size):
        super().__init__(folder, size)
        self.proxied_ports = [free_port() for _ in range(size)]
        self.proxy_ports = [free_port() for _ in range(size)]

    def listeners(self, node):
        client = f"CLIENT://{LOOPBACK}:{self.ports[node]}"
        controller = f"CONTROLLER://{LOOPBACK}:{self.controller_ports[node]}"
        return {
            "listeners": f"{client},{controller},PROXIED://{LOOPBACK}:{self.proxied_ports[node]}",
            "advertised.listeners": f"{client},{controller},PROXIED://{LOOPBACK}:{self.proxy_ports[node]}",
            "listener.security.protocol.map": "CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT,PROXIED:PLAINTEXT",
        }


@dataclass(frozen=True)
class Network:
    database: Proxy
    brokers: list[Proxy]
    database_url: str

    @property
    def kafka(self):
        return ",".join(f"{LOOPBACK}:{broker.port}" for broker in self.brokers)


@asynccontextmanager
async def proxies(database, kafka):
    async with AsyncExitStack() as running:
        ports = zip(kafka.proxied_ports, kafka.proxy_ports, strict=True)
        brokers = [await running.enter_async_context(proxy(*pair)) for pair in ports]
        relay = await running.enter_async_context(proxy(database.port))
        yield Network(relay, brokers, database.url().replace(f":{database.port}/", f":{relay.port}/"))

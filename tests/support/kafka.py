"""Apache Kafka 4 in KRaft mode: by testcontainers where a Docker engine runs, else from Maven on Java 17."""

import base64
import fcntl
import shutil
import subprocess
import uuid
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

from rcm_cli.embedded.processes import LOOPBACK, Child, free_port, listening, until
from rcm_cli.embedded.tansu import Broker

VERSION = "4.1.0"
POM = Path(__file__).with_name("pom.xml")
JARS = Path(__file__).parents[2] / ".cache" / f"kafka-{VERSION}"

# Groups form at once, and a dead member is noticed soon. Only speed depends on these.
QUICK_GROUPS = {
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1_000,
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 1,
}


def as_operated(nodes):
    """What whoever runs a cluster of this size must set."""
    return {
        "auto.create.topics.enable": "false",
        "offsets.topic.replication.factor": nodes,
        "transaction.state.log.replication.factor": nodes,
        "transaction.state.log.min.isr": nodes // 2 + 1,
    }


def fetch_jars():
    JARS.parent.mkdir(exist_ok=True)
    with JARS.with_name("lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # several test processes may start at once
        if JARS.is_dir():
            return
        if not (shutil.which("mvn") and shutil.which("java")):
            raise RuntimeError("Apache Kafka needs Maven and Java 17 here")
        draft = JARS.with_name("draft")
        fetch = ["dependency:copy-dependencies", f"-Dkafka.version={VERSION}", f"-DoutputDirectory={draft}"]
        subprocess.run(["mvn", "--quiet", "--batch-mode", "--file", POM, *fetch], check=True)
        draft.rename(JARS)


def java(main_class, *arguments, heap="512m", brief=False):
    """The command line for one of Kafka's programs. The jars are fetched on first use."""
    fetch_jars()
    options = [f"-Xmx{heap}", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
    # The optimising compiler costs a brief run more than it saves.
    options += ["-XX:TieredStopAtLevel=1"] if brief else []
    return ["java", *options, "-cp", f"{JARS}/*", main_class, *map(str, arguments)]


class Cluster:
    """Nodes that are each a broker and a controller, and can be stopped and started one by one."""

    def __init__(self, folder, size=1, properties=None, format_arguments=(), brief=True):
        self.folder = folder
        self.ports = [free_port() for _ in range(size)]
        self.controller_ports = [free_port() for _ in range(size)]
        self.address = ",".join(f"{LOOPBACK}:{port}" for port in self.ports)
        self.nodes = {}
        # A test of shipped settings replaces these, so that nothing that it lacks is made up for.
        self.properties = as_operated(size) | (properties or {})
        self._format_arguments = format_arguments
        self._brief = brief
        self._id = base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode().rstrip("=")

    def listeners(self, node):
        client, controller = (f"{LOOPBACK}:{ports[node]}" for ports in (self.ports, self.controller_ports))
        return {
            "listeners": f"CLIENT://{client},CONTROLLER://{controller}",
            "listener.security.protocol.map": "CLIENT:PLAINTEXT,CONTROLLER:PLAINTEXT",
        }

    def _configure(self, node):
        voters = ",".join(f"{n}@{LOOPBACK}:{port}" for n, port in enumerate(self.controller_ports))
        properties = {
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.quorum.voters": voters,
            **self.listeners(node),
            "inter.broker.listener.name": "CLIENT",
            "controller.listener.names": "CONTROLLER",
            "log.dirs": self.folder / f"kafka-{node}",
            "log.cleaner.dedupe.buffer.size": 2**23,
            **QUICK_GROUPS,
            **self.properties,
        }
        path = self.folder / f"kafka-{node}.properties"
        path.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        return path

    async def start(self, *nodes):
        nodes = nodes or range(len(self.ports))
        for node in nodes:
            config, log = self._configure(node), self.folder / f"kafka-{node}.log"
            if not (self.folder / f"kafka-{node}").exists():
                arguments = ["format", "--cluster-id", self._id, "--config", config, *self._format_arguments]
                tool = Child(
                    "Kafka's storage tool", java("kafka.tools.StorageTool", *arguments, brief=True), log
                )
                if await tool.finish(120) != 0:
                    await tool.stop()
                    raise tool.failure()
            self.nodes[node] = Child(
                f"Kafka node {node}", java("kafka.Kafka", config, brief=self._brief), log
            )
        for node in nodes:
            await until(partial(listening, self.ports[node]), "Kafka", [self.nodes[n] for n in nodes])

    def kill(self, *nodes):
        for node in nodes or list(self.nodes):
            process = self.nodes.pop(node).process
            process.kill()
            process.wait()


@asynccontextmanager
async def running(cluster):
    try:
        await cluster.start()
        yield cluster
    finally:
        cluster.kill()


def docker_runs():
    return (
        bool(shutil.which("docker"))
        and subprocess.run(["docker", "info"], capture_output=True).returncode == 0
    )


@asynccontextmanager
async def apache_kafka(folder, brief=True):
    if docker_runs():
        from testcontainers.core.container import DockerContainer

        port = free_port()
        properties = {
            "process.roles": "broker,controller",
            "node.id": 0,
            "controller.quorum.voters": "0@localhost:9093",
            "listeners": f"PLAINTEXT://:{port},CONTROLLER://:9093",
            "advertised.listeners": f"PLAINTEXT://{LOOPBACK}:{port}",
            "controller.listener.names": "CONTROLLER",
            **as_operated(1),
            **QUICK_GROUPS,
        }
        container = DockerContainer(f"apache/kafka:{VERSION}").with_bind_ports(port, (LOOPBACK, port))
        for name, value in properties.items():
            container.with_env(f"KAFKA_{name.upper().replace('.', '_')}", str(value))

        async def started():
            return b"Kafka Server started" in b"".join(container.get_logs())

        with container:
            await until(started, "Kafka", [])
            yield Broker(f"{LOOPBACK}:{port}")
    else:
        async with running(Cluster(folder, brief=brief)) as cluster:
            yield Broker(cluster.address, tuple(cluster.nodes.values()))

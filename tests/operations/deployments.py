"""Running on loopback what the Dockerfile, the Compose file and the manifests say to run."""

import asyncio
import json
import re
import subprocess
import sys
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import yaml

from rcm_cli.embedded.processes import LOOPBACK, Child, free_port, until

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE = ROOT / "docker-compose.yml"
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes" / "kustomization.yaml").read_text())


def new_secrets():
    printed = subprocess.run([DEPLOY / "secrets.sh"], capture_output=True, text=True, check=True).stdout
    return dict(line.split("=") for line in printed.splitlines())


def instruction(name):
    """The Dockerfile's last instruction of a kind."""
    return re.findall(rf"^{name} (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[-1]


def compose_services(variables, places):
    """With ${NAME:?} and ${NAME:-} filled in, and each of the Compose network's addresses replaced."""
    text = re.sub(r"\$\{(\w+):\?[^}]*}", lambda found: variables[found[1]], COMPOSE.read_text())
    text = re.sub(r"\$\{(\w+):-}", lambda found: json.dumps(variables.get(found[1], "")), text)
    return yaml.safe_load(moved(text, places))["services"]


def moved(text, places):
    return re.sub("|".join(map(re.escape, places)), lambda found: str(places[found[0]]), text)


def manifests(*kinds):
    files = (
        yaml.safe_load((DEPLOY / "kubernetes" / name).read_text()) for name in KUSTOMIZATION["resources"]
    )
    objects = [each for file in files for each in file.get("items", [file])]
    return [each for each in objects if not kinds or each["kind"] in kinds]


def container_of(workload):
    (container,) = workload["spec"]["template"]["spec"]["containers"]
    return container


def pod_environment(container, secrets, places):
    configs = {config["name"]: config["literals"] for config in KUSTOMIZATION["configMapGenerator"]}
    literals = (line for source in container["envFrom"] for line in configs[source["configMapRef"]["name"]])
    environment = dict(moved(line, places).split("=", 1) for line in literals)
    for variable in container["env"]:
        secret = variable.get("valueFrom", {}).get("secretKeyRef")
        if secret is None:
            environment[variable["name"]] = variable["value"]
        elif secret["key"] in secrets or not secret.get("optional"):
            environment[variable["name"]] = secrets[secret["key"]]
    return environment


@dataclass
class Process:
    child: Child
    environment: dict

    async def get(self, path):
        """From its health port. None if nothing is listening."""
        async with httpx.AsyncClient(trust_env=False, verify=False, timeout=30) as client:
            try:
                return await client.get(f"http://{LOOPBACK}:{self.environment['RCM_HEALTH_PORT']}{path}")
            except httpx.TransportError:
                return None

    async def is_ready(self):
        response = await self.get("/readyz")
        return response is not None and response.status_code == 200

    @property
    def url(self):
        return f"http://{LOOPBACK}:{self.environment['RCM_PORT']}"

    @property
    def log(self):
        return self.child.log.read_text()


class Machine:
    """Runs the image's entry point with the image's environment. Only the ports and the interface differ."""

    def __init__(self, folder):
        self.processes = []
        self._folder = folder

    def start(self, arguments, environment):
        (program,) = json.loads(instruction("ENTRYPOINT"))
        image = dict(pair.split("=") for pair in instruction("ENV").split())
        here = {"RCM_HOST": LOOPBACK, "RCM_HEALTH_PORT": str(free_port()), "RCM_PORT": str(free_port())}
        environment = image | {"HOME": str(self._folder)} | environment | here
        log = self._folder / f"{len(self.processes)}-{arguments[-1]}.log"
        command = [Path(sys.executable).with_name(program), *arguments]
        process = Process(Child(" ".join(arguments), command, log, env=environment), environment)
        self.processes.append(process)
        return process

    async def run(self, arguments, environment):
        """Its exit status, and all that it printed."""
        process = self.start(arguments, environment)
        return await process.child.finish(120), process.log

    async def stop(self):
        await asyncio.gather(*(process.child.stop() for process in self.processes))


@asynccontextmanager
async def machine_in(folder):
    machine = Machine(folder)
    try:
        yield machine
    finally:
        await machine.stop()


async def all_ready(*processes):
    for process in processes:
        await until(process.is_ready, process.child.name, [each.child for each in processes])

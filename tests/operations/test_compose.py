"""docker-compose.yml's own commands and settings, as plain processes."""

import asyncio
import json
import sys
from collections import Counter
from pathlib import Path

import pytest
from aiosmtpd.smtp import SMTP

from rcm_cli.driver import Driver
from rcm_cli.embedded.postgres import postgres
from rcm_cli.embedded.processes import LOOPBACK, Child, free_port
from rcm_contracts.topics import READINGS, SERVICES, TESTING
from rcm_runtime.settings import Settings
from tests.notifications.endpoints import Mailbox
from tests.operations.deployments import all_ready, compose_services, machine_in, new_secrets
from tests.operations.markets import ALLOCATION, metered, reading, ready_to_allocate, stream
from tests.support.kafka import Cluster, running
from tests.support.records import in_transactions
from tests.support.waiting import eventually

pytestmark = pytest.mark.kafka


async def test_compose_file_runs_a_market_with_three_testing_replicas(tmp_path):
    cluster, outside, mailbox, secrets = Cluster(tmp_path), free_port(), Mailbox(), new_secrets()
    async with (
        postgres(tmp_path, tmp_path, durable=False) as server,
        await asyncio.get_running_loop().create_server(
            lambda: SMTP(mailbox, hostname="mail"), LOOPBACK
        ) as mail,
    ):
        inside, controller = cluster.address, f"{LOOPBACK}:{cluster.controller_ports[0]}"
        places = {
            "kafka:9092": inside,
            "//:9092": f"//{inside}",
            "kafka:9093": controller,
            "//:9093": f"//{controller}",
            "//:9094": f"//{LOOPBACK}:{outside}",
            "127.0.0.1:9094": f"{LOOPBACK}:{outside}",
            "KAFKA_LOG_DIRS: /var/lib/kafka/data": f"KAFKA_LOG_DIRS: {tmp_path / 'kafka-0'}",
            "postgres:5432": f"{LOOPBACK}:{server.port}",
            "RCM_SMTP_HOST: mail": f"RCM_SMTP_HOST: {LOOPBACK}",
            '1025"': f'{mail.sockets[0].getsockname()[1]}"',
        }
        services = compose_services(secrets | {"RCM_CLOCK": "2022-04-21T09:00"}, places)
        # As the two images do with these variables.
        cluster.properties = {
            name.removeprefix("KAFKA_").lower().replace("_", "."): value
            for name, value in services["kafka"]["environment"].items()
        }
        for statement in (
            "CREATE ROLE {POSTGRES_USER} LOGIN SUPERUSER PASSWORD '{POSTGRES_PASSWORD}'",
            "CREATE DATABASE {POSTGRES_DB}",
        ):
            await server.execute(statement.format(**services["postgres"]["environment"]))

        async with running(cluster), machine_in(tmp_path) as machine:
            status, printed = await machine.run(
                services["setup"]["command"], services["setup"]["environment"]
            )
            assert status == 0, printed
            scaled = [services[name] for name in (*SERVICES, "testing", "testing")]
            processes = [machine.start(each["command"], each["environment"]) for each in scaled]
            await all_ready(*processes)
            gateway = processes[list(SERVICES).index("gateway")]
            assert await health_check(services["gateway"], gateway.environment, tmp_path) == 0

            async with Driver(gateway.url, secrets["OPERATOR_TOKEN"]) as market:
                await eventually(lambda: lanes_are_shared(market, 3))
                await ready_to_allocate(market, email="settlements@retail.example")
                assert (await market.do("submit_allocation", by="GENCO", **ALLOCATION)).ok
                await eventually(lambda: mailbox.messages)
                assert mailbox.messages[0]["To"] == "settlements@retail.example"

                metering = Settings(kafka=f"{LOOPBACK}:{outside}", database_url=server.url())
                await stream(metering, *(reading(f"F{n}", "2022-04-01", str(n)) for n in range(40)))
                await eventually(lambda: has_days(market, 40))
                assert await metered(market) == {(f"F{n}", "2022-04-01"): str(n) for n in range(40)}

                options = {"bootstrap.servers": metering.kafka, "transactional.id": "metering"}
                ends = ("aborted", "committed")
                values = {end: json.dumps(reading(end.upper(), "2022-04-01", "7")) for end in ends}
                await asyncio.to_thread(in_transactions, options, READINGS.name(), **values)
                await eventually(lambda: market.show("metering", facility="COMMITTED"))
                assert await has_days(market, 41)

            await machine.stop()
            assert Counter(each.child.process.returncode for each in processes) == {0: 9}
            assert await health_check(services["gateway"], gateway.environment, tmp_path) == 1


async def health_check(service, environment, folder):
    _, program, *arguments = service["healthcheck"]["test"]
    command = [Path(sys.executable).with_name(program), *arguments]
    return await Child("The health check", command, folder / "health.log", env=environment).finish(60)


async def lanes_are_shared(market, replicas):
    shares = [each.lanes for each in (await market.status()).replicas if each.service == "testing"]
    return len(shares) == replicas and all(shares) and sum(shares) == TESTING.lanes


async def has_days(market, count):
    return len(await metered(market)) == count

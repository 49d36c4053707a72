"""The Kubernetes manifests' own commands and settings, as plain processes, each with its own logins."""

import asyncio
import json
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import asyncpg
import pytest
import pytest_asyncio
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import NewTopic

from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import LOOPBACK
from rcm_cli.provisioning.acls import Acl, Operation, Resource, grant
from rcm_cli.replay import play
from rcm_cli.scenario import read_scenario
from rcm_contracts.topics import ALL_TOPICS, EVENT_TOPICS, READINGS, RECEIPTS, SERVICES
from rcm_runtime import broker, mends, topic_checks
from rcm_runtime.settings import Settings
from tests.notifications.endpoints import certificate
from tests.operations.deployments import (
    Machine,
    all_ready,
    container_of,
    machine_in,
    manifests,
    new_secrets,
    pod_environment,
)
from tests.operations.markets import connected, metered, reading, stream
from tests.operations.secured import secured_kafka, secured_postgres
from tests.support.kafka import running
from tests.support.records import started
from tests.support.waiting import eventually

pytestmark = [pytest.mark.kafka, pytest.mark.asyncio(loop_scope="module")]

STORY = read_scenario(Path(str(files("rcm_cli") / "stories" / "story.yaml")))


@dataclass
class Deployed:
    folder: Path
    secrets: dict
    machine: Machine
    setup: dict
    market: Driver

    def settings(self, holder, **overrides):
        given = {name[4:].lower(): self.setup[name] for name in self.setup if name.startswith("RCM_KAFKA")}
        login = {"kafka_username": f"rcm_{holder}", "kafka_password": self.secrets[f"KAFKA_{holder.upper()}"]}
        return Settings(**given | login | overrides, database_url=self.setup["RCM_DATABASE_URL"])

    def kafka(self, holder, **overrides):
        return broker.client_options(self.settings(holder, **overrides))

    def database(self, holder, **options):
        login = {"user": f"rcm_{holder}", "password": self.secrets[f"DATABASE_{holder.upper()}"]}
        return connected(self.setup["RCM_DATABASE_URL"], **login, **options)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def deployed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    secrets = new_secrets() | {
        "KAFKA_METERING": "the-metering-systems-own",
        "KAFKA_SETTLEMENT": "its-own-too",
    }
    users = {f"rcm_{key[6:].lower()}": value for key, value in secrets.items() if key.startswith("KAFKA_")}
    authority, _ = certificate(folder)
    async with (
        secured_postgres(folder, authority, secrets["DATABASE_ADMIN"]) as server,
        running(secured_kafka(folder, authority, users)) as cluster,
        machine_in(folder) as machine,
    ):
        places = {
            "kafka.example.org:9093": cluster.address,
            "postgres.example.org:5432": f"{LOOPBACK}:{server.port}",
            "/etc/rcm/ca.pem": authority,
            "RCM_REPLICATION=3": "RCM_REPLICATION=1",
        }
        extra = {"RCM_CLOCK": str(STORY.steps[0].at), "RCM_LOG_LEVEL": "DEBUG"}
        # Kubernetes starts them all at once. Here the services are sure to come before the set-up.
        pods = {
            container["args"][-1]: machine.start(
                container["args"], pod_environment(container, secrets, places) | extra
            )
            for container in map(container_of, manifests("Deployment"))
        }
        await eventually(lambda: all("will try again" in pod.log for pod in pods.values()), 120)
        (job,) = map(container_of, manifests("Job"))
        setup = pod_environment(job, secrets, places) | extra
        status, printed = await machine.run([*job["args"], "--consumer", "rcm_settlement"], setup)
        assert status == 0, printed
        await all_ready(*pods.values())
        async with Driver(pods["gateway"].url, secrets["OPERATOR_TOKEN"]) as market:
            yield Deployed(folder, secrets, machine, setup, market)


async def test_story_plays_with_each_service_as_its_own_principal_and_role(deployed):
    failures = [step.failure async for step in play(deployed.market, STORY, deployed.folder) if step.failure]
    assert failures == []
    assert await deployed.market.show("dead_letters") == []


async def test_named_consumer_reads_the_events_in_its_own_group(deployed):
    assert (await deployed.market.do("register_participant", participant="FOLLOWED", name="Followed")).ok
    options = {"group_id": "rcm_settlement", "auto_offset_reset": "earliest", **deployed.kafka("settlement")}
    async with AIOKafkaConsumer(EVENT_TOPICS["registry"].name(), **options) as consumer, asyncio.timeout(60):
        async for record in consumer:
            if record.key == b"FOLLOWED":
                break
        await consumer.commit()
    assert dict(record.headers)["ce_type"] == b"rcm.participants"


async def test_metering_system_can_publish_readings(deployed):
    await stream(deployed.settings("metering"), reading("STREAMED", "2005-01-01", "7"))

    async def stored():
        return (await metered(deployed.market)).get(("STREAMED", "2005-01-01"))

    assert await eventually(stored) == "7"


async def test_metering_system_can_use_transactional_ids_that_begin_with_its_name(deployed):
    async def send(transactional_id):
        options = deployed.kafka("metering") | {"transactional_id": transactional_id}
        async with started(AIOKafkaProducer(**options)) as producer, producer.transaction():
            await producer.send(READINGS.name(), json.dumps(reading("COMMITTED", "2005-01-01", "8")).encode())

    await send("rcm_metering-site-1")
    await eventually(lambda: deployed.market.show("metering", facility="COMMITTED"))
    with pytest.raises(errors.TransactionalIdAuthorizationFailed):
        await send("someone-else")


async def test_service_can_check_its_own_topics_but_not_change_them(deployed):
    async def findings(holder, topic, **overrides):
        settings = deployed.settings(holder, **overrides)
        async with broker.admin(settings) as admin:
            return await topic_checks.check(admin, settings, [topic], mend=True)

    assert await findings("testing", READINGS) == topic_checks.Findings()
    # It may only write to this one. The ACLs of c8c14a9 show no service any topic's settings.
    (unchecked,) = (await findings("gateway", SERVICES["testing"])).unchecked
    assert "lacks DESCRIBE_CONFIGS" in unchecked

    async def unfit():
        return (await findings("testing", READINGS)).unfit

    async with broker.admin(deployed.settings("admin")) as admin:
        await mends.set_topic_config(admin, READINGS.name(), "retention.bytes", "1000000000")
    (refusal,) = await eventually(unfit)
    assert "could not be mended" in refusal
    assert len((await findings("admin", READINGS)).mended) == 1


@pytest.mark.parametrize("holder", ["metering", "scaler", "settlement", *SERVICES])
async def test_nobody_writes_or_reads_a_topic_that_is_not_theirs(deployed, holder):
    own = {SERVICES[holder], RECEIPTS} if holder in SERVICES else set()
    readable = own | ({READINGS} if holder == "testing" else set())
    readable |= set(EVENT_TOPICS.values()) if holder == "settlement" else set()

    async def read(topic):
        async with AIOKafkaConsumer(**deployed.kafka(holder)) as consumer:
            partition = TopicPartition(topic.name(), 0)
            with pytest.raises(errors.TopicAuthorizationFailedError):  # noqa: PT012
                # Where it may not even see the topic, this is what raises.
                await consumer._client._wait_on_metadata(partition.topic)
                consumer.assign([partition])
                consumer.seek(partition, 0)
                await asyncio.wait_for(consumer.getone(), 30)

    await asyncio.gather(*(read(topic) for topic in ALL_TOPICS if topic not in readable))
    async with AIOKafkaProducer(**deployed.kafka(holder)) as producer:
        for topic in (topic for topic in ALL_TOPICS if holder not in topic.writers):
            with pytest.raises(errors.TopicAuthorizationFailedError):
                await producer.send_and_wait(topic.name(), b"{}")


async def test_metering_system_cannot_administer_the_broker(deployed):
    refused = errors.TopicAuthorizationFailedError.errno
    async with broker.admin(deployed.settings("metering")) as admin:
        assert (await admin.create_topics([NewTopic("mine", 1, 1)])).topic_errors[0][1] == refused
        assert (await admin.delete_topics([READINGS.name()])).topic_error_codes[0][1] == refused
        with pytest.raises(errors.GroupAuthorizationFailedError):
            await admin.list_consumer_group_offsets("rcm.testing")
        with pytest.raises(errors.ClusterAuthorizationFailedError):
            await grant(admin, Acl("rcm_metering", Operation.READ, Resource.TOPIC, READINGS.name()))


async def test_scaler_can_work_out_lag(deployed):
    async with (
        broker.admin(deployed.settings("scaler")) as admin,
        AIOKafkaConsumer(**deployed.kafka("scaler")) as consumer,
    ):
        for service in SERVICES:
            committed = await eventually(lambda: admin.list_consumer_group_offsets(f"rcm.{service}"))  # noqa: B023
            ends = await consumer.end_offsets(list(committed))
            assert all(ends[partition] >= at.offset > 0 for partition, at in committed.items())


async def test_wrong_password_or_unknown_authority_is_refused_with_the_cause(deployed, tmp_path):
    stranger, _ = certificate(tmp_path)
    authority = deployed.setup["RCM_KAFKA_CA_FILE"]
    for change, cause in (
        ({"RCM_KAFKA_PASSWORD": "not-the-password"}, "Authentication failed"),
        ({"RCM_KAFKA_CA_FILE": str(stranger)}, "CERTIFICATE_VERIFY_FAILED"),
        ({"PGPASSWORD": "not-the-password"}, "password authentication failed"),
        (
            {"RCM_DATABASE_URL": deployed.setup["RCM_DATABASE_URL"].replace(authority, str(stranger))},
            "CERTIFICATE_VERIFY_FAILED",
        ),
    ):
        status, printed = await deployed.machine.run(["setup"], deployed.setup | change)
        assert (status, cause in printed, "Traceback" in printed) == (1, True, False), printed
        assert "not-the-password" not in printed


async def test_database_takes_only_tls(deployed):
    async with deployed.database("testing") as db:
        assert await db.fetchval("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()")
    with pytest.raises(asyncpg.InvalidAuthorizationSpecificationError, match="no encryption"):
        async with deployed.database("testing", ssl=False):
            pass


@pytest.mark.parametrize("service", SERVICES)
async def test_role_reaches_only_the_rows_of_its_own_schema(deployed, service):
    async with deployed.database(service) as db:
        assert await db.fetchval(f"SELECT count(*) FROM {service}.lanes") == SERVICES[service].lanes
        for statement in (
            *(f"SELECT FROM {other}.lanes" for other in SERVICES if other != service),
            f"CREATE TABLE {service}.mine ()",
            f"DROP TABLE {service}.outbox",
            f"DELETE FROM {service}.migrations",
            "CREATE SCHEMA mine",
            "SET ROLE rcm_admin",
        ):
            with pytest.raises(asyncpg.InsufficientPrivilegeError):
                await db.execute(statement)


async def test_no_secret_is_in_any_log_even_at_debug(deployed):
    market = deployed.market
    assert (await market.do("register_participant", participant="SECRETIVE", name="Secretive")).ok
    webhook = (await market.do("reveal_webhook_secret", by="SECRETIVE")).result["secret"]
    token = (await market.client("SECRETIVE")).headers["Authorization"].removeprefix("Bearer ")
    logs = [process.log for process in deployed.machine.processes]
    logs.append((deployed.folder / "postgres.log").read_text())
    assert "ALTER ROLE rcm_testing PASSWORD" in logs[-1]
    assert [s for s in (*deployed.secrets.values(), webhook, token) if any(s in log for log in logs)] == []

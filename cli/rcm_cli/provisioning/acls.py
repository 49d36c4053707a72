"""Who may do what on the broker, worked out from the table of topics."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import for_code
from aiokafka.protocol.admin import CreateAclsRequest

from rcm_cli.errors import Trouble
from rcm_cli.serving import load
from rcm_contracts.topics import ALL_TOPICS, EVENT_TOPICS, READINGS, SERVICES, TOPICS, Topic
from rcm_runtime.broker import group
from rcm_runtime.topic_checks import topics_checked_by

# The numbers are those of Kafka's protocol.
_LITERAL, _PREFIXED, _ALLOW, _SECURITY_DISABLED = 3, 4, 3, 54


class Resource(IntEnum):
    TOPIC = 2
    GROUP = 3
    TRANSACTIONAL_ID = 5


class Operation(IntEnum):
    READ = 3
    WRITE = 4
    DESCRIBE = 8
    DESCRIBE_CONFIGS = 10


class Acl(NamedTuple):
    user: str
    operation: Operation
    resource: Resource
    name: str
    prefixed: bool = False

    def __str__(self) -> str:
        name = f"{self.name}*" if self.prefixed else self.name
        return f"User:{self.user} {self.operation.name} {self.resource.name} {name}"


def account(prefix: str, holder: str) -> str:
    """A service has the same name in Kafka and in PostgreSQL."""
    return f"{prefix}_{holder}"


def topics_read_by(service: str) -> list[Topic]:
    return load(service).topics_read


def acls(
    prefix: str,
    metering: Sequence[str] = (),
    consumers: Sequence[str] = (),
    transactional: Sequence[str] = (),
) -> Iterator[Acl]:
    metering = metering or [account(prefix, writer) for writer in READINGS.writers]
    yield from _of_transactions(metering, transactional)
    for consumer in consumers:
        yield from _of_consumer(prefix, consumer)
    for topic in ALL_TOPICS:
        writers = [account(prefix, writer) for writer in topic.writers]
        for writer in metering if topic is READINGS else writers:
            yield Acl(writer, Operation.WRITE, Resource.TOPIC, topic.name(prefix))
    # The autoscaler sees offsets, and no record.
    scaler = account(prefix, "scaler")
    for topic in TOPICS:
        yield Acl(scaler, Operation.DESCRIBE, Resource.TOPIC, topic.name(prefix))
    for service in SERVICES:
        yield Acl(scaler, Operation.DESCRIBE, Resource.GROUP, group(prefix, service))
        yield Acl(account(prefix, service), Operation.READ, Resource.GROUP, group(prefix, service))
        for topic in topics_read_by(service):
            yield Acl(account(prefix, service), Operation.READ, Resource.TOPIC, topic.name(prefix))
        for topic in topics_checked_by(load(service)):
            yield Acl(
                account(prefix, service), Operation.DESCRIBE_CONFIGS, Resource.TOPIC, topic.name(prefix)
            )


def _of_transactions(metering: Sequence[str], transactional: Sequence[str]) -> Iterator[Acl]:
    """A metering user's transactional ids begin with its name, or with a PREFIX given as USER:PREFIX."""
    starts = [(user, user) for user in metering]
    for given in transactional:
        user, _, start = given.rpartition(":")
        if user not in metering or not start.strip() or "*" in start:
            users = ", ".join(metering)
            raise Trouble(
                f"--transactional-id {given!r}: give USER:PREFIX, with no *. The users are: {users}."
            )
        starts.append((user, start))
    for user, start in starts:
        yield Acl(user, Operation.WRITE, Resource.TRANSACTIONAL_ID, start, prefixed=True)


def _of_consumer(prefix: str, consumer: str) -> Iterator[Acl]:
    """USER or USER:GROUP may read the events, in that group or else in the one named after it."""
    user, *groups = consumer.rsplit(":", 1)
    own_group = groups[0] if groups else user
    if {user.strip(), own_group.strip()} & {"", "*"}:
        raise Trouble(f"--consumer {consumer!r}: name one Kafka user, as USER or USER:GROUP.")
    if own_group in {group(prefix, service) for service in SERVICES}:
        raise Trouble(f"--consumer {consumer!r}: the group {own_group} is a service's own.")
    yield Acl(user, Operation.READ, Resource.GROUP, own_group)
    for topic in EVENT_TOPICS.values():
        yield Acl(user, Operation.READ, Resource.TOPIC, topic.name(prefix))


async def grant(admin: AIOKafkaAdminClient, acl: Acl) -> None:
    pattern = _PREFIXED if acl.prefixed else _LITERAL
    request = CreateAclsRequest(
        acl.resource, acl.name, pattern, f"User:{acl.user}", "*", acl.operation, _ALLOW
    )
    # aiokafka has the request, but no method that sends it.
    ((code, cause),) = (await admin._send_to_controller(request)).creation_responses
    if code == _SECURITY_DISABLED:
        raise Trouble("Kafka has no authorizer, so it enforces no ACL. Give it one, or pass --no-acls.")
    if code:
        raise for_code(code)(f"{acl}: {cause}")

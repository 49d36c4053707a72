"""Reaching Kafka, and creating its topics."""

import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code
from faststream.kafka.security import parse_security
from faststream.security import BaseSecurity, SASLPlaintext, SASLScram256, SASLScram512

from rcm_contracts.topics import ALL_TOPICS, Topic
from rcm_runtime.settings import Settings
from rcm_runtime.topic_rules import EVENTS_KEPT as EVENTS_KEPT
from rcm_runtime.topic_rules import MAX_RECORD_BYTES as MAX_RECORD_BYTES
from rcm_runtime.topic_rules import READINGS_KEPT as READINGS_KEPT
from rcm_runtime.topic_rules import new_config

REQUEST_MS = 15_000

_SASL = {"PLAIN": SASLPlaintext, "SCRAM-SHA-256": SASLScram256, "SCRAM-SHA-512": SASLScram512}


def group(prefix: str, service: str) -> str:
    """The consumer group that a service's replicas share."""
    return f"{prefix}.{service}"


def security(settings: Settings) -> BaseSecurity:
    context = ssl.create_default_context(cafile=settings.kafka_ca_file) if settings.kafka_tls else None
    if settings.kafka_username is None:
        return BaseSecurity(ssl_context=context)
    password = settings.kafka_password.get_secret_value() if settings.kafka_password else ""
    sasl: BaseSecurity = _SASL[settings.kafka_mechanism](
        settings.kafka_username, password, ssl_context=context
    )
    return sasl


def client_options(settings: Settings) -> dict[str, Any]:
    """What every aiokafka client takes."""
    return {
        "bootstrap_servers": settings.kafka.split(","),
        "request_timeout_ms": REQUEST_MS,
        **parse_security(security(settings)),
    }


@asynccontextmanager
async def admin(settings: Settings) -> AsyncIterator[AIOKafkaAdminClient]:
    client = AIOKafkaAdminClient(**client_options(settings))
    try:
        await client.start()
        yield client
    finally:
        await client.close()


def _new_topic(topic: Topic, settings: Settings) -> NewTopic:
    config = new_config(topic, settings.replication)
    return NewTopic(
        topic.name(settings.topic_prefix), topic.lanes, settings.replication, topic_configs=config
    )


async def create_topics(settings: Settings) -> None:
    async with admin(settings) as client:
        existing = set(await client.list_topics())
        prefix = settings.topic_prefix
        missing = [_new_topic(topic, settings) for topic in ALL_TOPICS if topic.name(prefix) not in existing]
        if not missing:
            return
        for name, code, *_ in (await client.create_topics(missing)).topic_errors:
            if code not in (0, TopicAlreadyExistsError.errno):
                raise for_code(code)(name)

"""Checking the topics that exist, at set-up, at start and while running, and mending them where allowed."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from aiokafka.admin import AIOKafkaAdminClient, NewPartitions
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError, for_code

from rcm_contracts.outcomes import Refused
from rcm_contracts.topics import EVENT_TOPICS, Topic
from rcm_runtime import broker, mends
from rcm_runtime.gauges import Gauge
from rcm_runtime.service import Service
from rcm_runtime.settings import Settings
from rcm_runtime.topic_rules import PARTITIONS, Fault, FoundTopic, faults

log = logging.getLogger(__name__)

CHECK_SECONDS = 60
# A service starts without Kafka, and the gateway takes commands meanwhile.
START_SECONDS = 5


@dataclass
class Findings:
    """Sentences for the operator."""

    mended: list[str] = field(default_factory=list)
    unfit: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)


def topics_checked_by(service: Service) -> list[Topic]:
    """Every topic has a service that answers for it."""
    events = EVENT_TOPICS.get(service.name)
    return [*service.topics_read, *([events] if events else [])]


async def describe(admin: AIOKafkaAdminClient, names: Sequence[str]) -> dict[str, FoundTopic]:
    """Those that exist and that this login can see."""
    # Asking for a topic by name could create it, with the broker's defaults.
    listed = {each["topic"]: each["partitions"] for each in await admin.describe_topics()}
    replicas = {name: [len(each["replicas"]) for each in listed[name]] for name in names if listed.get(name)}
    configs = {}
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in replicas]
    for response in await admin.describe_configs(resources):
        for code, _, _, name, entries in response.resources:
            if not code:
                configs[name] = {key: value for key, value, *_ in entries if value is not None}
            elif code != TopicAuthorizationFailedError.errno:
                raise for_code(code)(name)
    return {
        name: FoundTopic(len(counts), min(counts), configs.get(name)) for name, counts in replicas.items()
    }


async def check(
    admin: AIOKafkaAdminClient, settings: Settings, topics: Sequence[Topic], *, mend: bool
) -> Findings:
    findings = Findings()
    named = {topic.name(settings.topic_prefix): topic for topic in topics}
    for name, found in (await describe(admin, list(named))).items():
        if found.config is None:
            findings.unchecked.append(f"The topic {name} is unchecked: this login lacks DESCRIBE_CONFIGS.")
        for fault in faults(named[name], found, settings.replication):
            what = fault.describe(name)
            if not fault.mendable:
                findings.unfit.append(what)
            elif not mend:
                findings.unfit.append(f"{what} Run 'rcm setup' to mend it.")
            elif refusal := await _mend(admin, name, fault):
                findings.unfit.append(f"{what} It could not be mended: {refusal}")
            else:
                findings.mended.append(f"{what} It is mended.")
    return findings


async def _mend(admin: AIOKafkaAdminClient, name: str, fault: Fault) -> KafkaError | None:
    try:
        if fault.setting == PARTITIONS:
            await admin.create_partitions({name: NewPartitions(int(fault.wanted))})
        else:
            await mends.set_topic_config(admin, name, fault.setting, fault.wanted)
    except KafkaError as error:
        if error.retriable:
            raise
        return error
    return None


class TopicWatch:
    """A service refuses to start on an unfit topic. One that is changed later raises an alert."""

    def __init__(self, service: Service, settings: Settings) -> None:
        self._settings = settings
        self._topics = topics_checked_by(service)
        self._findings: Findings | None = None
        self.gauge = Gauge(
            "rcm_topic_faults", "Topic settings that are unfit, or cannot be seen", self._count
        )

    async def check_at_start(self) -> None:
        try:
            async with asyncio.timeout(START_SECONDS):
                findings = await self._check()
                if self._settings.set_up:
                    # Before the consumer asks for them: a broker may then make them with its own defaults.
                    await broker.create_topics(self._settings)
        except (KafkaError, OSError) as error:
            log.warning("topics will be checked once Kafka answers", extra={"cause": repr(error)})
            return
        if findings.unfit:
            raise Refused("unfit_topic", "\n".join(findings.unfit))

    async def run(self) -> None:
        while True:
            if self._findings:
                await asyncio.sleep(CHECK_SECONDS)
            await self._check()

    async def _check(self) -> Findings:
        async with broker.admin(self._settings) as admin:
            findings = await check(admin, self._settings, self._topics, mend=self._settings.set_up)
        if findings != self._findings:
            for finding in (*findings.mended, *findings.unchecked, *findings.unfit):
                log.log(logging.ERROR if finding in findings.unfit else logging.WARNING, finding)
        self._findings = findings
        return findings

    async def _count(self) -> float:
        findings = self._findings or Findings()
        return len(findings.unfit) + len(findings.unchecked)

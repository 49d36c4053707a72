"""Topics that someone else made or changed."""

import pytest
from aiokafka.admin import NewTopic

from rcm_cli.errors import Trouble
from rcm_cli.provisioning.acls import acls
from rcm_cli.provisioning.steps import set_up
from rcm_cli.serving import load
from rcm_contracts.outcomes import Refused
from rcm_contracts.topics import ALL_TOPICS, READINGS, SERVICES
from rcm_runtime import broker, mends, topic_checks
from rcm_runtime.metrics import exposition
from rcm_runtime.replica import run_replica
from tests.operations.markets import samples
from tests.support.waiting import eventually


async def test_compacted_readings_are_mended_by_setup_raise_an_alert_and_stop_a_start(
    settings, monkeypatch, capsys
):
    monkeypatch.setattr(topic_checks, "CHECK_SECONDS", 0.1)
    name, testing = READINGS.name(settings.topic_prefix), load("testing")
    restricted = settings.model_copy(update={"set_up": False})
    theirs = {"segment.ms": "86400000"}
    unfit = {"cleanup.policy": "compact", "retention.ms": "1000", "retention.bytes": "1000000"}

    async with broker.admin(settings) as admin:

        async def has(config):
            found = (await topic_checks.describe(admin, [name])).get(name)
            return found and found.config.items() >= config.items()

        await admin.create_topics([NewTopic(name, 12, 1, topic_configs=theirs | unfit)])
        await eventually(lambda: has(unfit))
        await set_up(settings, [], roles=False, restored=False)
        assert f"{name} must have cleanup.policy=delete, and has compact" in capsys.readouterr().out
        mended = {"cleanup.policy": "delete", "retention.ms": "2592000000", "retention.bytes": "-1"}
        await eventually(lambda: has(theirs | mended | {"message.timestamp.type": "LogAppendTime"}))

        async with run_replica(testing, restricted) as replica:

            async def faults():
                return samples((await exposition([replica])).decode())["rcm_topic_faults", "testing"]

            assert await faults() == 0
            await mends.set_topic_config(admin, name, "cleanup.policy", "compact")
            assert await eventually(faults) == 1

        with pytest.raises(Refused, match=f"{name} must have cleanup.policy=delete.* Run 'rcm setup'"):
            async with run_replica(testing, restricted):
                pass
        async with run_replica(testing, settings):
            await eventually(lambda: has({"cleanup.policy": "delete"}))

    with pytest.raises(Trouble, match=f"{name} must have 3 replicas, and has 1"):
        await set_up(settings.model_copy(update={"replication": 3}), [], roles=False, restored=False)


def test_every_topic_is_checked_by_some_service():
    assert {t for name in SERVICES for t in topic_checks.topics_checked_by(load(name))} == set(ALL_TOPICS)


def test_metering_users_have_transactional_ids_of_their_own():
    granted = map(str, acls("rcm", ["mdm", "scada"], transactional=["scada:connect-"]))
    assert [acl for acl in granted if "TRANSACTIONAL_ID" in acl] == [
        "User:mdm WRITE TRANSACTIONAL_ID mdm*",
        "User:scada WRITE TRANSACTIONAL_ID scada*",
        "User:scada WRITE TRANSACTIONAL_ID connect-*",
    ]


@pytest.mark.parametrize("slip", ["connect-", "stranger:connect-", "rcm_metering:", "rcm_metering:a*"])
def test_mistyped_transactional_id_is_refused(slip):
    with pytest.raises(Trouble, match="give USER:PREFIX"):
        list(acls("rcm", transactional=[slip]))

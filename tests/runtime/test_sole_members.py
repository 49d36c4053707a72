import asyncio

from aiokafka import AIOKafkaConsumer

from rcm_cli.embedded import sole_members
from rcm_cli.embedded.tansu import tansu
from rcm_contracts.topics import RECEIPTS
from rcm_runtime.broker import create_topics
from rcm_runtime.settings import Settings
from tests.support.records import producer_for

AN_HOUR_MS = 3_600_000


async def test_sole_member_waits_neither_for_others_nor_for_a_silent_one_to_expire(tmp_path):
    """In any other group, the broker would hold each of these joins for half an hour."""
    async with tansu(tmp_path) as broker, producer_for(broker.address) as producer:
        await create_topics(Settings(database_url="postgresql://unused", kafka=broker.address))
        await producer.send_and_wait(RECEIPTS.name(), b"note")
        await sole_members.reserve(broker.address, ["readers"])

        def member():
            return AIOKafkaConsumer(
                RECEIPTS.name(),
                bootstrap_servers=broker.address,
                group_id="readers",
                auto_offset_reset="earliest",
                enable_auto_commit=False,
                session_timeout_ms=AN_HOUR_MS,
                heartbeat_interval_ms=AN_HOUR_MS // 2,
            )

        async with asyncio.timeout(60), member() as silent:
            assert (await silent.getone()).value == b"note"
            async with member() as successor:
                assert (await successor.getone()).value == b"note"

import asyncio
from types import SimpleNamespace

from aiokafka.client import AIOKafkaClient
from aiokafka.protocol.fetch import FetchRequest

from rcm_cli.embedded.long_polling import LongPolling

AN_HOUR = 3_600
FROM_THE_START = [(0, 0, 2**20)]


async def test_unhurried_record_causes_no_fetch_and_goes_with_the_next():
    polling, client, asked = LongPolling(longest_pause=AN_HOUR), AIOKafkaClient(), []
    polling.unhurried.add("receipts")

    async def broker(request):
        asked.append([topic for topic, _ in request.topics])
        return SimpleNamespace(topics=[])

    async def fetch():
        topics = [(topic, FROM_THE_START) for topic in ("commands", "readings", "receipts")]
        await polling.fetch(broker, FetchRequest(500, 1, 2**20, 0, topics), client)

    await fetch()
    polling.note_end("receipts", 0, 1)
    asyncio.get_running_loop().call_soon(polling.note_end, "commands", 0, 1)
    await fetch()
    assert asked == [["commands", "readings", "receipts"], ["commands", "receipts"]]

"""Stream readings with aiokafka: python stream_aiokafka.py HOST:PORT [TOPIC]"""

import asyncio
import json
import sys

from aiokafka import AIOKafkaProducer

# Consecutive Trading Intervals from start. Strings keep every digit, and null leaves a value as it is.
READINGS = {
    "facility": "KARRI_GT1",
    "start": "2024-01-15T14:00:00+08:00",
    "mwh": ["50.125", "49.875"],
    "temperature": ["38.4", None],
}


async def main(servers: str, topic: str = "rcm.readings.v1") -> None:
    async with AIOKafkaProducer(bootstrap_servers=servers, acks="all") as producer:
        # If this raises, send it again: a repeat changes nothing.
        await producer.send_and_wait(topic, json.dumps(READINGS).encode(), key=b"KARRI_GT1")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))

"""Bad records, odd but good ones, and repeats of the services' own."""

import asyncio
import json
import random
from contextlib import suppress
from functools import partial
from itertools import count

from aiokafka.errors import KafkaError

from rcm_contracts.topics import READINGS, RECEIPTS, SERVICES
from tests.faults.evidence import START, BadRecord
from tests.faults.load.meters import fields_of, reading
from tests.support.records import NotUtf8, producer_for, put, read_back, repeat

ATTEMPT_SECONDS = 30
A_READING = b'"facility": "M0", "start": "2021-01-01T08:00", "mwh": [1]'
BAD_READINGS = {
    "broken JSON": b"{" + A_READING,
    "no value": None,
    "not text": b"\xff\xfe\x00\x80",
    "a NUL byte": b"{" + A_READING + b', "fuel": "a\x00"}',
    "an escaped NUL": b"{" + A_READING + b', "fuel": "a\\u0000", "\\u0000": 1}',
    "no values but in a misspelt field": b"{" + A_READING.replace(b"mwh", b"mhw") + b"}",
    "deep nesting": b"[" * 100_000,
    "oversized": b"{" + A_READING + b"}" + b" " * 3 * 2**20,
}
ODD_HEADERS = [("binary", b"\xff\x00"), ("null", None), ("reply_to", b"elsewhere")]
BAD_ENVELOPES = {
    "no envelope": [],
    "a null envelope": [("rcm", None)],
    "a binary envelope": [("rcm", b"\xff\x00")],
    "a header name that is not text": [(NotUtf8("xx"), b"")],
}


class Litter:
    def __init__(self, kafka, prefix, evidence, seed):
        self.repeats = 0
        self._kafka = kafka
        self._prefix = prefix
        self._evidence = evidence
        self._dice = random.Random(f"{seed} litter")
        self._serial = count()

    async def drop(self, stop, pause):
        """Every kind in turn, and round again until stop is set. A round that has begun is finished."""
        kinds = [
            *(partial(self._bad, kind, READINGS, value, []) for kind, value in BAD_READINGS.items()),
            *(partial(self._bad, kind, None, b"{}", headers) for kind, headers in BAD_ENVELOPES.items()),
            partial(self._odd_readings, ODD_HEADERS),
            partial(self._odd_readings, [(NotUtf8("xx"), b"")]),
            self._unknown_version,
            self._bad_receipts,
            *(partial(self._repeat, topic) for topic in SERVICES.values()),
        ]
        while not stop.is_set():
            for kind in self._dice.sample(kinds, len(kinds)):
                await self._insist(kind)
                with suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), pause)

    async def _insist(self, kind):
        while True:
            try:
                async with asyncio.timeout(ATTEMPT_SECONDS), producer_for(self._kafka) as producer:
                    return await kind(producer)
            except (KafkaError, TimeoutError):
                await asyncio.sleep(2)

    def _place(self, topic=None):
        topic = topic or self._dice.choice(list(SERVICES.values()))
        return topic.name(self._prefix), self._dice.randrange(topic.lanes)

    async def _bad(self, kind, topic, value, headers, producer, origin=None):
        name, partition = self._place(topic)
        records = self._evidence.bad_records
        records.append(BadRecord(kind, value or b"", None))
        offset = await put(producer, name, partition, (value, headers))
        records[-1] = BadRecord(kind, value or b"", origin or f"{name} partition {partition} offset {offset}")

    async def _unknown_version(self, producer):
        source = f"later-release/{next(self._serial)}"
        envelope = {"type": "submit_allocation.v9", "source": source, "sequence": 1, "at": START}
        headers = [("rcm", json.dumps(envelope).encode())]
        await self._bad("an unknown type", None, b"{}", headers, producer, f"{source} message 1")

    async def _odd_readings(self, headers, producer):
        """Good readings, with the odd one in the middle of its batch. Sending them twice changes nothing."""
        made = [reading("ODD", interval, random.Random(interval)) for interval in self._next_intervals(3)]
        records = [
            (json.dumps(fields_of(sent)).encode(), headers if n == 1 else []) for n, sent in enumerate(made)
        ]
        await put(producer, *self._place(READINGS), *records, codec=self._dice.randrange(5))
        self._evidence.readings += made

    def _next_intervals(self, number):
        first = sum(sent.facility == "ODD" for sent in self._evidence.readings)
        return range(first, first + number)

    async def _bad_receipts(self, producer):
        await put(producer, *self._place(RECEIPTS), (None, []), (b"\xff", ODD_HEADERS), (b"{}", []))

    async def _repeat(self, topic, producer):
        records = await read_back(self._kafka, topic.name(self._prefix), topic.lanes)
        own = [r for r in records if any(b'"sequence":' in (value or b"") for _, value in r.headers)]
        chosen = self._dice.sample(own, min(100, len(own)))
        await repeat(producer, chosen)
        self.repeats += len(chosen)

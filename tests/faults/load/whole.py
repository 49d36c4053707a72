"""All of the load together, and gathering what came of it."""

import asyncio
import json

from rcm_contracts.topics import EVENT_TOPICS, READINGS
from tests.faults.evidence import Event
from tests.faults.load import meters
from tests.faults.load.daily import DailyLoad
from tests.faults.load.litter import Litter
from tests.faults.load.monthly import MonthlyLoad
from tests.faults.load.refunds import RefundsLoad
from tests.support.records import read_back
from tests.support.settlement import settlement_totals

READINGS_A_SECOND = 50


class Load:
    def __init__(self, clients, kafka, prefix):
        self.litter = Litter(kafka, prefix, clients.evidence, clients.seed)
        self._clients = clients
        self._kafka = kafka
        self._prefix = prefix
        self._monthly = MonthlyLoad(clients)
        self._daily = DailyLoad(clients)
        self._refunds = RefundsLoad(clients)

    async def set_up(self):
        await self._monthly.set_up()
        await asyncio.gather(meters.set_up(self._clients), self._daily.set_up(), self._refunds.set_up())

    async def run(self, stop):
        clients, topic = self._clients, READINGS.name(self._prefix)
        async with asyncio.TaskGroup() as group:
            group.create_task(self._monthly.run(stop, pause=1.25))
            group.create_task(self._daily.run(stop, pause=1))
            group.create_task(self._refunds.run(stop, pause=0.5))
            group.create_task(meters.stream(self._kafka, topic, clients, stop, READINGS_A_SECOND))
            group.create_task(meters.post(clients, stop, pause=2))
            group.create_task(meters.revise(self._kafka, topic, clients, stop, pause=2))
            group.create_task(self.litter.drop(stop, pause=2))

    async def read_events(self, folder):
        """Once only, because running the settlement example leaves marks on the topic."""
        topics = (read_back(self._kafka, t.name(self._prefix), t.lanes) for t in EVENT_TOPICS.values())
        evidence = self._clients.evidence
        evidence.events = [_event(record) for records in await asyncio.gather(*topics) for record in records]
        evidence.settlement = await settlement_totals(self._kafka, self._prefix, folder)


def _event(record):
    headers = {name: value.decode() for name, value in record.headers}
    view = headers["ce_type"].removeprefix("rcm.")
    return Event(
        view, record.key.decode(), headers["ce_sequence"], headers["ce_id"], json.loads(record.value)
    )

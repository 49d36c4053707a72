"""What refunds are worked out from, entered, revised and undone without waiting for any answer."""

import asyncio
import random
from decimal import Decimal

from tests.faults.evidence import CAPACITY_YEAR, Reading, interval_at, start_of
from tests.faults.load.meters import post_one

PAYERS = ("R0", "R1", "R2")
GENERATORS = {f"{payer}_GT": payer for payer in PAYERS}
PROGRAMMES = {f"{payer}_DSP": payer for payer in PAYERS}
FACILITIES = (*GENERATORS, *PROGRAMMES)
# Few, so that inputs meet and replace each other: a holiday, the end of a peak, a month's end and a Saturday.
STARTS = ("2022-01-26T15:00", "2022-01-27T21:00", "2022-02-01T07:00", "2022-03-05T12:00", "2022-04-01T07:00")
LONGEST = 4
CHANGES_ON = ("2022-01-27", "2022-02-01", "2022-03-10")
SOLD_ON = "2022-02-01"


class RefundsLoad:
    def __init__(self, clients):
        self._clients = clients
        self._dice = random.Random(f"{clients.seed} refunds")
        self._entries = []

    async def set_up(self):
        """Few certified hours, so that caps are reached. The last programme has the other method."""
        clients = self._clients
        *by_demand, by_default_load = PROGRAMMES.items()
        programme = {"credits": 10, "kind": "demand_side_programme", "certified_hours": 3}
        await clients.register_participants(PAYERS)
        await asyncio.gather(
            clients.register_facilities(GENERATORS, 50, kind="scheduled_generator"),
            clients.register_facilities(dict(by_demand), **programme),
            clients.register_facilities(dict([by_default_load]), **programme, stipulated_default_load=25),
        )
        demand = {"effective": "2021-10-01", "mw": 40}
        await clients.arrange("set_relevant_demand", *({"facility": f, **demand} for f in PROGRAMMES))

    async def run(self, stop, pause):
        """Every kind of input in turn, and round again. A round that has begun is finished."""
        inputs = [self._outage, self._shortfall, self._dispatch, self._dispatch, self._consumption]
        corrections = [self._credits, self._price, self._demand, self._transfer]
        while not stop.is_set():
            kinds = [*inputs, *corrections]
            for kind in (*self._dice.sample(kinds, len(kinds)), self._outage, self._undo):
                await kind()
                await asyncio.sleep(0 if stop.is_set() else pause)

    def _one(self, choices):
        return self._dice.choice(list(choices))

    def _figure(self, least, most):
        return f"{self._dice.uniform(least, most):.3f}"

    def _run(self):
        first = interval_at(f"{self._one(STARTS)}+08:00") + self._dice.randrange(2)
        return {"start": start_of(first), "intervals": self._dice.randint(1, LONGEST)}

    async def _enter(self, command, **fields):
        sent = await self._clients.send("operator", command, **fields)
        self._entries.append(sent.answers[0]["request"])

    async def _undo(self):
        number = self._entries.pop(self._dice.randrange(len(self._entries)))
        await self._clients.send("operator", "undo", request=number)

    async def _outage(self):
        outage = {"facility": self._one(GENERATORS), "kind": "forced", "mw": self._figure(10, 70)}
        await self._enter("record_outage", **outage, **self._run())

    async def _shortfall(self):
        run = self._run()
        mw = [self._figure(1, 30) for _ in range(run["intervals"])]
        await self._clients.send(
            "operator", "record_stem_shortfall", participant=self._one(PAYERS), start=run["start"], mw=mw
        )

    async def _dispatch(self):
        """With a reading for its first interval. The others may have one from before, or get one later."""
        facility, run = self._one(PROGRAMMES), self._run()
        await asyncio.gather(
            self._clients.send(
                "operator", "record_dispatch", facility=facility, decrease=self._figure(5, 12), **run
            ),
            self._read(facility, interval_at(run["start"]), 17.6),
        )

    async def _consumption(self):
        facility, first = self._one(PROGRAMMES), interval_at(self._run()["start"])
        await asyncio.gather(*(self._read(facility, first + n, 12) for n in range(3)))

    async def _read(self, facility, interval, least):
        await post_one(self._clients, Reading(facility, interval, -Decimal(self._figure(least, 22))))

    async def _credits(self):
        facility = self._one(FACILITIES)
        credits = self._dice.randint(1, 50 if facility in GENERATORS else 10)
        await self._enter(
            "change_credits", facility=facility, effective=self._one(CHANGES_ON), credits=credits
        )

    async def _price(self):
        price = {"capacity_year": CAPACITY_YEAR, "monthly_price": self._dice.randint(8_000, 15_000)}
        await self._enter("set_price", facility=self._one(FACILITIES), **price)

    async def _demand(self):
        demand = {"effective": self._one(CHANGES_ON), "mw": self._figure(35, 45)}
        await self._enter("set_relevant_demand", facility=self._one(PROGRAMMES), **demand)

    async def _transfer(self):
        sale = {"participant": self._one(PAYERS), "effective": SOLD_ON}
        await self._enter("transfer_facility", facility=self._one(FACILITIES), **sale)

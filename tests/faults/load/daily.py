"""The daily regime: providers who submit, withdraw and keep lists, and an operator who makes slips.

A change of credits takes effect at some moment between its receipt and its answer. So that the auditor need
not guess which, the clock and that facility's provider wait for the answer. Everything else goes on.
"""

import asyncio
import random
from datetime import date, timedelta

from tests.faults.evidence import CAPACITY_YEAR, PROVIDERS, TRADEABLE

DAILY_PROVIDERS = PROVIDERS[:4]
FIRST_DAY = date(2022, 5, 1)
DAY = timedelta(days=1)
OPENS_DAYS_BEFORE = 4


def _facility(provider):
    return f"{provider}_PV"


class DailyLoad:
    def __init__(self, clients):
        self._clients = clients
        self._today = FIRST_DAY - 2 * DAY
        self._turns = {provider: asyncio.Lock() for provider in DAILY_PROVIDERS}
        self._dice = random.Random(f"{clients.seed} operator")

    async def set_up(self):
        clients = self._clients
        regime = {"effective": "2021-10-01", "parameters": {"daily_regime_from": str(FIRST_DAY)}}
        await clients.arrange("set_parameters", regime)
        owners = {_facility(provider): provider for provider in DAILY_PROVIDERS}
        await clients.register_facilities(owners, TRADEABLE, kind="intermittent_generator")
        await asyncio.gather(*(self._set_list(provider, self._dice, 3) for provider in DAILY_PROVIDERS))
        await self._publish_windows()
        await self._end_a_day()

    async def run(self, stop, pause):
        """Each provider sends about one command a pause. The operator finishes a round that has begun."""
        async with asyncio.TaskGroup() as group:
            for provider in DAILY_PROVIDERS:
                group.create_task(self._trade(provider, stop, pause))
            while not stop.is_set():
                _, *slips = await asyncio.gather(self._publish_windows(), *map(self._slip, DAILY_PROVIDERS))
                await asyncio.sleep(0 if stop.is_set() else pause)
                await self._end_a_day()
                await asyncio.gather(*map(self._put_right, DAILY_PROVIDERS, slips))
                if not stop.is_set():
                    await asyncio.sleep(pause)
                    await self._end_a_day()

    async def _publish_windows(self):
        """Those that open in the next two days, and again those that are open."""
        first = self._today + 2 * DAY
        days = {"first_day": str(first), "last_day": str(first + OPENS_DAYS_BEFORE * DAY)}
        await self._clients.arrange("publish_day_windows", days | {"opens_days_before": OPENS_DAYS_BEFORE})

    async def _end_a_day(self):
        """One window opens, at 08:00, and another closes."""
        self._today += DAY
        await self._clients.move_clock(f"{self._today}T17:00")

    async def _correct(self, provider, command, fields):
        async with self._turns[provider]:
            (number,) = await self._clients.arrange(command, fields)
        return number

    async def _slip(self, provider):
        """Too few credits, from a day whose window has closed or from one that is still open."""
        closed = provider == DAILY_PROVIDERS[0] or self._dice.random() < 0.5
        effective = self._today + (self._dice.randint(-1, 1) if closed else 2) * DAY
        change = {"facility": _facility(provider), "effective": str(max(effective, FIRST_DAY))}
        number = await self._correct(
            provider, "change_credits", change | {"credits": self._dice.randrange(40)}
        )
        return number, change

    async def _put_right(self, provider, slip):
        number, change = slip
        if provider != DAILY_PROVIDERS[0] and self._dice.random() < 0.6:
            await self._correct(provider, "change_credits", change | {"credits": self._dice.randint(45, 100)})
        else:
            await self._correct(provider, "undo", {"request": number})

    async def _trade(self, provider, stop, pause):
        dice = random.Random(f"{self._clients.seed} {provider} daily")
        while not stop.is_set():
            moves = dice.choices([self._submit, self._withdraw, self._replace_list], [5, 3, 1], k=2)
            async with self._turns[provider]:
                await asyncio.gather(*(move(provider, dice) for move in moves))
            await asyncio.sleep(dice.uniform(0.5, 1.5) * pause * len(moves))

    def _day(self, dice):
        """Mostly one whose window is open."""
        return str(self._today + dice.choice([1, 2, 2, 3, 3, 4, 4, 5]) * DAY)

    def _templates(self, provider, dice, number):
        """Their recipients differ, which is how the auditor tells their allocations apart."""
        return [
            {"facility": _facility(provider), "recipient": other, "credits": f"{dice.uniform(15, 45):.3f}"}
            for other in dice.sample([other for other in PROVIDERS if other != provider], number)
        ]

    async def _submit(self, provider, dice):
        (terms,) = self._templates(provider, dice, 1)
        await self._clients.send(provider, "submit_allocation", **terms, period=self._day(dice))

    async def _withdraw(self, provider, dice):
        where = {"facility": _facility(provider), "period": self._day(dice), "status": "approved"}
        if rows := await self._clients.view("allocations", provider, **where):
            await self._clients.send(provider, "withdraw_allocation", allocation=dice.choice(rows)["id"])

    async def _replace_list(self, provider, dice):
        await self._set_list(provider, dice, dice.choice([0, 2, 3, 3, 4, 4]))

    async def _set_list(self, provider, dice, length):
        templates = self._templates(provider, dice, length)
        await self._clients.send(
            provider, "set_standing_list", capacity_year=CAPACITY_YEAR, templates=templates
        )

"""Participants who trade monthly allocations with each other."""

import asyncio
import random
from collections import defaultdict, deque

from tests.faults import evidence as market
from tests.faults.evidence import CAPACITY_YEAR, CLOSES, PROVIDERS

PRICE = {"capacity_year": CAPACITY_YEAR, "monthly_price": str(market.MONTHLY_PRICE)}

# Who sends it, the status that it needs, and the status that it leaves.
MOVES = {
    "accept_allocation": ("recipient", "submitted", "accepted"),
    "withdraw_allocation": ("provider", "submitted", "ended"),
    "request_reversal": ("provider", "accepted", "asked back"),
    "accept_reversal": ("recipient", "asked back", "ended"),
}


class MonthlyLoad:
    def __init__(self, clients):
        self._clients = clients
        self._known = defaultdict(dict)

    async def set_up(self):
        """The other loads need its participants and its price."""
        clients = self._clients
        position = {
            "trading_limit": str(market.TRADING_LIMIT),
            "outstanding_amount": 0,
            "through": market.POSITIONS_THROUGH,
        }
        await clients.register_participants(PROVIDERS)
        owners = {f"{provider}_GT": provider for provider in PROVIDERS}
        await clients.register_facilities(owners, market.TRADEABLE, kind="intermittent_generator")
        await clients.arrange("set_price", PRICE)
        await clients.arrange("record_position", *({"participant": p, **position} for p in PROVIDERS))
        await clients.arrange(
            "publish_month_window",
            *({"month": month, "opens": "2022-04-04T08:00", "closes": at} for month, at in CLOSES.items()),
        )

    async def run(self, stop, pause):
        """Each provider's allocations, at about one command a pause, until stop is set."""
        async with asyncio.TaskGroup() as group:
            for provider in PROVIDERS:
                group.create_task(self._trade(provider, stop, pause))

    async def _trade(self, provider, stop, pause):
        dice, undecided = random.Random(f"{self._clients.seed} {provider}"), deque()
        while not stop.is_set():
            # Several at once, so that some wait behind another's margin check.
            moves = [self._move(provider, dice) for _ in range(dice.randint(1, 3))]
            undecided += await asyncio.gather(*moves)
            while undecided and await self._clients.is_decided(undecided[0]):
                self._learn(provider, undecided.popleft())
            await asyncio.sleep(dice.uniform(0.5, 1.5) * pause * len(moves))

    def _move(self, provider, dice):
        times = 2 if dice.random() < 0.1 else 1
        command = dice.choice([*MOVES, "accept_allocation", "submit_allocation", "submit_allocation"])
        if command in MOVES:
            party, needs, _ = MOVES[command]
            careless = dice.random() < 0.1
            known = [a for a in self._known[provider].values() if careless or a["status"] == needs]
            if known:
                allocation = dice.choice(known)
                return self._clients.send(
                    allocation[party], command, times=times, allocation=allocation["id"]
                )
        return self._clients.send(
            provider,
            "submit_allocation",
            times=times,
            facility=f"{provider}_GT",
            recipient=dice.choice([other for other in PROVIDERS if other != provider]),
            period=dice.choice(["2022-03", "2022-04", "2022-04"]),
            credits=f"{dice.uniform(5, 30):.3f}",
        )

    def _learn(self, provider, sent):
        answer, known = sent.answers[-1], self._known[provider]
        if answer["ok"] and sent.command in MOVES:
            known[sent.fields["allocation"]]["status"] = MOVES[sent.command][2]
        elif answer["ok"]:
            known[answer["id"]] = {
                **sent.fields,
                "id": answer["id"],
                "provider": provider,
                "status": "submitted",
            }
        elif answer["reason"] == "window_closed":
            known.pop(sent.fields.get("allocation"), None)

"""Participants who trade with each other, and who retry as the API tells them to."""

import asyncio
import random
from collections import defaultdict, deque
from contextlib import suppress
from time import monotonic

import httpx

from tests.faults import evidence as market
from tests.faults.evidence import CLOSES, PROVIDERS, VIEWS, Sent

PATIENCE_SECONDS = 300
METERED = tuple(f"M{n}" for n in range(10))

# Who sends it, the status that it needs, and the status that it leaves.
MOVES = {
    "accept_allocation": ("recipient", "submitted", "accepted"),
    "withdraw_allocation": ("provider", "submitted", "ended"),
    "request_reversal": ("provider", "accepted", "asked back"),
    "accept_reversal": ("recipient", "asked back", "ended"),
}


class Clients:
    def __init__(self, urls, operator_token, evidence, seed):
        """urls() gives the gateways, any of which may be down."""
        self.evidence = evidence
        self.retries = 0
        self.http = httpx.AsyncClient(timeout=10, trust_env=False, verify=False)
        self._urls = urls
        self._tokens = {"operator": operator_token}
        self._seed = seed
        self._random = random.Random(f"{seed} gateways")
        self._known = defaultdict(dict)

    async def call(self, sender, method, path, key=None, **options):
        headers = {
            "Authorization": f"Bearer {self._tokens[sender]}",
            **({"Idempotency-Key": key} if key else {}),
        }
        async with asyncio.timeout(PATIENCE_SECONDS):
            while True:
                url = self._random.choice(self._urls()) + path
                with suppress(httpx.TransportError):
                    response = await self.http.request(method, url, headers=headers, **options)
                    if response.status_code not in (429, 503):
                        assert response.status_code < 500, f"{method} {path} gave {response.status_code}"
                        return response.json()
                self.retries += 1
                await asyncio.sleep(0.5)

    async def send(self, sender, command, *, times=1, **fields):
        sent = Sent(sender, command, fields, monotonic())
        self.evidence.sent.append(sent)
        key = f"key-{len(self.evidence.sent)}"
        for _ in range(times):
            answer = await self.call(sender, "POST", f"/v1/commands/{command}", key, json=fields)
            assert answer["request"], f"{command} was not taken: {answer}"
            sent.answers.append(answer)
            sent.acknowledged = sent.acknowledged or monotonic()
        return sent

    async def is_decided(self, sent):
        if (last := sent.answers[-1])["ok"] is None:
            answer = await self.call(sent.sender, "GET", f"/v1/requests/{last['request']}")
            assert answer["request"], f"request {last['request']} was acknowledged, and then lost"
            sent.answers.append(answer)
        return sent.answers[-1]["ok"] is not None

    async def _arrange(self, command, *each):
        async with asyncio.timeout(PATIENCE_SECONDS):
            for sent in await asyncio.gather(*(self.send("operator", command, **fields) for fields in each)):
                while not await self.is_decided(sent):  # noqa: ASYNC110
                    await asyncio.sleep(0.2)
                assert sent.answers[-1]["ok"], sent

    async def set_up(self):
        owners = {f"{p}_GT": p for p in PROVIDERS} | dict.fromkeys(METERED, PROVIDERS[0])
        credits = {"capacity_year": 2021, "credits": str(market.TRADEABLE)}
        position = {
            "trading_limit": str(market.TRADING_LIMIT),
            "outstanding_amount": 0,
            "through": "2022-04-20",
        }
        await self._arrange("register_participant", *({"participant": p, "name": p} for p in PROVIDERS))
        await self._arrange(
            "register_facility",
            *({"facility": f, "participant": p, "kind": "intermittent_generator"} for f, p in owners.items()),
        )
        await self._arrange("assign_credits", *({"facility": f"{p}_GT", **credits} for p in PROVIDERS))
        await self.set_price()
        await self._arrange("record_position", *({"participant": p, **position} for p in PROVIDERS))
        await self._arrange(
            "publish_month_window",
            *({"month": month, "opens": "2022-04-04T08:00", "closes": at} for month, at in CLOSES.items()),
        )
        for provider in PROVIDERS:
            issued = await self.call("operator", "POST", "/v1/tokens", json={"participant": provider})
            self._tokens[provider] = issued["token"]

    async def set_price(self):
        """Always the same, so it also serves to show that commands are being decided."""
        await self._arrange("set_price", {"capacity_year": 2021, "monthly_price": str(market.MONTHLY_PRICE)})

    async def close_march(self):
        """Its submissions lapse on a timer, between the requests received before and after."""
        body = {"at": CLOSES["2022-03"]}
        answer = await self.call("operator", "POST", "/v1/clock", json=body, timeout=60)
        assert answer["ok"] is not False, answer

    async def trade(self, stop, pause):
        """Each provider's allocations, at about one command a pause, until stop is set."""
        async with asyncio.TaskGroup() as group:
            for provider in PROVIDERS:
                group.create_task(self._trade(provider, stop, pause))

    async def _trade(self, provider, stop, pause):
        dice, undecided = random.Random(f"{self._seed} {provider}"), deque()
        while not stop.is_set():
            # Several at once, so that some wait behind another's margin check.
            moves = [self._move(provider, dice) for _ in range(dice.randint(1, 3))]
            undecided += await asyncio.gather(*moves)
            while undecided and await self.is_decided(undecided[0]):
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
                return self.send(allocation[party], command, times=times, allocation=allocation["id"])
        return self.send(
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

    async def status(self):
        return await self.call("operator", "GET", "/v1/status")

    async def view(self, name):
        rows, query = [], {"limit": 1000}
        while True:
            page = await self.call("operator", "GET", f"/v1/{name}", params=query, timeout=60)
            rows += page["rows"]
            if not page["next"]:
                return rows
            query["cursor"] = page["next"]

    async def collect(self):
        self.evidence.clock = (await self.status())["clock"]
        self.evidence.views = {name: await self.view(name) for name in VIEWS}

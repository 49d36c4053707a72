"""The gateway's clients, who retry as the API tells them to, and keep the evidence."""

import asyncio
import random
from contextlib import suppress
from time import monotonic

import httpx

from tests.faults.evidence import CAPACITY_YEAR, VIEWS, Probe, Sent

PATIENCE_SECONDS = 300


class Clients:
    def __init__(self, urls, operator_token, evidence, seed):
        """urls() gives the gateways, any of which may be down."""
        self.evidence = evidence
        self.seed = seed
        self.retries = 0
        self.http = httpx.AsyncClient(timeout=10, trust_env=False, verify=False)
        self._urls = urls
        self._tokens = {"operator": operator_token}
        self._random = random.Random(f"{seed} gateways")

    def _headers(self, sender, key):
        return {"Authorization": f"Bearer {self._tokens[sender]}"} | ({"Idempotency-Key": key} if key else {})

    async def call(self, sender, method, path, key=None, **options):
        async with asyncio.timeout(PATIENCE_SECONDS):
            while True:
                url = self._random.choice(self._urls()) + path
                with suppress(httpx.TransportError):
                    response = await self.http.request(
                        method, url, headers=self._headers(sender, key), **options
                    )
                    if response.status_code not in (429, 503):
                        assert response.status_code < 500, f"{method} {path} gave {response.status_code}"
                        return response.json()
                self.retries += 1
                await asyncio.sleep(0.5)

    def _begin(self, sender, command, fields):
        self.evidence.sent.append(sent := Sent(sender, command, fields, monotonic()))
        return sent, f"key-{len(self.evidence.sent)}"

    async def _deliver(self, sent, key):
        answer = await self.call(sent.sender, "POST", f"/v1/commands/{sent.command}", key, json=sent.fields)
        assert answer["request"], f"{sent.command} was not taken: {answer}"
        sent.answers.append(answer)
        sent.acknowledged = sent.acknowledged or monotonic()

    async def send(self, sender, command, *, times=1, **fields):
        sent, key = self._begin(sender, command, fields)
        for _ in range(times):
            await self._deliver(sent, key)
        return sent

    async def probe(self, url, silent, allowed, command, fields):
        """Time one attempt at one gateway. Then send it as usual, since a 503 may have stored it."""
        sent, key = self._begin("operator", command, fields)
        status, headers = None, self._headers("operator", key)
        with suppress(httpx.TransportError):
            url = f"{url}/v1/commands/{command}"
            response = await self.http.post(url, json=fields, headers=headers, timeout=2 * allowed)
            status = response.status_code
            if response.is_success:
                sent.answers.append(response.json())
        self.evidence.probes.append(Probe(silent, status, monotonic() - sent.began, allowed))
        await self._deliver(sent, key)

    async def is_decided(self, sent):
        if (last := sent.answers[-1])["ok"] is None:
            answer = await self.call(sent.sender, "GET", f"/v1/requests/{last['request']}")
            assert answer["request"], f"request {last['request']} was acknowledged, and then lost"
            sent.answers.append(answer)
        return sent.answers[-1]["ok"] is not None

    async def arrange(self, command, *each):
        """Send the operator's commands, and return their numbers once they are carried out."""
        async with asyncio.timeout(PATIENCE_SECONDS):
            all_sent = await asyncio.gather(*(self.send("operator", command, **fields) for fields in each))
            for sent in all_sent:
                while not await self.is_decided(sent):  # noqa: ASYNC110
                    await asyncio.sleep(0.2)
                assert sent.answers[-1]["ok"], sent
        return [sent.answers[-1]["request"] for sent in all_sent]

    async def register_participants(self, codes):
        await self.arrange("register_participant", *({"participant": code, "name": code} for code in codes))
        for code in codes:
            issued = await self.call("operator", "POST", "/v1/tokens", json={"participant": code})
            self._tokens[code] = issued["token"]

    async def register_facilities(self, owners, credits=None, **facts):
        await self.arrange(
            "register_facility", *({"facility": f, "participant": p, **facts} for f, p in owners.items())
        )
        if credits:
            assigned = {"capacity_year": CAPACITY_YEAR, "credits": str(credits)}
            await self.arrange("assign_credits", *({"facility": f, **assigned} for f in owners))

    async def move_clock(self, to):
        answer = await self.call("operator", "POST", "/v1/clock", json={"at": to}, timeout=60)
        assert answer["ok"] is not False, answer

    async def status(self):
        return await self.call("operator", "GET", "/v1/status")

    async def view(self, name, sender="operator", **where):
        rows, query = [], {"limit": 1000, **where}
        while True:
            page = await self.call(sender, "GET", f"/v1/{name}", params=query, timeout=60)
            rows += page["rows"]
            if not page["next"]:
                return rows
            query["cursor"] = page["next"]

    async def collect(self):
        self.evidence.clock = (await self.status())["clock"]
        self.evidence.views = {name: await self.view(name) for name in VIEWS}

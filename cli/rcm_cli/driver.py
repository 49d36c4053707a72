"""Driving a market through its gateway, as the operator or as anyone else, one settled step at a time."""

from contextlib import AsyncExitStack
from datetime import datetime
from typing import Any, Self

import httpx

from rcm_cli import client
from rcm_cli.errors import Trouble
from rcm_contracts.base import OPERATOR, Role
from rcm_contracts.gateway import Answer, IssuedToken, Status

SETTLE_SECONDS = 120


class Driver:
    def __init__(self, url: str, operator_token: str) -> None:
        self.url = url
        self.operator = client.client_for(url, operator_token)
        self._clients = {OPERATOR: self.operator}
        self._cleanup = AsyncExitStack()

    async def __aenter__(self) -> Self:
        await self._cleanup.enter_async_context(self.operator)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._cleanup.aclose()

    async def token(self, by: str) -> str:
        """A new token for a participant, or for "metering"."""
        holder = {"role": by} if by in (Role.METERING, Role.OPERATOR) else {"participant": by}
        return client.read(IssuedToken, await client.post(self.operator, "/v1/tokens", holder)).token

    async def client(self, by: str = OPERATOR) -> httpx.AsyncClient:
        if by not in self._clients:
            own = client.client_for(self.url, await self.token(by))
            self._clients[by] = await self._cleanup.enter_async_context(own)
        return self._clients[by]

    async def at(self, moment: str | datetime) -> None:
        answer = client.read(Answer, await client.post(self.operator, "/v1/clock", {"at": moment}))
        if answer.ok is False:
            raise client.Unanswered(answer)
        await self.settle()

    async def do(self, command: str, /, by: str = OPERATOR, **fields: object) -> Answer:
        answer = await client.send(await self.client(by), command, fields)
        await self.settle()
        return answer

    async def show(self, view: str, /, by: str = OPERATOR, **filters: object) -> list[dict[str, Any]]:
        return [row async for row in client.rows(await self.client(by), view, filters)]

    async def status(self, wait: float = 0) -> Status:
        request = self.operator.build_request("GET", "/v1/status", params={"wait": wait})
        return client.read(Status, await client.patiently(self.operator, request))

    async def settle(self) -> None:
        status = await self.status(SETTLE_SECONDS)
        if not status.settled:
            raise Trouble(
                f"The market did not settle within {SETTLE_SECONDS} seconds. In flight: {status.in_flight}. "
                f"Held: {list(status.held)}. Blocked: {status.blocked}"
            )

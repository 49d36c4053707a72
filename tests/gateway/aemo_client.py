"""A participant's own client for AEMO's routes, which knows nothing of ours."""

import json
from decimal import Decimal

BASE = "/WEM/RCM/api/v4/capacityCreditAllocations"


class Client:
    def __init__(self, http, code, token):
        self.http = http
        self.headers = {
            "Ocp-Apim-Subscription-Key": token,
            "x-initiatingParticipantId": code,
            "x-market": "WEM",
        }

    async def call(self, method, path, body=None, headers=None, **query):
        """Text goes as it is, and a header of None is left out. Each reply must be in the envelope."""
        response = await self.http.request(
            method,
            f"{BASE}/{path}",
            content=body if isinstance(body, str | None) else json.dumps(body),
            params=query,
            headers={name: value for name, value in (self.headers | (headers or {})).items() if value},
        )
        reply = response.json()
        assert reply.pop("transactionId")
        if response.status_code == 200:
            assert reply.keys() == {"data"}
        else:
            (error,) = reply.pop("errors")
            assert (reply, error["code"]) == ({"data": {}}, response.status_code)
            assert error.keys() == {"code", "title", "detail", "source"}
        return response

    async def data(self, *args, **options):
        response = await self.call(*args, **options)
        assert response.status_code == 200, response.text
        return response.json(parse_float=Decimal)["data"]

    async def failure(self, *args, **options):
        response = await self.call(*args, **options)
        return response.status_code, response.json()["errors"][0]["source"]

"""Talking to a gateway."""

import asyncio
import os
import secrets
from collections.abc import AsyncGenerator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json, to_jsonable_python

from rcm_cli.errors import Trouble
from rcm_contracts.gateway import MAX_PAGE, Answer, Batch
from rcm_runtime.backoff import Backoff

M = TypeVar("M", bound=BaseModel)

DEFAULT_DATA = Path(".rcm")
RUNNING = "running.json"
ANSWER_SECONDS = 120
# With the pauses between them, they last from 3 to 6 seconds.
MAX_ATTEMPTS = 7

_KEY_HEADER = "Idempotency-Key"
_BROKEN = (httpx.NetworkError, httpx.RemoteProtocolError)
# A proxy has lost its connection to the gateway, or the gateway its own to the database.
_BROKEN_BEYOND = (httpx.codes.BAD_GATEWAY, httpx.codes.SERVICE_UNAVAILABLE, httpx.codes.GATEWAY_TIMEOUT)


class Running(BaseModel):
    """How to reach a market that rcm up is running."""

    url: str
    operator_token: str
    kafka: str


class Unanswered(Trouble):
    """The gateway gave a refusal where data was wanted."""

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer.message)
        self.answer = answer


def client_for(url: str, token: str) -> httpx.AsyncClient:
    local = httpx.URL(url).host in ("127.0.0.1", "localhost", "::1")
    return httpx.AsyncClient(
        base_url=url,
        headers={"Authorization": f"Bearer {token}"},
        timeout=httpx.Timeout(600, connect=10),
        trust_env=not local,
        # Loading the trusted certificates takes longer than most requests.
        verify=url.startswith("https:"),
    )


def connect(url: str | None = None, token: str | None = None) -> httpx.AsyncClient:
    """The gateway given, else the one in RCM_URL and RCM_TOKEN, else the one that rcm up is running here."""
    url, token = url or os.environ.get("RCM_URL"), token or os.environ.get("RCM_TOKEN")
    path = Path(os.environ.get("RCM_DATA", DEFAULT_DATA)) / RUNNING
    if not (url and token) and path.is_file():
        running = Running.model_validate_json(path.read_bytes())
        # The operator's token goes to no other gateway than its own.
        if url in (None, running.url):
            url, token = running.url, token or running.operator_token
    if not (url and token):
        raise Trouble("No gateway to talk to: start 'rcm up' in this folder, or set RCM_URL and RCM_TOKEN.")
    return client_for(url, token)


def read(model: type[M], response: httpx.Response) -> M:
    try:
        if response.is_error and model is not Answer:
            raise Unanswered(Answer.model_validate_json(response.content))
        return model.model_validate_json(response.content)
    except ValidationError:
        raise Trouble(f"{response.url} answered {response.status_code}: {response.text[:200]}") from None


def new_key() -> str:
    return secrets.token_hex(16)


async def post(client: httpx.AsyncClient, path: str, body: object, key: str | None = None) -> httpx.Response:
    """A command that is given no idempotency key gets one of its own."""
    headers = {"Content-Type": "application/json"}
    if key or path.startswith("/v1/commands/"):
        headers[_KEY_HEADER] = key or new_key()
    return await patiently(client, client.build_request("POST", path, content=to_json(body), headers=headers))


async def patiently(client: httpx.AsyncClient, request: httpx.Request) -> httpx.Response:
    """Send a request, and send it again if a connection breaks and a repeat can have no second effect."""
    backoff = Backoff()
    for attempt in range(1, MAX_ATTEMPTS):
        try:
            response = await _within_rate(client, request)
        except _BROKEN as error:
            never_reached = attempt == 1 and isinstance(error, httpx.ConnectError)
            if never_reached or not _is_idempotent(request):
                raise
        else:
            if response.status_code not in _BROKEN_BEYOND or not _is_idempotent(request):
                return response
        await backoff.pause()
    return await _within_rate(client, request)


async def _within_rate(client: httpx.AsyncClient, request: httpx.Request) -> httpx.Response:
    """Slow down when the gateway asks."""
    while (response := await client.send(request)).status_code == httpx.codes.TOO_MANY_REQUESTS:  # noqa: ASYNC110
        await asyncio.sleep(int(response.headers.get("Retry-After", 1)))
    return response


def _is_idempotent(request: httpx.Request) -> bool:
    """A request for a token is not: a repeat would leave a live token that nobody holds."""
    path = request.url.path
    if request.method == "GET" or path.endswith(("/v1/clock", "/v1/batch/compare")):
        return True
    if path.endswith("/v1/batch"):
        return all(item.key for item in Batch.model_validate_json(request.content).commands)
    return "/v1/commands/" in path and _KEY_HEADER in request.headers


async def send(client: httpx.AsyncClient, command: str, fields: object, key: str | None = None) -> Answer:
    return await decided(client, read(Answer, await post(client, f"/v1/commands/{command}", fields, key)))


async def decided(client: httpx.AsyncClient, answer: Answer) -> Answer:
    """Follow up an answer that is still to come, for a while."""
    deadline = asyncio.get_running_loop().time() + ANSWER_SECONDS
    while answer.ok is None and answer.request and asyncio.get_running_loop().time() < deadline:
        await asyncio.sleep(0.2)
        answer = read(
            Answer, await patiently(client, client.build_request("GET", f"/v1/requests/{answer.request}"))
        )
    return answer


class _Page(BaseModel):
    rows: list[dict[str, Any]]
    next: str | None


async def rows(
    client: httpx.AsyncClient, view: str, filters: Mapping[str, object]
) -> AsyncGenerator[dict[str, Any], None]:
    """Every page of a view, as the JSON that the gateway gave."""
    query = {"limit": MAX_PAGE, **to_jsonable_python(filters)}
    while True:
        page = read(_Page, await patiently(client, client.build_request("GET", f"/v1/{view}", params=query)))
        for row in page.rows:
            yield row
        if page.next is None:
            return
        query["cursor"] = page.next


class Totals(BaseModel):
    count: int
    totals: dict[str, str] = {}
    totals_unit: str | None = None


async def totals(client: httpx.AsyncClient, view: str, filters: Mapping[str, str]) -> Totals:
    query = {**filters, "limit": "1", "totals": "true"}
    return read(Totals, await patiently(client, client.build_request("GET", f"/v1/{view}", params=query)))

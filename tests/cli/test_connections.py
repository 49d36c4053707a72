"""Connections that break, and connections that sit idle."""

import asyncio
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass, field

import httpx
import pytest
from starlette.responses import Response

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import LOOPBACK, free_port
from rcm_contracts.gateway import Answers
from rcm_runtime import backoff
from rcm_runtime.http import serve_http
from tests.support.command import rcm

BAD_GATEWAY = b"HTTP/1.1 502 Bad Gateway\r\nConnection: close\r\nContent-Length: 0\r\n\r\n"


@dataclass
class Proxy:
    """Forwards every request. While it has faults left, it sends one in place of the answer and hangs up."""

    upstream: int
    url: str = ""
    faults: list[bytes] = field(default_factory=list)

    async def relay(self, from_client, to_client):
        from_server, to_server = await asyncio.open_connection(LOOPBACK, self.upstream)

        async def forward():
            with closing(to_server):
                while data := await from_client.read(2**16):
                    to_server.write(data)

        forwarding = asyncio.create_task(forward())
        with closing(to_client):
            while data := await from_server.read(2**16):
                if self.faults:
                    to_client.write(self.faults.pop(0))
                    break
                to_client.write(data)
        await asyncio.gather(forwarding, return_exceptions=True)


@asynccontextmanager
async def proxy_to(port):
    proxy = Proxy(port)
    async with await asyncio.start_server(proxy.relay, LOOPBACK, 0) as server:
        proxy.url = f"http://{LOOPBACK}:{server.sockets[0].getsockname()[1]}"
        yield proxy


@pytest.fixture
async def port():
    """That of a server which answers anything with 200."""
    number = free_port()
    async with serve_http(Response(), LOOPBACK, number):
        yield number


async def idle_connection(port):
    reader, writer = await asyncio.open_connection(LOOPBACK, port)
    writer.write(b"GET /healthz HTTP/1.1\r\nHost: rcm\r\n\r\n")
    assert (await reader.readuntil(b"\r\n\r\n")).startswith(b"HTTP/1.1 200")
    return reader, writer


async def test_requests_take_effect_once_when_their_answers_are_lost(stack):
    async with proxy_to(stack.settings.port) as proxy, Driver(proxy.url, stack.operator_token) as market:
        proxy.faults = [b"", BAD_GATEWAY, b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{"]
        answer = await market.do("register_participant", participant="A", name="A")
        assert (answer.ok, answer.request) == (True, 1)

        proxy.faults = [b""]
        item = {"command": "register_participant", "fields": {"participant": "B", "name": "B"}, "key": "b"}
        batch = client.read(Answers, await client.post(market.operator, "/v1/batch", {"commands": [item]}))
        assert [(each.ok, each.repeated) for each in batch.answers] == [(True, True)]

        proxy.faults = [b""]
        await market.at("2005-01-04T09:00")

        proxy.faults = [b""]
        assert [row["fields"]["participant"] for row in await market.show("requests")] == ["A", "B"]
        assert proxy.faults == []


@pytest.mark.parametrize(
    ("path", "body", "attempts"),
    [
        ("/v1/commands/set_price", {}, client.MAX_ATTEMPTS),
        ("/v1/tokens", {"role": "metering"}, 1),
        ("/v1/batch", {"commands": [{"command": "set_price", "fields": {}}]}, 1),
    ],
)
async def test_repeats_are_bounded_and_only_of_what_is_safe(port, monkeypatch, path, body, attempts):
    monkeypatch.setattr(backoff, "FIRST_PAUSE", 0)
    async with proxy_to(port) as proxy, client.client_for(proxy.url, "token") as gateway:
        proxy.faults = [b""] * 20
        with pytest.raises(httpx.TransportError):
            await client.post(gateway, path, body)
    assert 20 - len(proxy.faults) == attempts


async def test_send_names_its_key_when_it_gives_up(port):
    async with proxy_to(port) as proxy:
        proxy.faults = [b""] * client.MAX_ATTEMPTS
        result = await asyncio.to_thread(rcm, "send", "set_price", RCM_URL=proxy.url, RCM_TOKEN="token")
    assert result.returncode == 1
    assert "Send it again with --key " in result.stderr


async def test_idle_connection_outlasts_a_load_balancers_and_does_not_delay_shutdown(monkeypatch, caplog):
    loop, port, delays = asyncio.get_running_loop(), free_port(), []
    call_later = loop.call_later

    def noting(delay, *arguments, **options):
        delays.append(delay)
        return call_later(delay, *arguments, **options)

    monkeypatch.setattr(loop, "call_later", noting)
    async with serve_http(Response(), LOOPBACK, port):
        reader, writer = await idle_connection(port)
    with closing(writer):
        assert await reader.read() == b""
    assert max(delays) > 600
    assert "graceful shutdown exceeded" not in caplog.text


@pytest.mark.parametrize("overrides", [{"keep_alive_seconds": 1}])
async def test_gateway_closes_an_idle_connection_as_set(stack):
    reader, writer = await idle_connection(stack.settings.port)
    with closing(writer):
        assert await asyncio.wait_for(reader.read(), 60) == b'{"live":true}'

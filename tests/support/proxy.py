"""A relay on loopback whose connections can go silent, as they do when a host vanishes in a failover."""

import asyncio
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass


@dataclass(eq=False)
class _Link:
    ends: list[asyncio.StreamWriter]
    silent: bool


class Proxy:
    """A silent connection stays open for good at both ends, and passes on neither bytes nor a close."""

    def __init__(self, target_port):
        self.port = None
        self._target_port = target_port
        self._links = set()
        self._away = False

    def silence(self, *, new_ones_too=False):
        """Returns how many connections went silent."""
        live = [link for link in self._links if not link.silent]
        for link in live:
            link.silent = True
        self._away = new_ones_too
        return len(live)

    def admit(self):
        """New connections work again. The silent ones stay silent."""
        self._away = False

    async def serve(self, reader, writer):
        link = _Link([writer], silent=self._away)
        self._links.add(link)
        if link.silent:
            return
        try:
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target_port)
        except OSError:
            self._close(link)
            return
        link.ends.append(far_writer)
        await asyncio.gather(self._carry(link, reader, far_writer), self._carry(link, far_reader, writer))

    async def _carry(self, link, source, sink):
        with suppress(OSError):
            while data := await source.read(2**16):
                if not link.silent:
                    sink.write(data)
                    await sink.drain()
        if not link.silent:
            self._close(link)

    def _close(self, link):
        self._links.discard(link)
        for end in link.ends:
            end.close()

    def close_all(self):
        for link in list(self._links):
            self._close(link)


@asynccontextmanager
async def proxy(target_port, port=0):
    relay = Proxy(target_port)
    server = await asyncio.start_server(relay.serve, "127.0.0.1", port)
    relay.port = server.sockets[0].getsockname()[1]
    try:
        yield relay
    finally:
        server.close()
        relay.close_all()

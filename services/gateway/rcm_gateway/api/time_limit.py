"""Every request is answered in time, whatever has become of the database."""

import asyncio
import logging
from collections.abc import Callable
from http import HTTPStatus

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rcm_gateway.api.body_deadline import BodyDeadline
from rcm_gateway.arrivals import Arrivals
from rcm_gateway.patience import Patience, at_leisure, current

log = logging.getLogger(__name__)


class TimeLimit:
    """The route runs as a task of its own, so that the 503 does not wait for it to give up its connection."""

    def __init__(
        self,
        app: ASGIApp,
        seconds: float,
        arrivals: Arrivals,
        unavailable: Callable[[Request], Response],
        *,
        body_seconds: float,
    ) -> None:
        self._app = app
        self._seconds = seconds
        self._body_seconds = body_seconds
        self._arrivals = arrivals
        self._unavailable = unavailable
        # The event loop holds only weak references to its tasks.
        self._abandoned: set[asyncio.Future[None]] = set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        patience = Patience(self._seconds, self._arrivals)
        exchange = _Exchange(patience, receive, send, self._body_seconds)
        context = current.set(patience)
        patience.begin(may_bring_commands=scope.get("method") not in ("GET", "HEAD"))
        route = asyncio.ensure_future(self._app(scope, exchange.receive, exchange.send))
        try:
            await asyncio.wait([route, patience.exhausted], return_when=asyncio.FIRST_COMPLETED)
            # If both are done, the route ended too late for what it sent to be passed on.
            if not patience.exhausted.done():
                return route.result()
            self._abandon(route)
            log.warning("database unavailable", extra={"cause": f"no answer in {self._seconds} seconds"})
            # One that has begun, as a long CSV has, is left unfinished, which breaks its connection.
            if not exchange.responding:
                await self._unavailable(Request(scope))(scope, receive, send)
        except asyncio.CancelledError:
            self._abandon(route)
            raise
        finally:
            patience.end()
            current.reset(context)

    def _abandon(self, route: asyncio.Future[None]) -> None:
        if route.cancel():
            self._abandoned.add(route)
            route.add_done_callback(self._abandoned.discard)


class _Exchange:
    """The time that the client takes does not count against the database. Its body has its own deadline."""

    def __init__(self, patience: Patience, receive: Receive, send: Send, body_seconds: float) -> None:
        self._patience = patience
        self._receive = receive
        self._body = BodyDeadline(receive, body_seconds)
        self._send = send
        self._more_body = True
        self.responding = False

    async def receive(self) -> Message:
        if not self._more_body:
            return await self._receive()
        with self._patience.reading_body():
            message = await self._body.receive()
        self._more_body = message.get("more_body", False)
        return message

    async def send(self, message: Message) -> None:
        if not self._patience.exhausted.done():
            self.responding = True
            if message.get("status") == HTTPStatus.REQUEST_TIMEOUT:
                # Otherwise the server would go on waiting for the rest of the body.
                MutableHeaders(scope=message)["Connection"] = "close"
            with at_leisure():
                await self._send(message)

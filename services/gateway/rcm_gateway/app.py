"""The web application: the API and the console."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from starlette.routing import Route

from rcm_gateway import secret_answers, upgrading, uploads
from rcm_gateway.aemo import envelope
from rcm_gateway.aemo import routes as aemo
from rcm_gateway.api import changes, commands, docs, errors, openapi, operator, tokens, views
from rcm_gateway.api.common import gateway_of
from rcm_gateway.api.time_limit import TimeLimit
from rcm_gateway.changes import Feed
from rcm_gateway.console.guard import unavailable_page
from rcm_gateway.console.routes import ROUTES as CONSOLE
from rcm_gateway.gateway import Gateway
from rcm_runtime.backoff import persist, supervised, tidy_up
from rcm_runtime.database import is_passing
from rcm_runtime.health import health_routes
from rcm_runtime.host import Host
from rcm_runtime.http import serve_http

_DESCRIPTION = """\
Send a command with `POST /v1/commands/NAME`, and read a view with `GET /v1/VIEW`. Each route needs a token.

Quantities go out as decimal strings. A time without an offset is AWST."""


async def _health(request: Request) -> Response:
    """For a load balancer. Liveness is on the health port, and readiness would also ask for Kafka."""
    if gateway_of(request).takes_commands:
        return JSONResponse({"live": True})
    return JSONResponse({"live": True, "takes_commands": False}, 503)


def _unavailable(request: Request) -> Response:
    is_api = request.url.path.startswith(("/v1/", envelope.ROOT))
    return errors.unavailable(request) if is_api else unavailable_page()


def create_app(gateway: Gateway, feed: Feed) -> FastAPI:
    app = FastAPI(
        title="wem-rcm",
        version=version("wem-rcm"),
        description=_DESCRIPTION,
        # FastAPI's own documentation pages load their scripts from another host.
        docs_url=None,
        redoc_url=None,
        openapi_url=None,
        telemetry={"operation_spans": False},
    )
    app.state.gateway = gateway
    app.state.feed = feed
    app.router.routes.extend([Route("/healthz", _health), *health_routes([gateway.replica])])
    app.router.routes.append(docs.document_route(app))
    # The views come last, because their route matches any name.
    for routes in (commands, tokens, operator, uploads, changes, aemo, views):
        # include_router would build each route again, and match each request twice.
        app.router.routes.extend(routes.router.routes)
    app.router.routes.extend([*docs.ROUTES, *CONSOLE])
    errors.handle_errors(app)
    settings = gateway.replica.settings
    app.add_middleware(
        TimeLimit,
        settings.unavailable_seconds,
        gateway.arrivals,
        _unavailable,
        body_seconds=settings.body_seconds,
    )
    app.add_middleware(envelope.Envelopes)
    app.openapi = cache(partial(openapi.document, app, views.Paging))  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def serve(replica: Host) -> AsyncIterator[None]:
    # Before anything is awaited, so that no message is handled without the time.
    gateway, settings = Gateway(replica), replica.settings
    await secret_answers.prepare(replica)
    await persist("start the clock", partial(gateway.settling.start_clock, settings.clock), only=is_passing)
    await persist("announce an upgrade", partial(upgrading.announce, replica), only=is_passing)
    await persist("join the other gateways", gateway.clock.beat, only=is_passing)
    feed = Feed(gateway)
    try:
        async with (
            supervised("gateway", *gateway.jobs, feed.waiting.poll),
            serve_http(create_app(gateway, feed), settings.host, settings.port, settings.keep_alive_seconds),
        ):
            with closing(feed.waiting):
                yield
    finally:
        await tidy_up(gateway.clock.leave(), 1)

"""The web application: the API and the console."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI

from rcm_gateway import upgrading, uploads
from rcm_gateway.api import changes, commands, errors, openapi, operator, views
from rcm_gateway.console.routes import ROUTES as CONSOLE
from rcm_gateway.feed.reading import Feed
from rcm_gateway.gateway import Gateway
from rcm_runtime.backoff import persist, supervised
from rcm_runtime.database import is_passing
from rcm_runtime.health import health_routes
from rcm_runtime.http import serve_http
from rcm_runtime.replica import Replica


def create_app(gateway: Gateway, feed: Feed) -> FastAPI:
    app = FastAPI(
        title="wem-rcm",
        version=version("wem-rcm"),
        description="Quantities go out as decimal strings. A time without an offset is AWST.",
        # FastAPI's documentation pages load their scripts from another host.
        docs_url=None,
        redoc_url=None,
        telemetry={"operation_spans": False},
    )
    app.state.gateway = gateway
    app.state.feed = feed
    app.router.routes.extend(health_routes([gateway.replica]))
    # The views come last, because their route matches any name.
    for router in (commands.router, operator.router, uploads.router, changes.router, views.router):
        app.include_router(router)
    app.router.routes.extend(CONSOLE)
    errors.handle_errors(app)
    app.openapi = cache(partial(openapi.document, app, views.Paging))  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def serve(replica: Replica) -> AsyncIterator[None]:
    gateway, settings = Gateway(replica), replica.settings
    await persist("start the clock", partial(gateway.settling.start_clock, settings.clock), only=is_passing)
    await persist("announce an upgrade", partial(upgrading.announce, replica), only=is_passing)
    feed = Feed(gateway)
    async with (
        supervised("gateway", *gateway.jobs, feed.waiting.poll),
        serve_http(create_app(gateway, feed), settings.host, settings.port, settings.keep_alive_seconds),
    ):
        with closing(feed.waiting):
            yield

"""Browsable API docs. Swagger UI comes from an installed package, and may reach only this gateway."""

from functools import cache
from pathlib import Path

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

_STATIC = Path(__file__).with_name("static")

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


async def _page(_: Request) -> Response:
    return FileResponse(_STATIC.with_name("docs.html"), headers=_HEADERS)


def document_route(app: FastAPI) -> Route:
    """Anyone may ask for the document, and FastAPI's own route would write all of it out each time."""

    @cache
    def written() -> bytes:
        return bytes(JSONResponse(app.openapi()).body)

    async def document(_: Request) -> Response:
        return Response(written(), media_type="application/json")

    return Route("/openapi.json", document)


ROUTES: list[BaseRoute] = [
    Route("/docs", _page),
    Mount("/docs/static", StaticFiles(directory=_STATIC, packages=[("fastapi_swagger", "resources")])),
]

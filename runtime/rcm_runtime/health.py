"""Liveness, readiness and metrics."""

from collections.abc import Sequence

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from rcm_runtime.host import Host
from rcm_runtime.metrics import exposition
from rcm_runtime.replica import Replica


def health_routes(replicas: Sequence[Host], expected: Sequence[str] = ()) -> list[Route]:
    """A service that is expected and has no replica is starting or stopping, so it is not ready."""

    async def live(_: Request) -> JSONResponse:
        return JSONResponse({"live": True})

    async def ready(_: Request) -> JSONResponse:
        services = dict.fromkeys(expected, False) | {each.service_name: each.ready for each in replicas}
        return JSONResponse({"ready": services}, 200 if all(services.values()) else 503)

    return [Route("/healthz", live), Route("/readyz", ready)]


def health_app(replicas: Sequence[Replica], expected: Sequence[str]) -> Starlette:
    """Metrics take no token, so they are served here and never on the gateway's public port."""

    async def metrics(_: Request) -> Response:
        return Response(await exposition(replicas), media_type="text/plain; version=0.0.4")

    return Starlette(routes=[*health_routes(replicas, expected), Route("/metrics", metrics)])

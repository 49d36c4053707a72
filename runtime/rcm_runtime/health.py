"""Liveness and readiness."""

from collections.abc import Sequence

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from rcm_runtime.replica import Replica


def health_routes(replicas: Sequence[Replica]) -> list[Route]:
    async def live(_: Request) -> JSONResponse:
        return JSONResponse({"live": True})

    async def ready(_: Request) -> JSONResponse:
        services = {replica.service.name: replica.ready for replica in replicas}
        return JSONResponse({"ready": services}, 200 if all(services.values()) else 503)

    return [Route("/healthz", live), Route("/readyz", ready)]

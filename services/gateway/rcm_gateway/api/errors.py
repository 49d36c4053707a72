"""Every failure is answered in the same shape as a command."""

import logging

import asyncpg
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Refused
from rcm_gateway.api.common import answer_response, json_response
from rcm_gateway.intake import answer_for
from rcm_gateway.throttle import Throttled
from rcm_runtime.database import is_passing

log = logging.getLogger(__name__)

UNAVAILABLE = Answer(
    ok=False,
    reason="unavailable",
    message="The database cannot be reached. Try again, with the same Idempotency-Key if it was a command.",
)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(Refused)
    async def refused(_: Request, refusal: Refused) -> Response:
        response = answer_response(answer_for(None, refusal.outcome))
        if isinstance(refusal, Throttled):
            response.headers["Retry-After"] = str(refusal.seconds)
        if response.status_code == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        problems = "; ".join(f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
        return answer_response(Answer(ok=False, reason="invalid", message=problems))

    @app.exception_handler(HTTPException)
    async def no_route(_: Request, error: HTTPException) -> Response:
        reason = "not_found" if error.status_code == 404 else "invalid"
        response = json_response(Answer(ok=False, reason=reason, message=error.detail), error.status_code)
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(ClientDisconnect)
    async def gone(_: Request, __: ClientDisconnect) -> Response:
        return Response(status_code=400)

    async def unavailable(_: Request, error: Exception) -> Response:
        if not is_passing(error):
            raise error
        log.warning("database unavailable", extra={"cause": repr(error)})
        response = answer_response(UNAVAILABLE)
        response.headers["Retry-After"] = "1"
        return response

    for kind in (OSError, asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError):
        app.add_exception_handler(kind, unavailable)

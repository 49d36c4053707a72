"""Every failure is answered in the same shape as a command."""

import logging

import asyncpg
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Refused
from rcm_contracts.problems import describe_all
from rcm_gateway import patience
from rcm_gateway.api.common import answer_response, json_response
from rcm_gateway.intake import answer_for
from rcm_gateway.throttle import Throttled
from rcm_runtime.database import is_passing

log = logging.getLogger(__name__)

_COMMAND_ROUTES = ("/v1/commands/", "/v1/batch")


def unavailable(request: Request) -> Response:
    response = answer_response(
        Answer(ok=False, reason="unavailable", message=f"The database cannot be reached. {_advice(request)}")
    )
    response.headers["Retry-After"] = "1"
    return response


def _advice(request: Request) -> str:
    if request.method == "GET":
        return "Try again."
    if not request.url.path.startswith(_COMMAND_ROUTES):
        return "The request may or may not have taken effect."
    waiting = patience.current.get()
    if waiting and not waiting.may_have_stored:
        return "This attempt stored nothing. Send it again, with the same Idempotency-Key."
    return "It may or may not have been stored. Send it again, with the same Idempotency-Key."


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
        problems = describe_all([{**problem, "loc": problem["loc"][-1:]} for problem in error.errors()])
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

    async def failed(request: Request, error: Exception) -> Response:
        if not is_passing(error):
            raise error
        log.warning("database unavailable", extra={"cause": repr(error)})
        return unavailable(request)

    for kind in (OSError, asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError):
        app.add_exception_handler(kind, failed)

"""The envelope around every reply on AEMO's paths."""

from collections.abc import Iterable
from decimal import Decimal
from http import HTTPStatus
from typing import Generic, TypeVar
from uuid import uuid4

from pydantic import Field
from pydantic_core import to_json
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rcm_contracts.gateway import Answer
from rcm_gateway.aemo.models import AemoNothing, Given
from rcm_gateway.pacing import Pacer

ROOT = "/WEM/RCM/"
TRANSACTION_HEADER = "X-transactionId"

D = TypeVar("D", bound=Given)

_KEPT_HEADERS = ("allow", "connection", "retry-after", "www-authenticate")
_FAULT = Answer(ok=False, reason="internal_error", message="The gateway failed. Its log has the cause.")


class AemoReply(Given, Generic[D]):
    transaction_id: str = Field(description=f"The request's {TRANSACTION_HEADER}, or else a new one")
    data: D


class AemoError(Given):
    code: int = Field(description="The HTTP status")
    title: str
    detail: str
    source: str = Field(description="The reason, as /v1 gives it")


class AemoFailure(AemoReply[AemoNothing]):
    errors: list[AemoError]


def transaction_of(request: Request) -> str:
    transaction: str = request.state.transaction
    return transaction


def reply(request: Request, data: Given) -> Response:
    envelope = {"transactionId": transaction_of(request), "data": data.model_dump()}
    return _response(envelope, HTTPStatus.OK)


async def long_reply(request: Request, pacer: Pacer, field: str, items: Iterable[Given]) -> Response:
    """As reply, for data that is one list, too long to be written in one step."""
    written = await pacer.map(lambda item: _exact_json(item.model_dump()), items)
    envelope = {"transactionId": transaction_of(request), "data": {field: b"[%b]" % b",".join(written)}}
    return _response(envelope, HTTPStatus.OK)


def _response(envelope: object, status: int) -> Response:
    return Response(_exact_json(envelope), status, {"Cache-Control": "no-store"}, "application/json")


def _exact_json(value: object) -> bytes:
    """Both json and pydantic can write a Decimal only as a string, or by way of a float."""
    match value:
        case bytes():  # already written
            return value
        case Decimal():
            return f"{value:f}".encode()
        case dict():
            return b"{%b}" % b",".join(to_json(name) + b":" + _exact_json(v) for name, v in value.items())
        case list():
            return b"[%b]" % b",".join(map(_exact_json, value))
    return to_json(value)


class Envelopes:
    """Rewrites each failure as it leaves, so that none can miss its envelope, wherever it arose."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith(ROOT):
            return await self._app(scope, receive, send)
        request = Request(scope)
        request.state.transaction = request.headers.get(TRANSACTION_HEADER) or str(uuid4())
        sent: list[Message] = []

        async def hold(message: Message) -> None:
            sent.append(message)

        try:
            await self._app(scope, receive, hold)
        except Exception:
            await _failure(request, _FAULT, HTTPStatus.INTERNAL_SERVER_ERROR)(scope, receive, send)
            raise
        start, *parts = sent
        body = b"".join(part.get("body", b"") for part in parts)
        # A client that has gone away is given a status and no body.
        if start["status"] >= HTTPStatus.BAD_REQUEST and body:
            response = _failure(request, Answer.model_validate_json(body), HTTPStatus(start["status"]))
            headers = Headers(raw=start["headers"])
            response.headers.update({name: headers[name] for name in _KEPT_HEADERS if name in headers})
            return await response(scope, receive, send)
        for message in sent:
            await send(message)
        return None


def _failure(request: Request, answer: Answer, status: HTTPStatus) -> Response:
    if answer.reason == "missing_header":
        status = HTTPStatus.BAD_REQUEST
    elif status is HTTPStatus.CONFLICT:
        status = HTTPStatus.UNPROCESSABLE_ENTITY
    detail = answer.message
    if status is HTTPStatus.SERVICE_UNAVAILABLE and request.method != "GET":
        detail += (
            f" Send it again with this transactionId as {TRANSACTION_HEADER}: it will not be done twice."
        )
    error = AemoError(code=status.value, title=status.phrase, detail=detail, source=answer.reason or "")
    failure = AemoFailure(transaction_id=transaction_of(request), data=AemoNothing(), errors=[error])
    response = _response(failure.model_dump(), status)
    if status is HTTPStatus.SERVICE_UNAVAILABLE:
        response.headers["Retry-After"] = "1"
    return response

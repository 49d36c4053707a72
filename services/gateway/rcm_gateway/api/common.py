"""What every route needs: the sender, a bounded body, and an answer's status."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request, Response
from pydantic import BaseModel, ValidationError

from rcm_contracts.base import Role, describe
from rcm_contracts.gateway import MAX_BODY_BYTES, Answer
from rcm_contracts.outcomes import Refused, Sender
from rcm_contracts.quantities import parse_json
from rcm_gateway.gateway import Gateway
from rcm_gateway.tokens import digest

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")

_STATUS = {
    "unauthenticated": 401,
    "forbidden": 403,
    "not_found": 404,
    "request_timeout": 408,
    "too_large": 413,
    "invalid": 422,
    "rate_limited": 429,
    "unavailable": 503,
}


def gateway_of(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


async def _gateway(request: Request) -> Gateway:
    return gateway_of(request)


def bearer_token(request: Request) -> str:
    """Blank if there is none."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


async def holder_of(request: Request, hashed_token: bytes) -> Sender:
    address = request.client.host if request.client else None
    return await gateway_of(request).admit(hashed_token, address=address)


async def admitted(request: Request, token: str) -> Sender:
    sender = await holder_of(request, digest(token))
    if request.method != "GET":
        sender.require_write_access()
    return sender


async def _sender(request: Request) -> Sender:
    if token := bearer_token(request):
        return await admitted(request, token)
    raise Refused("unauthenticated", "Send the header Authorization: Bearer TOKEN.")


TheGateway = Annotated[Gateway, Depends(_gateway)]
Caller = Annotated[Sender, Depends(_sender)]


async def operator_only(sender: Caller) -> None:
    if sender.role is not Role.OPERATOR:
        raise Refused("forbidden", "Only the operator may do this.")


async def read_body(request: Request, limit: int = MAX_BODY_BYTES) -> bytes:
    too_large = Refused("too_large", f"body: must be at most {limit:,} bytes")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large
    return bytes(body)


async def read_json(request: Request, sender: Sender, check: Callable[[Any], T]) -> T:
    """What the check makes of the body's JSON."""
    body = await read_body(request)
    return await gateway_of(request).workload.parse(sender, body, lambda body: check(json_in(body)))


async def read_model(request: Request, sender: Sender, model: type[M]) -> M:
    return await read_json(request, sender, lambda fields: validated(model, fields))


def json_in(body: bytes) -> Any:
    try:
        return parse_json(body)
    except ValueError as error:
        raise Refused("invalid", f"body: is not JSON: {error}") from None


def validated(model: type[M], fields: object) -> M:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise Refused("invalid", describe(error)) from None


def json_response(model: BaseModel, status: int = 200) -> Response:
    return _json_response(model.model_dump_json(), status)


async def long_json_response(gateway: Gateway, model: BaseModel, field: str) -> Response:
    """As json_response, for a model with a field that lists too many others to be written in one step."""
    items: Iterable[BaseModel] = getattr(model, field)
    written = await gateway.pacer.map(lambda item: item.model_dump_json().encode() + b",", items)
    empty = model.model_copy(update={field: []}).model_dump_json()
    before, name, after = empty.encode().partition(f'"{field}":['.encode())
    if written:
        written[-1] = written[-1].removesuffix(b",")
    # In one copy, because there may be tens of megabytes.
    return _json_response(b"".join([before, name, *written, after]), 200)


def _json_response(text: str | bytes, status: int) -> Response:
    return Response(text, status, {"Cache-Control": "no-store"}, "application/json")


def status_of(answer: Answer) -> int:
    if answer.ok is None:
        return 202
    return 200 if answer.ok else _STATUS.get(answer.reason or "", 409)


def answer_response(answer: Answer) -> Response:
    response = json_response(answer, status_of(answer))
    if answer.ok is None and answer.request:
        response.headers["Location"] = f"/v1/requests/{answer.request}"
    return response

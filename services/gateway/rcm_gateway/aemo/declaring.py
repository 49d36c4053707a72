"""How the OpenAPI document declares one of AEMO's routes."""

from typing import Any

from pydantic import BaseModel

from rcm_gateway.aemo.callers import INITIATOR_HEADER, MARKET_HEADER
from rcm_gateway.aemo.envelope import TRANSACTION_HEADER, AemoFailure
from rcm_gateway.api.openapi import asks, takes
from rcm_gateway.api.statuses import HEADERS, Json

_FAILURES = {
    400: "A required header is missing",
    401: f"The token is missing, unknown, expired or revoked, or {INITIATOR_HEADER} is not its holder",
    403: "This token may not do it, or the facility or allocation is not the sender's to act on",
    404: "There is no such route, allocation or window",
    405: "The route does not take this method",
    413: "The body, or the reply, is too large",
    422: "A field is invalid, or a rule refused it. source says which",
    429: "Too many requests",
    500: "The gateway failed",
    503: "The decision is late, or the database is away. Send it again",
}
FAILURES: dict[int | str, Json] = {
    status: {"model": AemoFailure, "description": meaning, "headers": HEADERS.get(status, {})}
    for status, meaning in _FAILURES.items()
}

_HEADERS = [
    {"name": name, "in": "header", "required": required, "description": what, "schema": {"type": "string"}}
    for name, required, what in (
        (INITIATOR_HEADER, True, "The sender's code"),
        (MARKET_HEADER, True, "As WEM"),
        (TRANSACTION_HEADER, False, "The same on each attempt at one request"),
    )
]


def declared(
    operation: str,
    *,
    gives: type[BaseModel],
    query: type[BaseModel] | None = None,
    body: type[BaseModel] | None = None,
) -> dict[str, Any]:
    """A route's options. It reads its own query and body, so that no number passes through a float."""
    extra: Json = {
        "parameters": [*(asks(query)["parameters"] if query else ()), *_HEADERS],
        "security": [{"token": []}, {"subscription_key": []}],
        **(takes(body) if body else {}),
    }
    return {"operation_id": f"aemo_{operation}", "response_model": gives, "openapi_extra": extra}

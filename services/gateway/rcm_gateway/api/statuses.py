"""The statuses that routes answer with, as the OpenAPI document declares them."""

from typing import Any

Json = dict[str, Any]

_MEANINGS = {
    200: "Done",
    202: "Stored but not yet decided",
    401: "unauthenticated: the token is missing, unknown, expired or revoked",
    403: "forbidden: this token may not do it",
    404: "not_found",
    408: "request_timeout: the body came too slowly, and nothing was done",
    409: "A rule refused it, and reason says which",
    413: "too_large",
    422: "invalid: the message names the field",
    429: "rate_limited",
    503: "unavailable: the message says whether anything may have been stored",
}
_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait", "schema": {"type": "integer"}}}
HEADERS = {
    202: {"Location": {"description": "Where to ask for a command's answer", "schema": {"type": "string"}}},
    429: _RETRY_AFTER,
    503: _RETRY_AFTER,
}

OF_EVERY_ROUTE = (401, 403, 422, 429, 503)
OF_A_BODY = (408, 413)
# A service decides these, so the answer may have a result.
OF_A_DECISION = (200, 202, 403, 404, 409, 422)


def json_of(schema: Json) -> Json:
    return {"content": {"application/json": {"schema": schema}}}


def declared(statuses: tuple[int, ...], schema: Json) -> Json:
    responses = {}
    for status in statuses:
        headers = {"headers": HEADERS[status]} if status in HEADERS else {}
        responses[str(status)] = {"description": _MEANINGS[status], **headers, **json_of(schema)}
    return responses

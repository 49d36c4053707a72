"""The operator's own routes: tokens, the sandbox's clock and the state of the services."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from rcm_contracts.calendar import in_words
from rcm_contracts.gateway import Answer, ClockRequest, IssuedToken, Status, TokenRequest
from rcm_gateway.api.common import (
    TheGateway,
    answer_response,
    json_response,
    operator_only,
    read_json,
    validated,
)
from rcm_gateway.api.openapi import takes

router = APIRouter(prefix="/v1", tags=["operator"], dependencies=[Depends(operator_only)])


@router.post("/tokens", response_model=IssuedToken, openapi_extra=takes(TokenRequest))
async def issue_token(request: Request, gateway: TheGateway) -> Response:
    """Issue a token to a participant, a metering system or another operator."""
    return json_response(await gateway.issue_token(validated(TokenRequest, await read_json(request))))


@router.delete("/tokens/{id}", response_model=Answer)
async def revoke_token(id: Annotated[str, Path(pattern=r"^\w+$")], gateway: TheGateway) -> Response:
    """Revoke a token, with effect from the next request."""
    await gateway.tokens.revoke(id)
    return answer_response(Answer(ok=True, id=id, message="The token is revoked."))


@router.post("/clock", response_model=Answer, openapi_extra=takes(ClockRequest))
async def move_clock(request: Request, gateway: TheGateway) -> Response:
    """Move a sandbox's clock forward. Whatever falls due on the way happens at its own time."""
    to = validated(ClockRequest, await read_json(request)).at
    if await gateway.settling.move_clock(to):
        return answer_response(Answer(ok=True, message=f"It is {in_words(to)}."))
    return answer_response(
        Answer(ok=None, message=f"It is {in_words(to)}, and some services are still behind.")
    )


@router.get("/status", response_model=Status)
async def status(gateway: TheGateway, wait: Annotated[float, Query(ge=0, le=300)] = 0) -> Response:
    """The clock, what is in flight, and each replica. It first waits up to that many seconds to settle."""
    return json_response(await gateway.status(wait))

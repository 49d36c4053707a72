"""Issuing and revoking tokens. They are listed as a view."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from rcm_contracts.gateway import Answer, IssuedToken, TokenRequest
from rcm_contracts.problems import pattern
from rcm_gateway import token_rules
from rcm_gateway.api.common import Caller, TheGateway, answer_response, json_response, read_json, validated
from rcm_gateway.api.openapi import answers, takes


async def _managers_only(sender: Caller) -> None:
    token_rules.require_manager(sender)


router = APIRouter(prefix="/v1", tags=["tokens"], dependencies=[Depends(_managers_only)])

KeepIssued = Annotated[bool, Query(description="Spare the tokens that an administrator's token issued")]


@router.post("/tokens", response_model=IssuedToken, responses=answers(409), openapi_extra=takes(TokenRequest))
async def issue_token(request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """Issue a token. The operator issues any, and an administrator those of its own participant."""
    wanted = await read_json(
        request, sender, lambda fields: validated(TokenRequest, token_rules.with_holder(sender, fields))
    )
    return json_response(await gateway.issue_token(wanted, by=sender))


@router.delete("/tokens/{id}", response_model=Answer, responses=answers(404))
async def revoke_token(
    id: Annotated[str, Path(pattern=pattern(r"^\w+$", "must be a token's id"))],
    sender: Caller,
    gateway: TheGateway,
    keep_issued: KeepIssued = False,
) -> Response:
    """Revoke a token, with effect from the next request. An administrator's takes those that it issued."""
    others = await gateway.tokens.revoke(id, by=sender, keep_issued=keep_issued)
    also = f" So are those that it issued: {', '.join(others)}." if others else ""
    return answer_response(Answer(ok=True, id=id, message=f"The token is revoked.{also}"))

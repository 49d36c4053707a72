"""The operator's own routes: the sandbox's clock and the state of the services."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from rcm_contracts.calendar import in_words
from rcm_contracts.gateway import Answer, ClockRequest, Status
from rcm_gateway.api.common import (
    Caller,
    TheGateway,
    answer_response,
    json_response,
    operator_only,
    read_model,
)
from rcm_gateway.api.openapi import answers, takes

router = APIRouter(prefix="/v1", tags=["operator"], dependencies=[Depends(operator_only)])


@router.post("/clock", response_model=Answer, responses=answers(202, 409), openapi_extra=takes(ClockRequest))
async def move_clock(request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """Move a sandbox's clock forward. Whatever falls due on the way happens at its own time."""
    to = (await read_model(request, sender, ClockRequest)).at
    if await gateway.settling.move_clock(to):
        return answer_response(Answer(ok=True, message=f"It is {in_words(to)}."))
    return answer_response(
        Answer(ok=None, message=f"It is {in_words(to)}, and some services are still behind.")
    )


@router.get("/status", response_model=Status)
async def status(gateway: TheGateway, wait: Annotated[float, Query(ge=0, le=300)] = 0) -> Response:
    """The clock, what is in flight, and each replica. It first waits up to that many seconds to settle."""
    return json_response(await gateway.status(wait))

"""Sending commands. The OpenAPI document spells this route out for each one."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Path, Request, Response

from rcm_contracts.gateway import Answer, Answers, Batch
from rcm_gateway.api.common import (
    Caller,
    TheGateway,
    answer_response,
    long_json_response,
    read_json,
    read_model,
)
from rcm_gateway.api.openapi import answers, takes
from rcm_gateway.intake import command_for, read_command
from rcm_gateway.journal import Order

router = APIRouter(prefix="/v1", tags=["requests"])


@router.post("/commands/{name}", include_in_schema=False)
async def send(
    name: str,
    request: Request,
    sender: Caller,
    gateway: TheGateway,
    key: Annotated[str | None, Header(alias="Idempotency-Key", min_length=1, max_length=200)] = None,
) -> Response:
    command_for(sender, name)
    order = Order(await read_json(request, sender, partial(read_command, sender, name)), key)
    (answer,) = await gateway.intake.submit(sender, [order])
    return answer_response(answer)


@router.post("/batch", response_model=Answers, openapi_extra=takes(Batch))
async def send_batch(request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """Send many commands in one request. Each is judged alone, and has its own answer."""
    gateway.workload.admit_heavy(sender)
    batch = await read_model(request, sender, Batch)
    answers = Answers(answers=await gateway.intake.submit_batch(sender, batch.commands))
    return await long_json_response(gateway, answers, "answers")


@router.get("/requests/{number}", response_model=Answer, responses=answers(202, 404, 409))
async def look_up(
    number: Annotated[int, Path(ge=1, lt=2**63)], sender: Caller, gateway: TheGateway
) -> Response:
    """The answer to a command that got 202, with the status that the command would have had."""
    async with gateway.workload.reads.of(sender):
        return answer_response(await gateway.intake.look_up(sender, number))

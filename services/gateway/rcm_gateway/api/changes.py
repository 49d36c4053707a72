"""The change feed's route."""

from fastapi import APIRouter, Request, Response
from pydantic import Field

from rcm_contracts.base import Strict
from rcm_contracts.changes import MAX_WAIT_SECONDS, Changes
from rcm_contracts.gateway import MAX_PAGE, Answer
from rcm_gateway.api.common import Caller, TheGateway, json_response, validated
from rcm_gateway.api.openapi import asks
from rcm_gateway.api.views import single_valued
from rcm_gateway.changes import Feed
from rcm_gateway.tokens import digest
from rcm_gateway.views.reading import PAGE

router = APIRouter(prefix="/v1", tags=["changes"])

_REFUSALS = {
    403: "forbidden: a metering token follows only facilities",
    409: "cursor_lost: the market was restored from a backup, so read again with no after",
    422: "invalid: the message names the field",
}


class Following(Strict):
    after: str | None = Field(None, description="The last page's cursor. By default, the start")
    view: str | None = Field(None, description="Only this view's rows")
    limit: int = Field(PAGE, ge=1, le=MAX_PAGE)
    wait: float = Field(0, ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait if there is no change yet")


@router.get(
    "/changes",
    response_model=Changes,
    responses={status: {"model": Answer, "description": why} for status, why in _REFUSALS.items()},
    openapi_extra=asks(Following),
)
async def changes(request: Request, sender: Caller, gateway: TheGateway) -> Response:
    """The sender's rows that were added, changed or removed since a cursor, oldest first."""
    query = validated(Following, single_valued(request))
    feed: Feed = request.app.state.feed
    page = await feed.changes(sender, after=query.after, view=query.view, limit=query.limit, wait=query.wait)
    if query.wait and page.changes:
        # The token may have ended during the wait.
        token = request.headers["authorization"].partition(" ")[2].strip()
        await gateway.tokens.holder(digest(token))
    return json_response(page)

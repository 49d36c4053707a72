"""Reading views, as JSON pages or whole as CSV. The OpenAPI document spells this route out for each one."""

from collections.abc import AsyncIterator, Mapping
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from rcm_contracts.base import Model, Row
from rcm_contracts.catalogue import VIEWS
from rcm_contracts.export import to_csv
from rcm_contracts.gateway import MAX_PAGE
from rcm_contracts.outcomes import Refused, Sender
from rcm_gateway.api.common import Caller, TheGateway, json_response, validated
from rcm_gateway.gateway import Gateway
from rcm_gateway.views.reading import PAGE

router = APIRouter(prefix="/v1")


class Paging(Model):
    cursor: str | None = Field(None, description="The last page's next")
    limit: int = Field(PAGE, ge=1, le=MAX_PAGE)
    order: Literal["oldest", "newest"] = "oldest"
    sort: str | None = Field(None, description="A field, or -field to go downwards. It overrides order")
    search: str | None = Field(None, description="Part of a code or name, in any case")
    totals: bool = Field(False, description="Add count and totals, over every page")
    format: Literal["json", "csv"] = Field("json", description="CSV has every page")


def single_valued(request: Request) -> dict[str, str]:
    """A request's query, in which no name may come twice."""
    query = request.query_params
    if repeated := [name for name in query if len(query.getlist(name)) > 1]:
        raise Refused("invalid", f"{repeated[0][:100]}: must be given only once")
    return dict(query)


@router.get("/{view}", include_in_schema=False)
async def show(view: str, request: Request, sender: Caller, gateway: TheGateway) -> Response:
    if view not in VIEWS:
        raise Refused("not_found", f"There is no view called {view[:100]!r}.")
    filters = single_valued(request)
    paging = validated(Paging, {name: filters.pop(name) for name in Paging.model_fields if name in filters})
    kind, newest_first = VIEWS[view], paging.order == "newest"
    if paging.format == "csv" or request.headers.get("accept", "").startswith("text/csv"):
        return await csv_response(
            gateway, sender, kind, filters, newest_first=newest_first, sort=paging.sort, search=paging.search
        )
    page = await gateway.views.page(
        sender,
        kind,
        filters,
        cursor=paging.cursor,
        limit=paging.limit,
        newest_first=newest_first,
        sort=paging.sort,
        search=paging.search,
        totals=paging.totals,
    )
    return json_response(page)


async def csv_response(
    gateway: Gateway,
    sender: Sender,
    kind: type[Row],
    filters: Mapping[str, object],
    *,
    newest_first: bool = False,
    sort: str | None = None,
    search: str | None = None,
) -> Response:
    pages = gateway.views.pages(sender, kind, filters, newest_first=newest_first, sort=sort, search=search)
    columns = list(kind.model_fields)

    def line(row: Row) -> str:
        document = row.model_dump(mode="json")
        return to_csv([[document.get(name) for name in columns]])

    async def next_lines() -> str:
        """Blank after the last page. The turn ends before they are sent, so a slow reader holds up nobody."""
        async with gateway.workload.bulk.of(sender):
            return "".join(await gateway.pacer.map(line, await anext(pages, [])))

    gateway.workload.admit_heavy(sender)
    # Read before the response starts, while a refusal can still be its status.
    first = await next_lines()

    async def body() -> AsyncIterator[str]:
        yield to_csv([columns]) + first
        while lines := await next_lines():
            yield lines

    headers = {"Content-Disposition": f'attachment; filename="{kind.view}.csv"', "Cache-Control": "no-store"}
    return StreamingResponse(body(), headers=headers, media_type="text/csv")

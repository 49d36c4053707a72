"""Any view as a table, a page at a time, and the index of every view and command."""

from typing import Any

from starlette.responses import Response

from rcm_contracts.base import Row
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.gateway import Page
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Refused
from rcm_gateway.api.common import status_of
from rcm_gateway.api.views import csv_response
from rcm_gateway.console.listings import listing_of, summary
from rcm_gateway.console.visit import PAGE, Visit
from rcm_gateway.intake import answer_for

# These have an order of their own, so newest first would turn them upside down.
_IN_ORDER = ("facilities", "participants", "parameters", "refund_lines", "windows")
_OPERATORS_OWN = ("dead_letters", "deliveries", "lanes", "tokens")


async def listing(visit: Visit) -> Response:
    view, filters = visit.request.path_params["view"], visit.query
    if view not in VIEWS:
        raise Refused("not_found", "There is no such page.")
    if view in _OPERATORS_OWN and not visit.is_operator:
        raise Refused("forbidden", "This page needs a token for: operator.")
    kind, cursor = VIEWS[view], filters.pop("cursor", None)
    if filters.pop("format", None) == "csv":
        return await csv_response(visit.gateway, visit.sender, kind, filters)
    status, problem = 200, None
    try:
        page = await _page(visit, kind, filters, cursor)
    except Refused as refusal:
        page, problem = Page(rows=[], next=None), str(refusal)
        status = status_of(answer_for(None, refusal.outcome)) if filters or cursor else 200
    return visit.show(
        [f"lists/{view}.html", "list.html"],
        status,
        list=listing_of(kind, operator=visit.is_operator),
        page=page,
        filters=filters,
        problem=problem,
        # The menu opens on duties that are still open, which must not hide those that are late.
        late=await visit.first(Obligation, status="overdue") if kind is Obligation else None,
    )


async def _page(visit: Visit, kind: type[Row], filters: dict[str, str], cursor: str | None) -> Page[Any]:
    if kind is Obligation and filters.get("status") in ("open", "overdue"):
        start = int(cursor) if cursor and cursor.isdecimal() and len(cursor) < 10 else 0
        rows = (await duties(visit, **filters))[start:]
        return Page(rows=rows[:PAGE], next=str(start + PAGE) if len(rows) > PAGE else None)
    return await visit.gateway.views.page(
        visit.sender, kind, filters, cursor=cursor, limit=PAGE, newest_first=kind.view not in _IN_ORDER
    )


async def duties(visit: Visit, /, **filters: object) -> list[Obligation]:
    """Unmet duties, soonest first. The view has no such order, but however long it grows, few are unmet."""
    rows = await visit.gateway.views.rows(visit.sender, Obligation, **filters)
    return sorted(rows, key=lambda duty: duty.due)


async def index(visit: Visit) -> Response:
    views = [
        listing_of(kind, operator=visit.is_operator)
        for view, kind in VIEWS.items()
        if visit.is_operator or view not in _OPERATORS_OWN
    ]
    commands = {name: summary(kind) for name, kind in COMMANDS.items() if visit.sender.role in kind.roles}
    return visit.show("index.html", views=views, commands=commands)

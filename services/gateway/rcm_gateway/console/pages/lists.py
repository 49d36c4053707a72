"""Any view as a table, a page at a time, and the index of every view and command."""

from starlette.responses import Response

from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.gateway import Page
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
        page = await visit.gateway.views.page(
            visit.sender, kind, filters, cursor=cursor, limit=PAGE, newest_first=view not in _IN_ORDER
        )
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
    )


async def index(visit: Visit) -> Response:
    views = [
        listing_of(kind, operator=visit.is_operator)
        for view, kind in VIEWS.items()
        if visit.is_operator or view not in _OPERATORS_OWN
    ]
    commands = {name: summary(kind) for name, kind in COMMANDS.items() if visit.sender.role in kind.roles}
    return visit.show("index.html", views=views, commands=commands)

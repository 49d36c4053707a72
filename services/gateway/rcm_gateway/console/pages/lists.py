"""Any view as a table, a page at a time, and the index of every view and command."""

import re
from datetime import datetime
from typing import Any

from starlette.responses import Response

from rcm_contracts.base import Row
from rcm_contracts.calendar import DAY, capacity_year, day_start, season_days, season_of, year_start
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.gateway import Page
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Refused
from rcm_contracts.testing import SeasonRow
from rcm_gateway.api.common import status_of
from rcm_gateway.api.views import csv_response
from rcm_gateway.console.listings import listing_of, summary
from rcm_gateway.console.visit import PAGE, Visit
from rcm_gateway.intake import answer_for

# These have an order of their own, so newest first would turn them upside down.
_IN_ORDER = (
    "dead_letter_causes",
    "directory",
    "facilities",
    "participants",
    "parameters",
    "refund_lines",
    "windows",
)
_OPERATORS_OWN = ("dead_letter_causes", "dead_letters", "deliveries", "lanes")
# Credits are assigned years ahead, so most seasons and duties are far off. These ask for them.
_ALL_SEASONS, _LATER_YEARS = ("season", "all"), ("years", "later")


async def listing(visit: Visit) -> Response:
    view, filters = visit.request.path_params["view"], visit.query
    if view not in VIEWS:
        raise Refused("not_found", "There is no such page.")
    if not _is_open_to(visit, view):
        raise Refused("forbidden", "This page needs a token for: operator.")
    kind, cursor = VIEWS[view], filters.pop("cursor", None)
    if filters.pop("format", None) == "csv":
        return await csv_response(visit.gateway, visit.sender, kind, _of_view(kind, filters))
    if kind is SeasonRow and "facility" not in filters:
        filters.setdefault("season", visit.season)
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
        seasons=_seasons_near(filters.get("season", ""), visit.season),
        horizon=_horizon(visit),
    )


def _is_open_to(visit: Visit, view: str) -> bool:
    if view == "tokens":
        return visit.sender.sees_tokens
    return visit.is_operator or view not in _OPERATORS_OWN


def _of_view(kind: type[Row], filters: dict[str, str]) -> dict[str, str]:
    """The filters less the console's own."""
    own = {SeasonRow: _ALL_SEASONS, Obligation: _LATER_YEARS}.get(kind)
    return dict(pair for pair in filters.items() if pair != own)


def _seasons_near(shown: str, current: str) -> list[str]:
    """The one shown, those on either side of it and the current one, in order."""
    middle = shown if re.fullmatch(r"(summer|winter)-20\d\d", shown) else current
    first, end = season_days(middle)
    return sorted({season_of(first - DAY), middle, season_of(end), current}, key=season_days)


def _horizon(visit: Visit) -> datetime:
    """Duties are current up to the Capacity Year's end. In September, so are those that are soon due."""
    return max(day_start(year_start(capacity_year(visit.today) + 1)), visit.now + 31 * DAY)


async def _page(visit: Visit, kind: type[Row], filters: dict[str, str], cursor: str | None) -> Page[Any]:
    of_view = _of_view(kind, filters)
    if kind is Obligation:
        page_of = _unmet_duties if filters.get("status") in ("open", "overdue") else _newest_duties
        return await page_of(visit, of_view, cursor, later=_LATER_YEARS in filters.items())
    return await visit.gateway.views.page(
        visit.sender, kind, of_view, cursor=cursor, limit=PAGE, newest_first=kind.view not in _IN_ORDER
    )


async def _unmet_duties(
    visit: Visit, filters: dict[str, str], cursor: str | None, *, later: bool
) -> Page[Obligation]:
    """One list, soonest first, in which the later ones begin a new page."""
    rows, horizon = await duties(visit, **filters), _horizon(visit)
    current = sum(duty.due <= horizon for duty in rows)
    start = current if later else 0
    if cursor and cursor.isdecimal() and len(cursor) < 10:
        start = int(cursor)
    end = min(start + PAGE, current if start < current else len(rows))
    return Page(rows=rows[start:end], next=str(end) if end < len(rows) else None)


async def _newest_duties(
    visit: Visit, filters: dict[str, str], cursor: str | None, *, later: bool
) -> Page[Obligation]:
    rows: list[Obligation] = []
    horizon = _horizon(visit)
    while True:
        page = await visit.gateway.views.page(
            visit.sender, Obligation, filters, cursor=cursor, limit=PAGE, newest_first=True
        )
        rows += [duty for duty in page.rows if (duty.due > horizon) == later]
        cursor = page.next
        if cursor is None or len(rows) >= PAGE:
            return Page(rows=rows, next=cursor)


async def duties(visit: Visit, /, **filters: object) -> list[Obligation]:
    """Unmet duties, soonest first. The view has no such order, but however long it grows, few are unmet."""
    rows = await visit.gateway.views.rows(visit.sender, Obligation, **filters)
    return sorted(rows, key=lambda duty: duty.due)


async def index(visit: Visit) -> Response:
    views = [
        listing_of(kind, operator=visit.is_operator)
        for view, kind in VIEWS.items()
        if _is_open_to(visit, view)
    ]
    commands = {name: summary(kind) for name, kind in COMMANDS.items() if visit.sender.may_send(kind)}
    return visit.show("index.html", views=views, commands=commands)

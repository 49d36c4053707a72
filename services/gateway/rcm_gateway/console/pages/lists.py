"""Any view as a table, a page at a time, and the index of every view and command."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta

from starlette.responses import Response

from rcm_contracts.base import Row
from rcm_contracts.calendar import DAY, capacity_year, day_start, season_days, season_of, year_start
from rcm_contracts.catalogue import COMMANDS, VIEWS
from rcm_contracts.gateway import Page
from rcm_contracts.obligations import Obligation
from rcm_contracts.outcomes import Refused
from rcm_contracts.testing import SeasonRow
from rcm_gateway.api.views import csv_response
from rcm_gateway.console.listings import Listing, listing_of, summary
from rcm_gateway.console.selection import Selection, in_words
from rcm_gateway.console.visit import PAGE, Visit

_OPERATORS_OWN = ("dead_letter_causes", "dead_letters", "deliveries", "lanes")
# Credits are assigned years ahead, so most seasons and duties are far off. These ask for them.
_ALL_SEASONS, _LATER_YEARS = ("season", "all"), ("years", "later")


async def listing(visit: Visit) -> Response:
    view, typed = visit.request.path_params["view"], visit.query
    if view not in VIEWS:
        raise Refused("not_found", "There is no such page.")
    if not _is_open_to(visit, view):
        raise Refused("forbidden", "This page needs a token for: operator.")
    kind = VIEWS[view]
    shape = listing_of(kind, operator=visit.is_operator)
    cursor, as_csv = typed.pop("cursor", None), typed.pop("format", None) == "csv"
    selection = _selection(visit, kind, typed)
    problem = " ".join(selection.problems.values())
    sort, search = typed.get("sort") or _usual_order(shape, typed), typed.get("search")
    page: Page[Row] = Page(rows=[], next=None)
    try:
        if problem:
            raise Refused("invalid", problem)
        if as_csv:
            return await csv_response(
                visit.gateway,
                visit.sender,
                kind,
                selection.filters,
                newest_first=shape.newest_first,
                sort=sort,
                search=search,
            )
        page = await visit.gateway.views.page(
            visit.sender,
            kind,
            selection.filters,
            cursor=cursor,
            limit=PAGE,
            newest_first=shape.newest_first,
            sort=sort,
            search=search,
            totals=True,
        )
    except Refused as refusal:
        if refusal.outcome.reason != "invalid":
            raise
        problem = in_words(str(refusal))
    # A view that needs its filters has done nothing wrong by opening without them.
    unasked = bool(problem) and not (typed or cursor or as_csv)
    return visit.show(
        [f"lists/{view}.html", "list.html"],
        422 if problem and not unasked else 200,
        list=shape,
        page=page,
        typed=typed,
        sort=sort,
        problem=problem,
        problems=selection.problems,
        unasked=unasked,
        # The menu opens on duties that are still open, which must not hide those that are late.
        late=await visit.first(Obligation, status="overdue") if kind is Obligation else None,
        season=selection.filters.get("season"),
        seasons=_seasons_near(selection.filters.get("season", ""), visit.season),
        by_horizon=_goes_by_horizon(typed),
    )


def _is_open_to(visit: Visit, view: str) -> bool:
    if view == "tokens":
        return visit.sender.sees_tokens
    return visit.is_operator or view not in _OPERATORS_OWN


def _selection(visit: Visit, kind: type[Row], typed: Mapping[str, str]) -> Selection:
    """What was typed, and the season or year that a list keeps to unless it is asked for more."""
    own = {SeasonRow: _ALL_SEASONS, Obligation: _LATER_YEARS}.get(kind)
    filters = {
        key: text for key, text in typed.items() if key not in ("sort", "search") and (key, text) != own
    }
    selection = Selection.of(kind, filters, visit.market)
    if kind is SeasonRow and not any(key.partition(".")[0] in ("season", "facility") for key in typed):
        selection.filters["season"] = visit.season
    if kind is Obligation and _goes_by_horizon(typed):
        if _LATER_YEARS in typed.items():
            selection.filters["due.from"] = (_horizon(visit) + timedelta.resolution).isoformat()
        else:
            selection.filters["due.to"] = _horizon(visit).isoformat()
    return selection


def _goes_by_horizon(typed: Mapping[str, str]) -> bool:
    """One who asks for duties by when they are due gets just those."""
    return not any(key.partition(".")[0] == "due" for key in typed)


def _usual_order(shape: Listing, typed: Mapping[str, str]) -> str | None:
    unmet = shape.view == Obligation.view and typed.get("status") in ("open", "overdue")
    return "due" if unmet else shape.sort


def _seasons_near(shown: str, current: str) -> list[str]:
    """The one shown, those on either side of it and the current one, in order."""
    middle = shown if re.fullmatch(r"(summer|winter)-20\d\d", shown) else current
    first, end = season_days(middle)
    return sorted({season_of(first - DAY), middle, season_of(end), current}, key=season_days)


def _horizon(visit: Visit) -> datetime:
    """Duties are current up to the Capacity Year's end. In September, so are those that are soon due."""
    return max(day_start(year_start(capacity_year(visit.today) + 1)), visit.now + 31 * DAY)


async def index(visit: Visit) -> Response:
    views = [
        listing_of(kind, operator=visit.is_operator)
        for view, kind in VIEWS.items()
        if _is_open_to(visit, view)
    ]
    commands = {name: summary(kind) for name, kind in COMMANDS.items() if visit.sender.may_send(kind)}
    return visit.show("index.html", views=views, commands=commands)

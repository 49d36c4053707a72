"""The search box: straight to what a reference names, or else a list of what it is part of."""

from starlette.responses import Response

from rcm_contracts.allocations import AllocationRow
from rcm_contracts.base import Row
from rcm_contracts.registry_views import DirectoryRow, FacilityRow, ParticipantRow
from rcm_contracts.testing import CapacityTestRow
from rcm_gateway.console.listings import listing_of
from rcm_gateway.console.pages.records import address_of, locate
from rcm_gateway.console.visit import Visit, go_to

# Of each kind. The rest are a link away.
_SHOWN = 8


async def find(visit: Visit) -> Response:
    sought = visit.query.get("q")
    if sought is None:
        return visit.show("find.html", 404, sought="", found=[])
    for reference in dict.fromkeys((sought, sought.upper())):
        if row := await locate(visit, reference):
            return go_to(address_of(row))
    people = ParticipantRow if visit.is_operator else DirectoryRow
    kinds: tuple[type[Row], ...] = (people, FacilityRow, AllocationRow, CapacityTestRow)
    found = []
    for kind in kinds:
        listing = listing_of(kind, operator=visit.is_operator)
        page = await visit.gateway.views.page(
            visit.sender, kind, {}, search=sought, limit=_SHOWN, sort=listing.sort, newest_first=True
        )
        if page.rows:
            found.append((listing, page))
    return visit.show("find.html", 200 if found else 404, sought=sought, found=found)

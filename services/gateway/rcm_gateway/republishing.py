"""Passing the operator's request to publish events again on to the services that have them."""

from rcm_contracts.delivery import address
from rcm_contracts.events import PUBLISHED_BY, RepublishEvents, RepublishViews
from rcm_contracts.outcomes import Outcome, done
from rcm_gateway.stamping import stamp
from rcm_runtime.work import Work


async def republish_events(work: Work, command: RepublishEvents) -> Outcome:
    stamp(work)
    for service, rows in PUBLISHED_BY.items():
        if views := tuple(row.view for row in rows if command.view in (None, row.view)):
            work.send_to(address(service, 0), RepublishViews(views=views))
    return done(f"The latest event for each key of {command.view or 'every view'} will be published again.")

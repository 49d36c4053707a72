"""Opening data of an older format. Results are derived whenever a casebook is opened, so this opens each."""

from rcm_contracts.delivery import Upgraded
from rcm_runtime.work import Work
from rcm_testing.handlers import market, standing


def revisit_every_year(work: Work) -> None:
    """Format 2 derived some limits, duties and best runs wrongly, in any Capacity Year."""
    if own := sorted(filter(work.owns, work.market.facilities)):
        work.continue_with(standing.RevisitFacilities(facilities=tuple(own), every_year=True))


async def upgraded(work: Work, message: Upgraded) -> None:
    """Convert data of format 1."""
    await market.correct_reports(work)
    own = sorted(filter(work.owns, work.market.facilities))
    await standing.revisit_facilities(work, standing.RevisitFacilities(facilities=tuple(own)))
    await standing.upgraded(work, message)

"""Opening data of format 1. A casebook is converted whenever it is first opened, so this only opens each."""

from rcm_contracts.delivery import Upgraded
from rcm_runtime.work import Work
from rcm_testing.handlers import market, standing


async def upgraded(work: Work, message: Upgraded) -> None:
    await market.correct_reports(work)
    own = sorted(filter(work.owns, work.market.facilities))
    await standing.revisit_facilities(work, standing.RevisitFacilities(facilities=tuple(own)))
    await standing.upgraded(work, message)

"""Judging what is on file again when the standing data that it rests on changes."""

from datetime import date

from rcm_contracts.facilities import Facility
from rcm_contracts.paperwork import MARKET
from rcm_contracts.standing import ParameterChange, StandingChanged
from rcm_runtime.work import Work
from rcm_testing import store
from rcm_testing.handlers import cases, market, readings, seasons


async def standing_changed(work: Work, change: StandingChanged) -> None:
    if work.owns(MARKET) and not work.market_before.participants:
        await market.refresh(work)
    facilities = [record for record in change.records if isinstance(record, Facility)]
    if any(isinstance(record, ParameterChange) for record in change.records):
        facilities = [facility for _, facility in sorted(work.market.facilities.items())]
    for facility in facilities:
        before = work.market_before.facilities.get(facility.facility)
        if before is None or (before.kind, before.meters) != (facility.kind, facility.meters):
            stored = await store.days_between(work.db, facility.facility, date.min, date.max)
            readings.pass_on(work, facility.facility, seasons.metered(stored, facility))
        await cases.bring_up_to_date(work, facility)

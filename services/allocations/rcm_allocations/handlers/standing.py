"""What follows from a change in standing data."""

from rcm_allocations.handlers import excesses, publication, windows
from rcm_contracts.facilities import Facility
from rcm_contracts.standing import ParameterChange, StandingChanged, Window
from rcm_runtime.work import Work


async def standing_changed(work: Work, change: StandingChanged) -> None:
    published = [
        work.market.windows[record.period] for record in change.records if isinstance(record, Window)
    ]
    facilities = {record.facility for record in change.records if isinstance(record, Facility)}
    # A parameter can change what any facility may trade, and which days need a window.
    new_parameters = any(isinstance(record, ParameterChange) for record in change.records)

    for facility in sorted(work.market.facilities if new_parameters else facilities):
        await excesses.follow_credits(work, facility)
    if published:
        await windows.follow_windows(work, published)
    if work.owns(publication.MARKET):
        await publication.review(work, windows_changed=bool(published) or new_parameters)

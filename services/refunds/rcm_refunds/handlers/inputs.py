"""What refunds are worked out from. Each handler stores its input and marks the months that it touches."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from rcm_contracts.calendar import DAY, month_of
from rcm_contracts.delivery import Upgraded
from rcm_contracts.outcomes import Outcome, Working, done
from rcm_contracts.quantities import count_in_words
from rcm_contracts.readings import DispatchRecorded, LoadReadings
from rcm_contracts.refunds import Cause, RecordStemShortfall
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.standing import StandingChanged
from rcm_contracts.timeline import DayRange
from rcm_refunds import store
from rcm_refunds.handlers.statements import restate
from rcm_refunds.rules import reach
from rcm_refunds.rules.months import is_liable
from rcm_refunds.rules.reach import Reach
from rcm_runtime.work import Work


async def record_stem_shortfall(work: Work, command: RecordStemShortfall) -> Outcome:
    participant = work.market.participant(command.participant).participant
    await _record(work, participant, "net_stem_shortfall", None, command.start, command.mw)
    intervals = count_in_words(len(command.mw), "Trading Interval")
    return done(
        f"Recorded the Net STEM Shortfall of {participant} for {intervals}.",
        Working(clause="Refunds 4.26.2", finding="The shortfall is taken as supplied, and is not derived."),
    )


async def outage_recorded(work: Work, outage: OutageRecorded) -> None:
    if outage.kind != "forced":
        return
    participant, facility = outage.participant, outage.facility
    if outage.withdrawn:
        changed = await store.erase(
            work, participant, "forced_outage", facility, outage.start, outage.intervals
        )
        await _mark_days(work, participant, "forced_outage", facility, changed)
    else:
        await _record(
            work, participant, "forced_outage", facility, outage.start, [outage.mw] * outage.intervals
        )


async def dispatch_recorded(work: Work, dispatch: DispatchRecorded) -> None:
    mw = [dispatch.decrease] * dispatch.intervals
    await _record(work, dispatch.participant, "capacity_shortfall", dispatch.facility, dispatch.start, mw)


async def load_readings(work: Work, readings: LoadReadings) -> None:
    if await store.keep_readings(work, readings.participant, readings.facility, readings.day, readings.mwh):
        await store.mark_stale(work, Reach(DayRange(readings.day, readings.day + DAY), readings.participant))


async def standing_changed(work: Work, change: StandingChanged) -> None:
    if work.change_is_unknown:
        reached = [reach.EVERYTHING]
    else:
        reached = list(reach.of_change(work.market_before, work.market, change))
    if not reached:
        return
    # It is worked out apart from what came before and after, so that it is blamed only for its own effect.
    await restate(work, work.market_before)
    for each in reached:
        await store.mark_stale(work, each)
    await restate(work)


async def upgraded(work: Work, _: Upgraded) -> None:
    """Format 1 kept a line for a withdrawn outage, and charged a load for days without credits."""
    await store.mark_withdrawn_outages(work)
    for each in reach.of_loads_without_credits(work.market):
        await store.mark_stale(work, each)


async def _record(
    work: Work, participant: str, cause: Cause, facility: str | None, start: datetime, mw: Sequence[Decimal]
) -> None:
    """It is stored even if nothing is owed for it, because the facility's owner or kind may be corrected."""
    changed = await store.record(work, participant, cause, facility, start, mw)
    await _mark_days(work, participant, cause, facility, changed)


async def _mark_days(
    work: Work, participant: str, cause: Cause, facility: str | None, changed: set[date]
) -> None:
    liable = (day for day in changed if is_liable(work.market, participant, cause, facility, day))
    for month in set(map(month_of, liable)):
        await store.mark_stale(work, Reach(DayRange.of(month), participant))

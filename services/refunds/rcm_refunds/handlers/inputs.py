"""What refunds are worked out from. Each handler stores its input and marks the months that it touches."""

from rcm_contracts.calendar import month_of, months_of
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, Working, done
from rcm_contracts.readings import DispatchRecorded, LoadReadings
from rcm_contracts.refunds import RecordStemShortfall
from rcm_contracts.registry import OutageRecorded
from rcm_contracts.standing import GeneralPrice, Holiday, ParameterChange, StandingChanged
from rcm_refunds import store
from rcm_runtime.work import Work


async def record_stem_shortfall(work: Work, command: RecordStemShortfall) -> Outcome:
    participant = work.market.participant(command.participant).participant
    await store.record(work, participant, "net_stem_shortfall", None, command.start, command.mw)
    return done(
        f"Recorded the Net STEM Shortfall of {participant} for {len(command.mw)} Trading "
        f"Interval{'s' * (len(command.mw) > 1)}.",
        Working(clause="Refunds 4.26.2", finding="The shortfall is taken as supplied, and is not derived."),
    )


async def outage_recorded(work: Work, outage: OutageRecorded) -> None:
    if outage.kind == "forced":
        mw = [outage.mw] * outage.intervals
        await store.record(work, outage.participant, "forced_outage", outage.facility, outage.start, mw)


async def dispatch_recorded(work: Work, dispatch: DispatchRecorded) -> None:
    mw = [dispatch.decrease] * dispatch.intervals
    await store.record(
        work, dispatch.participant, "capacity_shortfall", dispatch.facility, dispatch.start, mw
    )


async def load_readings(work: Work, readings: LoadReadings) -> None:
    await store.keep_readings(work, readings.participant, readings.facility, readings.day, readings.mwh)


async def standing_changed(work: Work, change: StandingChanged) -> None:
    participants: set[str] = set()
    months: set[str] = set()
    changed_from: set[str] = set()
    for record in change.records:
        match record:
            case Facility():
                participants.add(record.participant)
            case GeneralPrice():
                months.update(months_of(record.capacity_year))
            case Holiday():
                months.add(month_of(record.day))
            case ParameterChange():
                changed_from.add(month_of(record.effective))
    if participants or months or changed_from:
        await store.mark_stale(work, participants, months, min(changed_from, default=None))

"""Taking in readings, and erasing them. A batch of any size costs five statements."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

from rcm_contracts.calendar import DAY
from rcm_contracts.outcomes import Outcome, Refused, done
from rcm_contracts.readings import EraseReadings, ReadingsResent, RecordReadings
from rcm_contracts.timeline import DayRange
from rcm_runtime.work import Work
from rcm_testing import meter_store, store
from rcm_testing.handlers import days, forwarding, not_taken, slices
from rcm_testing.rules import merging, metering, meters
from rcm_testing.rules.merging import NotTaken
from rcm_testing.rules.metering import DayKey, MeterDay
from rcm_testing.rules.revisions import Received, received_at

# An erasure is done in one transaction, so that its answer can say whether it found anything.
MOST_METER_DAYS_ERASED = 40_000


async def record(work: Work, command: RecordReadings) -> Outcome:
    received = _receipt(work)
    lost = await _take_one(work, command, received)
    return meters.with_revisions(meters.recorded(command, work.market, work.at), command, received, lost)


async def feed(work: Work, messages: Sequence[RecordReadings]) -> Mapping[int, str]:
    """It refuses none: the contract has caught the impossible, and the rest may only be early."""
    await _take(work, messages, work.cause.appended)
    return {}


async def resend(work: Work, readings: RecordReadings) -> Outcome:
    """A dead letter keeps its time of receipt, so it does not undo the revisions that came after it."""
    (received,) = work.cause.appended
    if work.owns(readings.facility):
        lost = await _take_one(work, readings, received)
    else:
        # An unreadable record had no known key, so it was buried in whichever lane read it.
        lost = await _foresee(work, await _merge(work, [readings], [received]))
        work.send(
            ReadingsResent(
                facility=readings.facility,
                readings=readings,
                milliseconds=received.milliseconds,
                offset=received.offset,
            )
        )
    return meters.with_revisions(done("The readings are recorded."), readings, received, lost)


async def readings_resent(work: Work, message: ReadingsResent) -> None:
    await _take(work, [message.readings], [(message.milliseconds, message.offset)])


def _receipt(work: Work) -> Received:
    """An older gateway gave only market time, which in a sandbox may be ahead of the real clock."""
    moment = work.cause.received or min(work.at, datetime.now(UTC))
    return received_at(moment, work.cause.caused_by or 0)


class _Merged(NamedTuple):
    """Some readings, laid over the stored days and not yet saved."""

    stored: dict[DayKey, str]
    days: dict[DayKey, MeterDay]
    strays: list[forwarding.Stray]
    not_taken: dict[str, list[NotTaken]]  # by facility


async def _take(work: Work, messages: Sequence[RecordReadings], receipts: Sequence[Received]) -> None:
    await _save(work, await _merge(work, messages, receipts))


async def _take_one(work: Work, readings: RecordReadings, received: Received) -> set[NotTaken]:
    merged = await _merge(work, [readings], [received])
    lost = await _foresee(work, merged)
    await _save(work, merged)
    return lost


async def _merge(work: Work, messages: Sequence[RecordReadings], receipts: Sequence[Received]) -> _Merged:
    has_meters = any(message.meter for message in messages)
    pieces = merging.by_day(messages, receipts)
    merged = _Merged(await store.days(work.db, pieces), {}, [], {})
    for key, of_day in pieces.items():
        facility, day = key
        readings = merged.days[key] = days.opened(merged.stored.get(key, ""))
        if lost := merging.merge(day, readings, of_day):
            merged.not_taken.setdefault(facility, []).extend(lost)
        if has_meters:
            named = {message.meter for message, *_ in of_day if message.meter and message.mwh}
            for meter in named:
                if work.market.facility_of_meter(meter, day) is None:
                    readings.repeat_erasures(meter)
            merged.strays.extend(forwarding.take_strays(work, key, readings, named))
    return merged


async def _foresee(work: Work, merged: _Merged) -> set[NotTaken]:
    return set(await forwarding.foresee(work, merged.strays)).union(*merged.not_taken.values())


async def _save(work: Work, merged: _Merged) -> None:
    await days.follow(work, await days.save(work, merged.days, merged.stored))
    await forwarding.send_on(work, merged.strays)
    for facility, lost in merged.not_taken.items():
        not_taken.report(facility, lost)


async def erase(work: Work, command: EraseReadings) -> Outcome:
    covered = metering.days_covered(command.start, command.intervals)
    slots = {day: slice(slot, slot + part.stop - part.start) for day, slot, part in covered}
    named = await _meters_to_erase(work, command, list(slots))
    widest = _most_meters(work, command, named)
    received, found_any = _receipt(work), False
    for some in slices.in_batches(list(slots), max(1, forwarding.METER_DAYS_AT_ONCE // widest)):
        found_any |= await _erase(work, command, {day: slots[day] for day in some}, named, received)
    return meters.erased(command, work.market, found_any=found_any)


async def _meters_to_erase(work: Work, command: EraseReadings, dates: list[date]) -> dict[date, set[str]]:
    """With no meter named, they are the facility's own and those that were wrongly sent for it."""
    if command.meter:
        return {day: {command.meter} for day in dates}
    facility = work.market.facilities.get(command.facility)
    span = DayRange(dates[0], dates[-1] + DAY)
    unassigned = await meter_store.unassigned_meters(work.db, command.facility, span)
    nobodys = {
        day: [meter for meter in of_day if work.market.facility_of_meter(meter, day) is None]
        for day, of_day in unassigned.items()
    }
    return {day: {*(facility.on(day).meters if facility else ()), *nobodys.get(day, ())} for day in dates}


def _most_meters(work: Work, command: EraseReadings, named: Mapping[date, set[str]]) -> int:
    """The most meters in any of the days. A day is rewritten whole, so those that stay count too."""
    facility = work.market.facilities.get(command.facility)
    own = [len(facility.on(day).meters) for day in named] if facility else []
    widest = max(1, *own, *map(len, named.values()))
    if widest * len(named) > MOST_METER_DAYS_ERASED:
        raise Refused(
            "invalid",
            f"intervals: {command.facility} has {widest:,} meters, so at most "
            f"{MOST_METER_DAYS_ERASED // widest} Trading Days can be erased at once, not {len(named)}",
        )
    return widest


async def _erase(
    work: Work,
    command: EraseReadings,
    slots: Mapping[date, slice],
    named: Mapping[date, set[str]],
    received: Received,
) -> bool:
    """Gives whether there was anything to erase in this lane."""
    stored = await store.days(work.db, [(command.facility, day) for day in slots])
    erased: dict[DayKey, MeterDay] = {}
    strays: list[forwarding.Stray] = []
    found_any = False
    for day, of_day in slots.items():
        key = command.facility, day
        readings = erased[key] = days.opened(stored.get(key, ""))
        found_any |= readings.has_readings(of_day, command.meter)
        if command.meter is None:
            readings.erase_own(of_day, received)
        readings.erase_meters(named[day], of_day, received)
        strays += forwarding.take_strays(work, key, readings, named[day])
    if strays:
        kept = await meter_store.unassigned(work.db, work.lane, [key for key, _, _ in strays])
        found_any |= any(
            MeterDay.parse_values(each.readings).has_readings(slots[day]) for (_, day), each in kept.items()
        )
    await days.follow(work, await days.save(work, erased, stored))
    await forwarding.send_on(work, strays)
    return found_any

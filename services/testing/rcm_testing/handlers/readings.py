"""Taking in readings, and erasing them. A batch of any size costs five statements, or six with meters."""

from collections.abc import Mapping, Sequence
from datetime import date

from rcm_contracts.calendar import DAY
from rcm_contracts.outcomes import Outcome, Refused
from rcm_contracts.readings import EraseReadings, RecordReadings
from rcm_contracts.timeline import DayRange
from rcm_runtime.work import Work
from rcm_testing import meter_store, store
from rcm_testing.handlers import days, forwarding, slices
from rcm_testing.rules import metering, meters
from rcm_testing.rules.metering import DayKey, MeterDay

# An erasure is done in one transaction, so that it never meets readings that were received after it.
MOST_METER_DAYS_ERASED = 40_000


async def record(work: Work, command: RecordReadings) -> Outcome:
    await _take(work, [command])
    return meters.recorded(command, work.market, work.at)


async def feed(work: Work, messages: Sequence[RecordReadings]) -> Mapping[int, str]:
    """It refuses none: the contract has caught the impossible, and the rest may only be early."""
    await _take(work, messages)
    return {}


async def _receipt(work: Work) -> str:
    """The place of what is in hand in an order that all lanes share, as a meter's readings cross lanes."""
    if request := work.cause.request:
        await meter_store.note_request(work.db, work.lane, request.number)
        return metering.receipt(request.number)
    return metering.receipt(*await meter_store.next_batch(work.db))


async def _take(work: Work, messages: Sequence[RecordReadings]) -> None:
    has_meters = any(message.meter for message in messages)
    received = await _receipt(work) if has_meters else ""
    pieces = metering.by_day(messages)
    stored = await store.days(work.db, pieces)
    merged: dict[DayKey, MeterDay] = {}
    strays: list[forwarding.Stray] = []
    for key, of_day in pieces.items():
        readings = merged[key] = MeterDay.parse(stored.get(key, ""))
        metering.merge(readings, of_day, received)
        if has_meters:
            named = {message.meter for message, *_ in of_day if message.meter and message.mwh}
            strays += forwarding.take_strays(work, key, readings, named)
    await days.follow(work, await days.save(work, merged, stored))
    await forwarding.send_on(work, strays)


async def erase(work: Work, command: EraseReadings) -> Outcome:
    covered = metering.days_covered(command.start, command.intervals)
    slots = {day: slice(slot, slot + part.stop - part.start) for day, slot, part in covered}
    named = await _meters_to_erase(work, command, list(slots))
    widest = _most_meters(work, command, named)
    received, found_any = await _receipt(work), False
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
    received: str,
) -> bool:
    """Gives whether there was anything to erase in this lane."""
    stored = await store.days(work.db, [(command.facility, day) for day in slots])
    erased: dict[DayKey, MeterDay] = {}
    strays: list[forwarding.Stray] = []
    found_any = False
    for day, of_day in slots.items():
        key = command.facility, day
        readings = erased[key] = MeterDay.parse(stored.get(key, ""))
        found_any |= readings.has_readings(of_day, command.meter)
        if command.meter is None:
            readings.erase_own(of_day)
        readings.erase_meters(named[day], of_day, received)
        strays += forwarding.take_strays(work, key, readings, named[day])
    if strays:
        kept = await meter_store.unassigned(work.db, work.lane, [key for key, _, _ in strays])
        found_any |= any(
            MeterDay.parse(each.readings).has_readings(slots[day]) for (_, day), each in kept.items()
        )
    await days.follow(work, await days.save(work, erased, stored))
    await forwarding.send_on(work, strays)
    return found_any

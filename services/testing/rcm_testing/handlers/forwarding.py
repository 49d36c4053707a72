"""Getting a meter's readings to the facility that has the meter on their day.

Readings that are in the wrong facility's day are set aside as unassigned. They leave that table for the
right facility's day, or for its lane, as soon as this lane knows of one.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from datetime import date

from rcm_contracts.base import Message
from rcm_contracts.calendar import DAY
from rcm_contracts.readings import MeterReadings, ReadingsForwarded
from rcm_contracts.timeline import DayRange
from rcm_runtime.work import Work
from rcm_testing import meter_store, store
from rcm_testing.handlers import days, not_taken, slices
from rcm_testing.meter_store import MeterKey, Unassigned
from rcm_testing.rules.merging import NotTaken
from rcm_testing.rules.metering import ENERGY, DayKey, MeterDay

# Each is at most 5 kB, so a message stays well within the broker's limit.
METER_DAYS_A_MESSAGE = 500
METER_DAYS_AT_ONCE = 2_000

# A meter's day, with the facility that it was sent for or taken from.
Stray = tuple[MeterKey, str, MeterDay]


class AssignReadings(Message):
    """Some meters may have a facility on some days: give it this lane's unassigned readings of them."""

    meters: tuple[str, ...]
    days: DayRange
    # False for readings that another lane has just sent here.
    may_forward: bool = True


def take_strays(work: Work, key: DayKey, readings: MeterDay, meters: Iterable[str]) -> list[Stray]:
    """Take out of a facility's day those of some meters that it does not have on that day."""
    code, day = key
    others = (meter for meter in sorted(meters) if work.market.facility_of_meter(meter, day) != code)
    return [((meter, day), code, readings.take_out(meter)) for meter in others]


def _take_in(readings: MeterDay, key: MeterKey, stray: MeterDay) -> list[NotTaken]:
    meter, day = key
    return [NotTaken(day, slot, ENERGY) for slot in readings.take_in(meter, stray)]


async def foresee(work: Work, strays: Collection[Stray]) -> list[NotTaken]:
    """Which will not be taken where they are going, as far as can be told before they get there."""
    if not strays:
        return []
    holders = {key: (code, key[1]) for key, _, _ in strays if (code := work.market.facility_of_meter(*key))}
    stored = await store.days(work.db, set(holders.values()))
    kept = await meter_store.unassigned_anywhere(work.db, {key for key, _, _ in strays})
    lost: list[NotTaken] = []
    for key, _, readings in strays:
        standing = days.opened(stored.get(holders[key], "") if key in holders else "")
        for text in kept.get(key, ()):
            standing.take_in(key[0], days.opened(text))
        lost += _take_in(standing, key, readings)
    return lost


async def set_aside(work: Work, strays: Collection[Stray]) -> None:
    if not strays:
        return
    kept = await meter_store.unassigned(work.db, work.lane, {key for key, _, _ in strays})
    for key, facility, readings in strays:
        if key in kept:
            earlier = days.opened(kept[key].readings)
            not_taken.report(facility, _take_in(earlier, key, readings))
            kept[key] = Unassigned(facility, earlier.text())
        else:
            kept[key] = Unassigned(facility, readings.text())
    await meter_store.save_unassigned(work.db, work.lane, kept)


async def send_on(work: Work, strays: Collection[Stray], *, may_forward: bool = True) -> None:
    await set_aside(work, strays)
    if held := [key for key, _, _ in strays if work.market.facility_of_meter(*key)]:
        await assign(work, _job_for(held, may_forward=may_forward))


def _job_for(keys: Collection[MeterKey], *, may_forward: bool) -> AssignReadings:
    meters, dates = {meter for meter, _ in keys}, [day for _, day in keys]
    span = DayRange(min(dates), max(dates) + DAY)
    return AssignReadings(meters=tuple(sorted(meters)), days=span, may_forward=may_forward)


async def readings_forwarded(work: Work, message: ReadingsForwarded) -> None:
    strays = [((m.meter, m.day), message.facility, days.opened(m.readings)) for m in message.meter_days]
    await send_on(work, strays, may_forward=False)


async def assign(work: Work, job: AssignReadings) -> None:
    slices.resume(work)
    allowed, rest = slices.allowance(work), job.days
    while not allowed.is_spent:
        first = await meter_store.first_unassigned(work.db, work.lane, job.meters, rest)
        if first is None:
            return
        window = DayRange(first, first + max(1, METER_DAYS_AT_ONCE // len(job.meters)) * DAY).within(rest)
        found = await meter_store.unassigned_within(work.db, work.lane, job.meters, window)
        unfinished = await _assign(work, found, may_forward=job.may_forward)
        allowed.left -= sum(map(len, found.values()))
        rest = DayRange(unfinished or window.end, rest.end)
        if rest.first == rest.end:
            return
    work.continue_with(job.model_copy(update={"days": rest}))


async def _assign(work: Work, found: Mapping[MeterKey, str], *, may_forward: bool) -> date | None:
    """Gives the first day that the allowance did not cover, if there is one."""
    here: dict[DayKey, list[MeterKey]] = {}
    elsewhere: dict[str, list[MeterKey]] = {}
    for key in found:
        code = work.market.facility_of_meter(*key)
        if code and work.owns(code):
            here.setdefault((code, key[1]), []).append(key)
        elif code:
            elsewhere.setdefault(code, []).append(key)
    for code, keys in elsewhere.items():
        if may_forward:
            await _forward(work, code, {key: found[key] for key in keys})
        else:
            await _forward_later(work, keys)
    taken = slices.allowance(work).take(await meter_store.sizes(work.db, here))
    stored = await store.days(work.db, taken)
    changed = {key: days.opened(stored.get(key, "")) for key in taken}
    for day_key, readings in changed.items():
        for key in here[day_key]:
            not_taken.report(day_key[0], _take_in(readings, key, days.opened(found[key])))
    await meter_store.remove_unassigned(work.db, work.lane, [key for each in taken for key in here[each]])
    await days.follow(work, await days.save(work, changed, stored))
    return min((day for code, day in here if (code, day) not in changed), default=None)


async def _forward(work: Work, facility: str, found: Mapping[MeterKey, str]) -> None:
    meter_days = [MeterReadings(meter=meter, day=day, readings=text) for (meter, day), text in found.items()]
    for batch in slices.in_batches(meter_days, METER_DAYS_A_MESSAGE):
        work.send(ReadingsForwarded(facility=facility, meter_days=batch))
    await meter_store.remove_unassigned(work.db, work.lane, found)


async def _forward_later(work: Work, keys: Collection[MeterKey]) -> None:
    """The sender and this lane disagree, so one of them has yet to hear of a change.

    Forwarding them at once could send them to and fro. Instead they wait for the gateway's next word,
    which brings this lane either that change or the time, and the time comes after all earlier changes.
    """
    job = _job_for(keys, may_forward=True)
    key = hashlib.sha256(job.encode()).hexdigest()
    await work.schedule(f"forward/{key}", None, job, caused_by=work.cause.caused_by)

"""Judging what is on file again when the standing data that it rests on changes.

A change reaches only the days that it concerns. What one transaction cannot do is left to the next.
"""

from rcm_contracts.base import Message, optional
from rcm_contracts.delivery import Upgraded
from rcm_contracts.facilities import Facility, days_changed
from rcm_contracts.paperwork import MARKET
from rcm_contracts.standing import Holiday, ParameterChange, StandingChanged, subject_of
from rcm_contracts.timeline import ALWAYS, DayRange
from rcm_runtime.work import Work
from rcm_testing import meter_store
from rcm_testing.handlers import cases, days, forwarding, market, seasons, slices
from rcm_testing.rules.metering import DayKey, MeterDay
from rcm_testing.rules.meters import meters_gained


class RevisitDays(Message):
    """A facility's owner, kind or meters have changed on some days."""

    facility: str
    days: tuple[DayRange, ...]


class RevisitFacilities(Message):
    """The holidays, the parameters or the release have changed, and these facilities have yet to follow."""

    facilities: tuple[str, ...]
    every_year: bool = optional(False)


class SetStraysAside(Message):
    """Where the upgrade has got to in the stored readings."""

    facility: str = ""
    days: DayRange | None = None


async def standing_changed(work: Work, change: StandingChanged) -> None:
    if work.owns(MARKET) and not work.market_before.participants:
        await market.refresh(work)
    for record in change.about(Facility):
        await _facility_changed(work, record)
    if any(isinstance(subject_of(record), Holiday | ParameterChange) for record in change.records):
        own = sorted(filter(work.owns, work.market.facilities))
        await revisit_facilities(work, RevisitFacilities(facilities=tuple(own)))


async def _facility_changed(work: Work, record: Facility) -> None:
    code = record.facility
    before, after = work.facility_before(code), work.market.facilities.get(code)
    if work.owns(code):
        if after:
            await cases.follow_register(work, before, after)
        else:
            await cases.cancel_duties(work, code)
            await seasons.forget(work, code)
    # Any lane may be keeping readings of its new meters.
    for span, meters in meters_gained(before, after) if after else ():
        await forwarding.assign(work, forwarding.AssignReadings(meters=tuple(meters), days=span))
    if work.owns(code):
        changed = days_changed(before, after, "participant", "kind", "meters")
        await revisit_days(work, RevisitDays(facility=code, days=tuple(changed)))


async def revisit_facilities(work: Work, job: RevisitFacilities) -> None:
    slices.resume(work)
    allowed = slices.allowance(work)
    for done, code in enumerate(job.facilities):
        if allowed.is_spent:
            work.continue_with(job.model_copy(update={"facilities": job.facilities[done:]}))
            return
        if facility := work.market.facilities.get(code):
            # With nothing to compare it with, all of its years are revisited.
            before = None if job.every_year else facility
            await cases.follow_register(work, before, facility)
            allowed.left -= slices.FACILITY_BYTES


async def revisit_days(work: Work, job: RevisitDays) -> None:
    slices.resume(work)
    for done, span in enumerate(job.days):
        read, strays, rest = await _take_strays(work, job.facility, span)
        await days.follow(work, read)
        await forwarding.send_on(work, strays)
        if rest:
            work.continue_with(RevisitDays(facility=job.facility, days=(rest, *job.days[done + 1 :])))
            return


async def _take_strays(
    work: Work, facility: str, span: DayRange
) -> tuple[dict[DayKey, MeterDay], list[forwarding.Stray], DayRange | None]:
    """Read a slice of its days, and take out the meters that it does not have then. Gives the rest too."""
    stored, rest = await slices.read(work, facility, span)
    texts = {(facility, day): text for day, text in stored.items()}
    read = {key: days.opened(text) for key, text in texts.items()}
    strays = [
        each for key, day in read.items() for each in forwarding.take_strays(work, key, day, day.meters)
    ]
    await days.save(work, {(facility, day): read[facility, day] for (_, day), _, _ in strays}, texts)
    return read, strays, rest


async def upgraded(work: Work, _: Upgraded) -> None:
    await set_strays_aside(work, SetStraysAside())


async def set_strays_aside(work: Work, job: SetStraysAside) -> None:
    """Format 1 kept a meter's readings with the facility that was named, even once the meter had left.

    They are not forwarded: format 1 did not date its meters, so a meter's facility may not have had it
    on those days. They go to the next facility to be given the meter on those days.
    """
    facility, span = job.facility, job.days
    while not slices.allowance(work).is_spent:
        if span:
            _, strays, span = await _take_strays(work, facility, span)
            await forwarding.set_aside(work, strays)
        elif following := await meter_store.facility_after(work.db, facility):
            facility = following
            span = ALWAYS if work.owns(following) else None
        else:
            return
    work.continue_with(SetStraysAside(facility=facility, days=span))

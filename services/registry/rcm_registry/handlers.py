"""The registry's store is the runtime's standing data: each handler keeps the records that a rule gives."""

from datetime import date

from rcm_contracts import registry as contracts
from rcm_contracts import registry_views as views
from rcm_contracts.calendar import in_words
from rcm_contracts.facilities import Facility
from rcm_contracts.outcomes import Outcome, done
from rcm_contracts.parameters import Parameters
from rcm_contracts.standing import GeneralPrice, Holiday, ParameterChange, Participant, StandingChanged
from rcm_registry.rules import facilities, windows
from rcm_registry.rules.facilities import changed, with_step
from rcm_runtime.work import Work

# Even with a full curve in each, this many records fit in one message.
RECORDS_A_MESSAGE = 50


async def announce(work: Work) -> None:
    """Send each record that the transaction changed, once, as it ended up."""
    records = list(work.effects.records.values())
    for first in range(0, len(records), RECORDS_A_MESSAGE):
        work.send(StandingChanged(records=tuple(records[first : first + RECORDS_A_MESSAGE])))


def _keep_facility(work: Work, facility: Facility) -> None:
    if facility != work.market.facilities.get(facility.facility):
        work.keep([facility])


async def register_participant(work: Work, command: contracts.RegisterParticipant) -> Outcome:
    before = work.market.participants.get(command.participant)
    participant = Participant.model_validate(dict(before or ()) | command.model_dump(exclude_unset=True))
    if participant != before:
        work.keep([participant])
        work.show(views.ParticipantRow.model_validate(participant.model_dump(exclude={"record"})))
    return done(f"{participant.name} is registered as {participant.participant}.", id=participant.participant)


async def register_facility(work: Work, command: contracts.RegisterFacility) -> Outcome:
    facility = facilities.register(work.market, command, work.at)
    _keep_facility(work, facility)
    _show(work, facility)
    return done(f"{facility.facility} is registered to {facility.participant}.", id=facility.facility)


def _show(work: Work, facility: Facility) -> None:
    fields = {name: value for name, value in facility if name in views.FacilityRow.model_fields}
    work.show(views.FacilityRow(**fields, has_curve=bool(facility.curve or facility.curve_updates)))


async def assign_credits(work: Work, command: contracts.AssignCredits) -> Outcome:
    _keep_facility(work, facilities.assign(work.market.facility(command.facility), command))
    return done(
        f"{command.facility} is assigned {command.credits} credits for Capacity Year {command.capacity_year}."
    )


async def change_credits(work: Work, command: contracts.ChangeCredits) -> Outcome:
    _keep_facility(work, facilities.change(work.market.facility(command.facility), command))
    return done(
        f"{command.facility}'s level is {command.credits} credits from {command.effective} to the year's end."
    )


async def set_relevant_demand(work: Work, command: contracts.SetRelevantDemand) -> Outcome:
    _keep_facility(work, facilities.set_relevant_demand(work.market.facility(command.facility), command))
    return done(f"{command.facility}'s Relevant Demand is {command.mw:f} MW from {command.effective}.")


async def set_limits(work: Work, message: contracts.SetLimits) -> None:
    _keep_facility(work, changed(work.market.facility(message.facility), limits=message.limits))


async def adopt_curve(work: Work, message: contracts.AdoptCurve) -> None:
    before = work.market.facility(message.facility)
    facility = changed(before, curve_updates=with_step(before.curve_updates, message.update))
    _keep_facility(work, facility)
    _show(work, facility)


async def set_price(work: Work, command: contracts.SetPrice) -> Outcome:
    year, price, owner = command.capacity_year, command.monthly_price, None
    if command.facility:
        facility = work.market.facility(command.facility)
        _keep_facility(work, changed(facility, prices=facility.prices | {year: price}))
        owner = facility.participant
    elif price != work.market.price(year):
        work.keep([GeneralPrice(capacity_year=year, monthly_price=price)])
    work.show(views.PriceRow(**dict(command), participant=owner))
    whose = f"{command.facility}'s" if command.facility else "The general"
    return done(f"{whose} price for Capacity Year {year} is ${price:,f} a credit a month, ex GST.")


async def publish_month_window(work: Work, command: contracts.PublishMonthWindow) -> Outcome:
    window = windows.month_window(work.market, command, work.at)
    work.keep([window])
    return done(
        f"The window for {window.period} runs from {in_words(window.opens)} to {in_words(window.closes)}."
    )


async def publish_day_windows(work: Work, command: contracts.PublishDayWindows) -> Outcome:
    work.keep(windows.day_windows(work.market, command, work.at))
    return done(f"Windows are published for the Trading Days {command.first_day} to {command.last_day}.")


async def set_holiday(work: Work, command: contracts.SetHoliday) -> Outcome:
    work.keep([Holiday(**dict(command))])
    work.show(views.HolidayRow(**dict(command)))
    return done(f"{command.day} is {'' if command.holiday else 'not '}a public holiday.")


async def set_parameters(work: Work, command: contracts.SetParameters) -> Outcome:
    return _replace_parameters(work, command.effective, command.parameters)


async def set_refund_table(work: Work, command: contracts.SetRefundTable) -> Outcome:
    table = command.table or work.market.parameters(command.effective).refund_table
    return _replace_parameters(work, command.effective, Parameters(refund_table=table))


def _replace_parameters(work: Work, effective: date, parameters: Parameters) -> Outcome:
    values = parameters.model_dump(mode="json", exclude_unset=True)
    before = work.market.parameter_changes.get(effective)
    work.keep([ParameterChange(effective=effective, values=(before.values if before else {}) | values)])
    return done(f"Set from {effective}: {', '.join(values) or 'nothing'}.")


async def record_outage(work: Work, command: contracts.RecordOutage) -> Outcome:
    owner = work.market.facility(command.facility).participant
    work.send(contracts.OutageRecorded(**dict(command), participant=owner))
    work.show(views.OutageRow(**dict(command), participant=owner))
    outage = f"The {command.kind} outage of {command.facility} from {in_words(command.start)}"
    return done(f"{outage} is {'withdrawn' if command.withdrawn else 'recorded'}.")

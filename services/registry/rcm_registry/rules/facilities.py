"""Facilities and their credits."""

from datetime import datetime
from typing import TypeVar

from rcm_contracts.base import Model
from rcm_contracts.calendar import capacity_year
from rcm_contracts.facilities import Assignment, Dated, Facility, Level, RelevantDemand
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import AssignCredits, ChangeCredits, RegisterFacility, SetRelevantDemand
from rcm_contracts.standing import Market

M = TypeVar("M", bound=Model)
D = TypeVar("D", bound=Dated)


def changed(record: M, **fields: object) -> M:
    return record.model_copy(update=fields)


def with_step(steps: tuple[D, ...], step: D) -> tuple[D, ...]:
    """Dated steps in order, with this one in place of any on its day."""
    others = [other for other in steps if other.effective != step.effective]
    return tuple(sorted([*others, step], key=lambda each: each.effective))


def register(market: Market, command: RegisterFacility, at: datetime) -> Facility:
    market.participant(command.participant)
    code = command.facility
    facility = market.facilities.get(code) or Facility(
        facility=code, participant=command.participant, kind=command.kind, registered_at=at
    )
    if facility.participant != command.participant:
        # Its allocations, margins and refund caps all rest on who owned it.
        raise Refused(
            "owner_fixed", f"{code} is registered to {facility.participant}, and cannot change owner."
        )
    meters = set(command.meters or ())
    for other in market.facilities.values() if meters else ():
        if other.facility != code and (taken := meters.intersection(other.meters)):
            raise Refused("meter_taken", f"Meter {min(taken)} already belongs to {other.facility}.")
    given = {name: getattr(command, name) for name in command.model_fields_set}
    return changed(
        facility, **given | {name: given[name] or () for name in given.keys() & {"fuels", "meters"}}
    )


def assign(facility: Facility, command: AssignCredits) -> Facility:
    before = facility.assignments.get(command.capacity_year) or Assignment(original=command.credits)
    special = before.special_price if command.special_price_credits is None else command.special_price_credits
    assignment = changed(before, original=command.credits, special_price=special)
    return changed(facility, assignments=facility.assignments | {command.capacity_year: assignment})


def change(facility: Facility, command: ChangeCredits) -> Facility:
    """Monthly 3.1.5. The new level holds to the year's end, so it replaces any change dated later."""
    year = capacity_year(command.effective)
    if year not in facility.assignments:
        raise Refused("no_credits", f"{facility.facility} has no credits assigned for Capacity Year {year}.")
    before = facility.assignments[year]
    earlier = [level for level in before.changes if level.effective < command.effective]
    changes = (*earlier, Level(effective=command.effective, credits=command.credits))
    return changed(facility, assignments=facility.assignments | {year: changed(before, changes=changes)})


def set_relevant_demand(facility: Facility, command: SetRelevantDemand) -> Facility:
    step = RelevantDemand(effective=command.effective, mw=command.mw)
    return changed(facility, relevant_demands=with_step(facility.relevant_demands, step))

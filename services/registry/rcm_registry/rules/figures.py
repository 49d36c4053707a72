"""The operator's figures: credits, Relevant Demand and prices."""

from collections.abc import Iterator
from datetime import datetime
from typing import TypeVar

from rcm_contracts.calendar import capacity_year, year_start
from rcm_contracts.facilities import Assignment, Dated, Level, RelevantDemand
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import AssignCredits, ChangeCredits, SetPrice, SetRelevantDemand
from rcm_contracts.standing import GeneralPrice, Kept, Market
from rcm_contracts.timeline import END, DayRange
from rcm_registry.rules.change import Change, changed

D = TypeVar("D", bound=Dated)


def assign(market: Market, command: AssignCredits, _: datetime) -> Change:
    facility, year = market.facility(command.facility), command.capacity_year
    before = facility.assignments.get(year) or Assignment(original=command.credits)
    special = before.special_price if command.special_price_credits is None else command.special_price_credits
    assignment = changed(before, original=command.credits, special_price=special)
    return Change(
        records=[changed(facility, assignments=facility.assignments | {year: assignment})],
        summary=f"{command.facility} is assigned {command.credits} credits for Capacity Year {year}.",
        effective=year_start(year),
        warnings=list(_above_original(assignment, *assignment.changes)),
    )


def change(market: Market, command: ChangeCredits, _: datetime) -> Change:
    """Monthly 3.1.5. A new level holds to the year's end. One on the day of an earlier only corrects that."""
    facility, year = market.facility(command.facility), capacity_year(command.effective)
    if year not in facility.assignments:
        raise Refused("no_credits", f"{facility.facility} has no credits assigned for Capacity Year {year}.")
    before, level = facility.assignments[year], Level(effective=command.effective, credits=command.credits)
    corrects = any(other.effective == level.effective for other in before.changes)
    replaced = [] if corrects else [other for other in before.changes if other.effective > level.effective]
    changes = _with_step(tuple(other for other in before.changes if other not in replaced), level)
    days = _days_of(changes, level).within(DayRange.of_year(year))
    return Change(
        records=[
            changed(facility, assignments=facility.assignments | {year: changed(before, changes=changes)})
        ],
        summary=f"{command.facility}'s level is {command.credits} credits {days}.",
        effective=command.effective,
        warnings=[
            *_above_original(before, level),
            *(f"This replaces the change to {x.credits} credits from {x.effective}." for x in replaced),
        ],
    )


def set_relevant_demand(market: Market, command: SetRelevantDemand, _: datetime) -> Change:
    facility = market.facility(command.facility)
    demand = RelevantDemand(effective=command.effective, mw=command.mw)
    demands = _with_step(facility.relevant_demands, demand)
    return Change(
        records=[changed(facility, relevant_demands=demands)],
        summary=f"{command.facility}'s Relevant Demand is {command.mw:f} MW {_days_of(demands, demand)}.",
        effective=command.effective,
    )


def set_price(market: Market, command: SetPrice, _: datetime) -> Change:
    year, price = command.capacity_year, command.monthly_price
    record: Kept = GeneralPrice(capacity_year=year, monthly_price=price)
    whose = "The general"
    if command.facility:
        facility = market.facility(command.facility)
        record, whose = changed(facility, prices=facility.prices | {year: price}), f"{command.facility}'s"
    summary = f"{whose} price for Capacity Year {year} is ${price:,f} a credit a month, ex GST."
    return Change(records=[record], summary=summary, effective=year_start(year))


def _above_original(assignment: Assignment, *levels: Level) -> Iterator[str]:
    for level in levels:
        if level.credits > assignment.original:
            yield (
                f"The level of {level.credits} from {level.effective} is above "
                f"the original {assignment.original} credits."
            )


def _with_step(steps: tuple[D, ...], step: D) -> tuple[D, ...]:
    """Dated steps in order, with this one in place of any on its day."""
    others = [other for other in steps if other.effective != step.effective]
    return tuple(sorted([*others, step], key=lambda each: each.effective))


def _days_of(steps: tuple[D, ...], step: D) -> DayRange:
    later = (other.effective for other in steps if other.effective > step.effective)
    return DayRange(step.effective, min(later, default=END))

"""What a market needs before meter readings can verify its facilities."""

import re

from rcm_contracts.facilities import Facility, FacilityKind
from rcm_gateway.console.checklist.model import Facts, Link, Question, Step, form, named, upload
from rcm_gateway.console.wording import counted

# As in KWINANA_ESR1 and COLLIE_BESS2, but not BESSEMER_GT1.
_STORAGE_CODE = re.compile(r"(ESR|BESS)(?![A-Z])", re.IGNORECASE)


def steps(facts: Facts) -> list[Step]:
    found = [_batteries(facts), _curves(facts), _relevant_demand(facts), _observation_rule(facts)]
    return [step for step in found if step]


def possible_batteries(facts: Facts) -> list[Facility]:
    """A curve does not settle it: a battery that has one passes a four-hour test on an hour's output."""
    return [
        facility.on(facts.day)
        for code, facility in sorted(facts.market.facilities.items())
        if _STORAGE_CODE.search(code)
        and facility.on(facts.day).kind is FacilityKind.SCHEDULED_GENERATOR
        and not any(intervals for _, intervals in facility.timeline("storage_intervals").spans())
        and code not in facts.not_batteries
    ]


def _amend(text: str, facility: Facility, /, **fields: object) -> Link:
    identity = {"facility": facility.facility, "participant": facility.participant, "kind": facility.kind}
    return form(text, "register_facility", **identity, **fields)


def _batteries(facts: Facts) -> Step | None:
    title = "Batteries"
    if possible := possible_batteries(facts):
        finding = (
            f"The code suggests a battery for {named(each.facility for each in possible)}. A battery is "
            "tested over its storage duration, and needs no curve. AEMO's storage obligation intervals "
            "give each its duration."
        )
        questions = tuple(
            Question(
                facility.facility,
                (
                    _amend("Give its duration", facility),
                    _amend("Not a battery", facility, clear="storage_intervals"),
                ),
            )
            for facility in possible
        )
        return Step(title, "to_decide", finding, (upload("Import durations"),), questions)
    if count := sum(facility.on(facts.day).is_battery for facility in facts.market.facilities.values()):
        return Step(
            title, "done", f"A storage duration is set for {counted(count, 'facility', 'facilities')}."
        )
    return None


def _in_service(facts: Facts) -> list[Facility]:
    """One whose credits have been terminated has nothing to verify."""
    return [facility.on(facts.day) for facility in facts.holders(facts.year) if facility.held(facts.day)]


def _curves(facts: Facts) -> Step:
    title = "Temperature Dependence Curves"
    if not facts.holders(facts.year):
        return Step(title, "blocked", "Each scheduled generator that holds credits will need one.")
    tested = {FacilityKind.SCHEDULED_GENERATOR}
    if not facts.market.parameters(facts.day).intermittent_generators_exempt:
        tested.add(FacilityKind.INTERMITTENT_GENERATOR)
    undecided = {facility.facility for facility in possible_batteries(facts)}
    needing = [each for each in _in_service(facts) if each.kind in tested and not each.is_battery]
    lacking = {each.facility: each for each in needing if not each.curve and each.facility not in undecided}
    if not lacking:
        return Step(title, "done", "Each generator that needs one has one.")
    finding = f"There is none for {named(lacking)}. A generator cannot be verified without one."
    first = min(lacking)
    enter = _amend(f"Enter {first}'s", lacking[first])
    return Step(title, "to_do", finding, (upload("Import curves"), enter, Link("See them all", "/seasons")))


def _relevant_demand(facts: Facts) -> Step | None:
    title, loads = "Relevant Demand", [facility for facility in _in_service(facts) if facility.is_load]
    if not loads:
        return None
    lacking = [load.facility for load in loads if load.relevant_demand(facts.day) is None]
    if not lacking:
        return Step(title, "done", "Each load that holds credits has one.")
    finding = f"There is none for {named(lacking)}. A load cannot be verified without one."
    first = min(lacking)
    enter = form(f"Enter {first}'s", "set_relevant_demand", facility=first, effective=facts.day)
    return Step(title, "to_do", finding, (upload("Import Relevant Demand"), enter))


def _observation_rule(facts: Facts) -> Step:
    """Either answer is a dated parameter, so it is on record, and can be undone."""
    title = "Observation rule"
    if any("observation_intervals" in change.values for change in facts.market.parameter_changes.values()):
        count = facts.market.parameters(facts.day).observation_intervals
        return Step(title, "done", f"A generator passes on {counted(count, 'interval')} in a row.")
    finding = (
        "The procedure passes a generator on one Trading Interval at its Required Level, and that holds "
        "until you choose. AEMO now asks for two in a row."
    )
    choices = tuple(
        form(text, "set_parameters", effective=facts.day, **{"parameters.observation_intervals": count})
        for text, count in (("Use two intervals", 2), ("Keep one", 1))
    )
    return Step(title, "to_decide", finding, choices)

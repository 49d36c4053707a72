"""Commands to the register, against the gateway's own copy of the standing data."""

from collections.abc import Iterator
from datetime import date

from rcm_contracts.comparisons import Comparison, Part
from rcm_contracts.facilities import FACTS, Fact
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import (
    AssignCredits,
    RegisterFacility,
    RegisterParticipant,
    SetPrice,
    SetRelevantDemand,
)
from rcm_contracts.registry_edits import EditFacility
from rcm_contracts.standing import Market
from rcm_gateway.comparing.parts import part
from rcm_gateway.intake import answer_for

Figure = AssignCredits | SetPrice | SetRelevantDemand


def needing(
    market: Market, comparison: Comparison, *, facility: str | None = None, participant: str | None = None
) -> Comparison:
    """With the refusal that it would get, if what it names is not registered."""
    try:
        if facility:
            market.facility(facility)
        if participant:
            market.participant(participant)
    except Refused as refusal:
        lacks = f"facility {facility}" if facility else f"participant {participant}"
        return comparison.model_copy(update={"refusal": answer_for(None, refusal.outcome), "lacks": lacks})
    return comparison


def of_participant(market: Market, command: RegisterParticipant) -> Comparison:
    known = market.participants.get(command.participant)
    given = [field for field in ("name", "email", "webhook") if field in command.model_fields_set]
    parts = [
        part(f"{command.participant}'s {field}", getattr(command, field), getattr(known, field, None))
        for field in given
    ]
    return Comparison(parts=(_existence("participant", command.participant, known), *parts))


def of_facility(market: Market, command: RegisterFacility, today: date) -> Comparison:
    caveat = "Whether a meter is another facility's on the same days." if command.meters else None
    comparison = Comparison(parts=tuple(_facts(market, command, today)), caveat=caveat)
    return needing(market, comparison, participant=command.participant)


def _facts(market: Market, command: RegisterFacility, today: date) -> Iterator[Part]:
    code, known = command.facility, market.facilities.get(command.facility)
    yield _existence("facility", code, known)
    scope = f"from {command.effective}" if command.effective else ""
    for fact in FACTS:
        if fact not in command.model_fields_set:
            continue
        held = known.timeline(fact).on(command.effective or today) if known else None
        # A curve has a table of its own, whose rows add it. Any other fact is a change to a facility's row.
        given = part(
            _subject(code, fact),
            getattr(command, fact),
            held,
            scope=scope,
            if_none="added" if fact == "curve" else "changed",
        )
        names_todays_owner = known is not None and command.participant == known.owner(today)
        if fact == "participant" and names_todays_owner and held != command.participant:
            # Today's owner may only identify it. The registry decides whether this dates a sale.
            given = given.model_copy(update={"effect": "uncompared"})
        yield given


def of_edit(market: Market, command: EditFacility) -> Comparison:
    code, known = command.facility, market.facilities.get(command.facility)
    parts = [
        part(
            _subject(code, fact),
            getattr(command, fact),
            known.timeline(fact).on(command.day) if known else None,
            scope=f"from {command.effective}" if command.effective else "",
            if_none="changed",
        )
        for fact in FACTS
        if fact in command.model_fields_set
    ]
    return needing(market, Comparison(parts=tuple(parts)), facility=code)


def _subject(code: str, fact: Fact) -> str:
    return f"{code}'s {'owner' if fact == 'participant' else fact.replace('_', ' ')}"


def _existence(kind: str, code: str, known: object) -> Part:
    return part(f"{kind} {code}", "registered", "registered" if known else None)


def of_figure(market: Market, command: Figure) -> Comparison:
    return needing(market, Comparison(parts=tuple(_figures(market, command))), facility=command.facility)


def _figures(market: Market, command: Figure) -> Iterator[Part]:
    code, known = command.facility, market.facilities.get(command.facility or "")
    match command:
        case AssignCredits(capacity_year=year):
            held = known.assignments.get(year) if known else None
            when = f"for Capacity Year {year}"
            yield part(f"{code}'s credits {when}", command.credits, held and held.original)
            if (special := command.special_price_credits) is not None:
                yield part(f"{code}'s special price credits {when}", special, held and held.special_price)
        case SetPrice(capacity_year=year, monthly_price=price) if code:
            yield part(f"{code}'s price for Capacity Year {year}", price, known and known.prices.get(year))
        case SetPrice(capacity_year=year, monthly_price=price):
            general = market.prices.get(year)
            yield part(
                f"The general price for Capacity Year {year}", price, general and general.monthly_price
            )
        case SetRelevantDemand(effective=day):
            demands = {each.effective: each.mw for each in known.relevant_demands} if known else {}
            yield part(f"{code}'s Relevant Demand from {day}", command.mw, demands.get(day))

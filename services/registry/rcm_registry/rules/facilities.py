"""Facilities, their dated facts and their owners."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from rcm_contracts.calendar import trading_day
from rcm_contracts.facilities import FACTS, Facility, Fact, days_changed
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import AdoptCurve, RegisterFacility, TransferFacility
from rcm_contracts.registry_edits import EditFacility
from rcm_contracts.standing import MAX_RECORD_BYTES, Market
from rcm_contracts.timeline import BEGINNING, DayRange
from rcm_registry.rules import facts, meters
from rcm_registry.rules.change import Change, lookalikes

_NAMES: dict[Fact, str] = {
    "participant": "owner",
    "kind": "kind",
    "fuels": "fuels",
    "curve": "curve",
    "meters": "meters",
    "certified_hours": "certified hours",
    "availability": "availability",
    "stipulated_default_load": "Stipulated Default Load",
    "storage_intervals": "storage duration",
}
# Every registration must name these, whether or not it means to change them.
_ALWAYS_GIVEN: tuple[Fact, ...] = ("participant", "kind")


def register(market: Market, command: RegisterFacility, at: datetime) -> Change:
    market.participant(command.participant)
    code, today = command.facility, trading_day(at)
    known = market.facilities.get(code)
    before = known or Facility(
        facility=code, participant=command.participant, kind=command.kind, registered_at=at
    )
    facility = _with_facts(
        market, before, _meant(before, command, today), effective=command.effective, today=today
    )
    opening = f"{code} is registered to {command.participant}."
    if known is None:
        dated = _reach(before, facility) if command.effective else None
        summary = f"{opening} {dated or 'Its facts hold on every Trading Day.'}"
        warnings = [*lookalikes(code, market.facilities, "facility"), *_without_effect(facility, command)]
        effective = command.effective if dated else None
        return Change(records=[facility], summary=summary, effective=effective, warnings=warnings, id=code)
    return Change(
        records=[facility],
        summary=f"{opening} {_reach(known, facility) or 'Nothing has changed.'}",
        effective=_first_day(known, facility, command.effective or today),
        warnings=[*_doubts(known, facility, command), *_without_effect(facility, command)],
        id=code,
    )


def edit(market: Market, command: EditFacility, at: datetime) -> Change:
    """A correction dates each fact from the first day of the value that was wrong, and so replaces it."""
    before = facility = market.facility(command.facility)
    if command.participant:
        market.participant(command.participant)
    for fact, value in _given(command).items():
        effective = command.effective or before.timeline(fact).in_force(command.day).effective
        facility = _with_facts(market, facility, {fact: value}, effective=effective, today=trading_day(at))
    code, verb = before.facility, "changed" if command.effective else "corrected"
    reach = _reach(before, facility)
    return Change(
        records=[facility],
        summary=f"{code} is {verb}. {reach}"
        if reach
        else f"{code} already had those facts on {command.day}.",
        effective=_first_day(before, facility, command.day),
        warnings=list(_without_effect(facility, command)),
        id=code,
    )


def transfer(market: Market, command: TransferFacility, at: datetime) -> Change:
    before, today = market.facility(command.facility), trading_day(at)
    code, owner = before.facility, market.participant(command.participant).participant
    facility = _with_facts(market, before, {"participant": owner}, effective=command.effective, today=today)
    if reached := days_changed(before, facility, "participant"):
        summary = f"{code} is {owner}'s {_listed(reached)}."
    else:
        summary = f"{code} is already {owner}'s on {command.effective or today}, so nothing has changed."
    effective = _first_day(before, facility, command.effective or today)
    return Change(records=[facility], summary=summary, effective=effective, id=code)


def adopt_curve(market: Market, accepted: AdoptCurve, at: datetime) -> Change:
    """Testing 3.1.5. The operator's curves and accepted ones are one series."""
    code, update = accepted.facility, accepted.update
    summary = f"{code}'s accepted curve applies from Trading Day {update.effective}."
    if code not in market.facilities:  # its registration has been undone, which no test or curve prevents
        return Change(summary=summary, effective=update.effective)
    given: dict[Fact, object] = {"curve": update.curve}
    facility = _with_facts(
        market, market.facilities[code], given, effective=update.effective, today=trading_day(at)
    )
    return Change(records=[facility], summary=summary, effective=update.effective)


def _given(command: RegisterFacility | EditFacility) -> dict[Fact, object]:
    given = {fact: getattr(command, fact) for fact in FACTS if fact in command.model_fields_set}
    return given | {fact: () for fact in given if fact in ("fuels", "meters") and given[fact] is None}


def _meant(facility: Facility, command: RegisterFacility, today: date) -> dict[Fact, object]:
    """Beside any optional fact, today's owner only identifies it: dating a curve must not date a sale."""
    given = _given(command)
    if given.keys() != set(_ALWAYS_GIVEN) and command.participant == facility.owner(today):
        del given["participant"]
    return given


def _with_facts(
    market: Market, facility: Facility, given: Mapping[Fact, object], *, effective: date | None, today: date
) -> Facility:
    for fact, value in given.items():
        if fact == "meters":
            facility = meters.with_meters(market, facility, value, effective=effective, today=today)
            continue
        before = facility.timeline(fact)
        timeline = facts.with_value(before, fact, value, effective=effective, today=today)
        if timeline.differs_from(before):
            facility = facility.with_timeline(fact, timeline)
    if len(facility.model_dump_json()) > MAX_RECORD_BYTES:
        raise Refused(
            "too_large", f"{facility.facility}'s facts, over all days, may take {MAX_RECORD_BYTES:,} bytes."
        )
    return facility


def _reach(before: Facility, after: Facility) -> str | None:
    """Which days each fact has changed on."""
    names: dict[str, list[str]] = {}
    for fact, name in _NAMES.items():
        if reached := days_changed(before, after, fact):
            names.setdefault(_listed(reached), []).append(name)
    sentences = [f"This sets its {_and(together)} {days}." for days, together in names.items()]
    return " ".join(sentences) or None


def _first_day(before: Facility, after: Facility, otherwise: date) -> date | None:
    first = min((days.first for days in days_changed(before, after, *FACTS)), default=otherwise)
    return None if first == BEGINNING else first


def _doubts(before: Facility, after: Facility, command: RegisterFacility) -> Iterator[str]:
    """An old file, or a mistyped row, can name an owner or kind by accident."""
    code = after.facility
    for fact in _ALWAYS_GIVEN:
        given, name = getattr(command, fact), _NAMES[fact]
        if reached := days_changed(before, after, fact):
            was = before.timeline(fact).on(reached[0].first)
            yield f"{code}'s {name} changes from {was} to {given} {_listed(reached)}."
        elif command.effective and (stays := after.timeline(fact).on(command.effective)) != given:
            yield (
                f"{code}'s {name} on Trading Day {command.effective} stays {stays}. "
                "To change that, use transfer_facility."
            )


def _without_effect(facility: Facility, command: RegisterFacility | EditFacility) -> Iterator[str]:
    spans = [then for _, then in facility.spans()]
    if command.storage_intervals and not any(then.is_battery for then in spans):
        yield f"Only a scheduled generator can be a battery, so {facility.facility}'s duration is unused."
    if (command.storage_intervals or command.fuels) and any(then.is_battery and then.fuels for then in spans):
        yield f"A battery has no fuel, so {facility.facility}'s fuels are unused while it has a duration."


def _listed(ranges: list[DayRange]) -> str:
    return _and([str(days) for days in ranges])


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))

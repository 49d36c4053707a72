"""Editing a facility: its facts and owner, credits, Relevant Demand and outages."""

from collections.abc import Iterator
from datetime import date

from rcm_contracts.calendar import DAY, LAST_YEAR, capacity_year, year_start
from rcm_contracts.facilities import FACTS, Assignment, Facility, in_force
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry import (
    AssignCredits,
    ChangeCredits,
    RecordOutage,
    RegisterFacility,
    SetRelevantDemand,
)
from rcm_contracts.registry_edits import EditFacility, EditOutage
from rcm_contracts.registry_views import OutageRow
from rcm_contracts.timeline import BEGINNING, DayRange
from rcm_gateway.console import wording
from rcm_gateway.console.editing.edit import (
    Edit,
    Fields,
    Proposal,
    Question,
    Version,
    day_asked,
    from_day,
    suggested,
)
from rcm_gateway.console.links import url
from rcm_gateway.console.visit import Visit

_EARLIER_DAYS_STAY = "Earlier days keep what they have."


def _facility_asked(visit: Visit) -> Facility:
    facility = visit.market.facilities.get(visit.query.get("facility", ""))
    if facility is None:
        raise Refused("not_found", "There is no such facility.")
    return facility


def _page(facility: Facility) -> str:
    return url(f"/facilities/{facility.facility}")


async def facts(visit: Visit) -> Edit:
    facility, day = _facility_asked(visit), day_asked(visit)
    code, then = facility.facility, facility.on(day)

    def propose(changes: Fields, effective: date | None) -> Proposal:
        dating = {"effective": effective} if effective else {"corrects": day}
        return Proposal(EditFacility, {"facility": code, **changes, **dating})

    return Edit(
        title=f"Edit {code}",
        about=f"As it is on {wording.day(day)}. Only what you change is sent. Empty a field to clear it.",
        page=_page(facility),
        contract=RegisterFacility,
        present={name: getattr(then, name) for name in EditFacility.model_fields if name in FACTS},
        propose=propose,
        question=Question(
            change_hint=f"Such as a sale or a new curve. {_EARLIER_DAYS_STAY}",
            correction_hint="Each value that you change is replaced on every day on which it held.",
            suggested=suggested(visit, day),
        ),
        versions=[
            Version(
                days=from_day(None if days.first == BEGINNING else days.first),
                value=f"{wording.label(span.kind)} of {span.participant}",
                address=url("/edit/facility", facility=code, day=_a_day_of(days)),
                is_shown=days.covers(day),
            )
            for days, span in facility.spans()
        ],
    )


def _a_day_of(days: DayRange) -> date:
    """No command can name the beginning."""
    return days.first if days.first != BEGINNING else min(days.end - DAY, date(LAST_YEAR, 1, 1))


async def credits(visit: Visit) -> Edit:
    facility, day = _facility_asked(visit), day_asked(visit)
    code, year = facility.facility, capacity_year(day)
    assignment = facility.assignments.get(year)
    change = in_force(assignment.changes, day) if assignment else None
    since = change.effective if change else year_start(year)
    level = original = special_price = None
    if assignment:
        level, original, special_price = facility.level(day), assignment.original, assignment.special_price

    def propose(changes: Fields, effective: date | None) -> Proposal:
        # A change dated on the day of an earlier one corrects that one.
        corrected = change.effective if change else None
        dated = effective or corrected
        if dated and "special_price_credits" not in changes:
            return Proposal(
                ChangeCredits, {"facility": code, "effective": dated, "credits": level, **changes}
            )
        if effective or (change and "credits" in changes):
            raise Refused(
                "invalid",
                "special_price_credits: are for the whole Capacity Year, "
                "so correct them by themselves, as wrong all along",
            )
        whole_year = {"facility": code, "capacity_year": year, "credits": original}
        if changes.get("special_price_credits", 0) is None:  # the command would take null as no change
            changes = {**changes, "special_price_credits": 0}
        return Proposal(AssignCredits, {**whole_year, **changes})

    question = Question(
        change_hint=f"A termination, reduction or reinstatement, to the year's end. {_EARLIER_DAYS_STAY}",
        correction_hint=f"Replaces the figure that holds from {wording.day(since)}. Later changes stay.",
        suggested=suggested(visit, day),
    )
    return Edit(
        title=f"Edit {code}'s credits",
        about=f"The operator's level on {wording.day(day)}, before any limit from a test."
        if assignment
        else f"It has none yet for Capacity Year {wording.capacity_year(year)}.",
        page=_page(facility),
        contract=AssignCredits,
        present={"credits": level, "special_price_credits": special_price},
        propose=propose,
        question=question if assignment else None,
        is_one_value=True,
        versions=[
            Version(
                days=from_day(first),
                value=wording.shown(facility.level(first)),
                address=url("/edit/credits", facility=code, day=first),
                is_shown=first == since,
            )
            for first in _levels_begin(facility.assignments)
        ],
    )


def _levels_begin(assignments: dict[int, Assignment]) -> Iterator[date]:
    for year, assignment in sorted(assignments.items()):
        yield from sorted({year_start(year), *(change.effective for change in assignment.changes)})


async def relevant_demand(visit: Visit) -> Edit:
    facility, day = _facility_asked(visit), day_asked(visit)
    code, demand = facility.facility, in_force(facility.relevant_demands, day)
    since, mw = (demand.effective, demand.mw) if demand else (None, None)

    def propose(changes: Fields, effective: date | None) -> Proposal:
        return Proposal(
            SetRelevantDemand, {"facility": code, "effective": effective or since, "mw": mw, **changes}
        )

    return Edit(
        title=f"Edit {code}'s Relevant Demand",
        about=f"As it is on {wording.day(day)}." if demand else f"It has none on {wording.day(day)}.",
        page=_page(facility),
        contract=SetRelevantDemand,
        present={"mw": mw} if demand else {"mw": None, "effective": None},
        propose=propose,
        question=Question(
            change_hint=f"It holds until the next one that is set. {_EARLIER_DAYS_STAY}",
            correction_hint=f"Replaces the figure that holds from {wording.day(since)}.",
            suggested=suggested(visit, day),
        )
        if since
        else None,
        is_one_value=True,
        versions=[
            Version(
                days=from_day(each.effective),
                value=f"{wording.shown(each.mw)} MW",
                address=url("/edit/relevant_demand", facility=code, day=each.effective),
                is_shown=each is demand,
            )
            for each in facility.relevant_demands
        ],
    )


async def outage(visit: Visit) -> Edit:
    row = await visit.one(
        OutageRow, **{name: visit.query.get(name, "") for name in ("facility", "kind", "start")}
    )
    present = {"start": row.start, "intervals": row.intervals, "mw": row.mw}
    was = {"facility": row.facility, "kind": row.kind, "was_start": row.start, "was_intervals": row.intervals}
    return Edit(
        title=f"Edit {row.facility}'s {row.kind} outage",
        about="What you give replaces it. If it was of another kind, withdraw it and record that.",
        page=url("/outages", facility=row.facility),
        contract=RecordOutage,
        present=present,
        propose=lambda changes, _: Proposal(EditOutage, {**was, **present, **changes}),
    )

"""What stands around a form: the record that it is about, and the choices that it offers."""

from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress

from rcm_contracts.allocations import AllocationRow, ExcessRow, PositionRow, Preview, StandingListRow
from rcm_contracts.calendar import capacity_year
from rcm_contracts.gateway import MAX_PAGE
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry_views import DirectoryRow, EntryRow, ParticipantRow, WindowRow
from rcm_contracts.testing import ReviewRow
from rcm_gateway.console.forms import Form
from rcm_gateway.console.pages.records import Context, locate
from rcm_gateway.console.visit import Visit

# Fields that name the record which a command is about.
_SUBJECTS = ("allocation", "test", "submission", "consultation", "calibration", "delivery", "dead_letter")


async def surroundings(visit: Visit, command: str, form: Form) -> Context:
    context: Context = {"subject": None, "suggestions": await suggestions_for(visit, form)}
    # What was typed may name nothing. The command's own answer is the place to say so.
    with suppress(Refused):
        if reference := next(filter(None, map(form.text.get, _SUBJECTS)), None):
            context["subject"] = await locate(visit, reference)
        if command in _AROUND:
            context |= await _AROUND[command](visit, form)
    return context


async def names_of_participants(visit: Visit) -> dict[str, str]:
    """By code, in order of name. Each has its code too, since two may share a name."""
    rows = await visit.gateway.views.rows(visit.sender, DirectoryRow)
    rows.sort(key=lambda row: row.name.casefold())
    return {row.participant: f"{row.name} ({row.participant})" for row in rows}


async def suggestions_for(visit: Visit, form: Form) -> dict[str, Collection[str]]:
    keys = {part.key for control in form.controls for part in (control, *control.parts)}
    found: dict[str, set[str]] = {}
    if "facility" in keys:
        found["facility"] = set(visit.market.facilities)
    if "participant" in keys:
        found["participant"] = {row.participant for row in await visit.rows(ParticipantRow, MAX_PAGE)}
    if "period" in keys:
        found["period"] = {row.period for row in await visit.rows(WindowRow, MAX_PAGE, status="open")}
    named = {"recipient": await names_of_participants(visit)} if "recipient" in keys else {}
    return {**{key: sorted(values) for key, values in found.items()}, **named}


async def _submission(visit: Visit, form: Form) -> Context:
    facility, period = form.plain("facility"), form.plain("period")
    result = visit.answer and visit.answer.result
    return {
        "preview": Preview.model_validate(result) if result and "most" in result else None,
        "position": await visit.first(PositionRow, facility=facility, period=period),
        "window": await visit.first(WindowRow, period=period),
    }


async def _amendment(visit: Visit, form: Form) -> Context:
    facility, period = form.plain("facility"), form.plain("period")
    if not (facility and period):
        return {}
    where = {"facility": facility, "period": period}
    accepted = await visit.gateway.views.rows(
        visit.sender, AllocationRow, **where, provider=visit.sender.participant, status="accepted"
    )
    typed = {row.get("allocation"): row.get("credits", "") for row in form.rows["amendments"]}
    # A refusal numbers the rows as they were sent, so they keep that order.
    places = {id: n for n, id in enumerate(typed)}
    accepted.sort(key=lambda row: places.get(row.id, len(places)))
    return {
        "excess": await visit.first(ExcessRow, **where, status="open"),
        "accepted": [(row, typed.get(row.id, row.credits)) for row in accepted],
    }


async def _standing_list(visit: Visit, form: Form) -> Context:
    lists = await visit.rows(StandingListRow)
    this_year = capacity_year(visit.today)
    years = sorted({this_year, this_year + 1, *(each.capacity_year for each in lists)})
    if visit.request.method != "POST" and not form.text["capacity_year"]:
        current = [each.capacity_year for each in lists if each.capacity_year >= this_year]
        form.text["capacity_year"] = str(min(current, default=this_year))
    held = next((each for each in lists if str(each.capacity_year) == form.plain("capacity_year")), None)
    if held and visit.request.method != "POST":
        form.rows["templates"] = [template.model_dump(mode="json") for template in held.templates]
    return {"years": years, "held": held}


async def _review(visit: Visit, form: Form) -> Context:
    return {"subject": await visit.first(ReviewRow, test=form.text["test"])}


async def _undo(visit: Visit, form: Form) -> Context:
    return {"subject": await visit.first(EntryRow, request=form.plain("request"))}


_AROUND: dict[str, Callable[[Visit, Form], Awaitable[Context]]] = {
    "submit_allocation": _submission,
    "amend_allocations": _amendment,
    "set_standing_list": _standing_list,
    "decide_review": _review,
    "undo": _undo,
}

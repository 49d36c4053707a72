"""Any command as a form. A refusal brings the form back as it was typed; anything else redirects."""

from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress

from starlette.responses import Response

from rcm_contracts.allocations import AllocationRow, ExcessRow, PositionRow, Preview, StandingListRow
from rcm_contracts.base import Command
from rcm_contracts.calendar import capacity_year
from rcm_contracts.gateway import MAX_PAGE, Answer
from rcm_contracts.outcomes import Refused
from rcm_contracts.registry_views import DirectoryRow, EntryRow, ParticipantRow, WindowRow
from rcm_contracts.testing import ReviewRow
from rcm_gateway.api.common import status_of
from rcm_gateway.console.forms import Form
from rcm_gateway.console.links import url
from rcm_gateway.console.listings import summary
from rcm_gateway.console.pages.records import Context, address_of, locate
from rcm_gateway.console.visit import Visit, go_to
from rcm_gateway.intake import answer_for, command_for, read_command
from rcm_gateway.journal import Order
from rcm_gateway.tokens import digest

# Fields that name the record which a command is about.
_SUBJECTS = ("allocation", "test", "submission", "consultation", "calibration", "delivery", "dead_letter")


async def command(visit: Visit) -> Response:
    kind = command_for(visit.sender, visit.request.path_params["command"])
    if visit.request.method != "POST":
        return await _show(visit, kind, Form.of(kind, visit.request.query_params), visit.answer)
    form = Form.of(kind, visit.form)
    if order := visit.posted("rearrange"):
        form.rearrange(order)
        return await _show(visit, kind, form, None)
    previewing = kind.message_name == "preview_allocation"
    answer = await send_form(visit, kind, form)
    if previewing:
        kind = command_for(visit.sender, "submit_allocation")
    if answer.ok is False:
        return await _show(visit, kind, form, form.mark(answer), status_of(answer))
    if previewing:
        return go_to(url("/do/submit_allocation", **form.text), {"answer": answer.request})
    return go_to(await _next_page(visit, kind, form, answer), {"answer": answer.request})


async def send_form(visit: Visit, kind: type[Command], form: Form) -> Answer:
    try:
        sent = read_command(visit.sender, kind.message_name, form.fields())
    except Refused as refusal:
        return answer_for(None, refusal.outcome)
    # With the content in the key, a double click repeats, and going back to change a value does not clash.
    key = digest(f"{visit.posted('key')} {kind.message_name} {sent.encode().decode()}").hex()
    order = Order(sent, f"console/{key}" if visit.posted("key") else None)
    (answer,) = await visit.gateway.intake.submit(visit.sender, [order])
    return answer


async def _next_page(visit: Visit, kind: type[Command], form: Form, answer: Answer) -> str:
    if back := visit.posted("back"):
        return back
    if kind.message_name == "set_standing_list":
        return url("/do/set_standing_list", capacity_year=form.text["capacity_year"])
    if kind.message_name == "amend_allocations":
        return url("/allocations", facility=form.text["facility"], period=form.text["period"])
    row = await locate(visit, answer.id) if answer.id else None
    return address_of(row) if row else f"/requests/{answer.request}"


async def _show(
    visit: Visit, kind: type[Command], form: Form, answer: Answer | None, status: int = 200
) -> Response:
    name = kind.message_name
    context: Context = {"subject": None, "suggestions": await suggestions_for(visit, form)}
    # What was typed may name nothing. The command's own answer is the place to say so.
    with suppress(Refused):
        if reference := next(filter(None, map(form.text.get, _SUBJECTS)), None):
            context["subject"] = await locate(visit, reference)
        if name in _AROUND:
            context |= await _AROUND[name](visit, form)
    return visit.show(
        [f"forms/{name}.html", "form.html"],
        status,
        command=name,
        about=summary(kind),
        form=form,
        answer=answer,
        **context,
    )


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
    facility, period = form.text["facility"], form.text["period"]
    result = visit.answer and visit.answer.result
    return {
        "preview": Preview.model_validate(result) if result and "most" in result else None,
        "position": await visit.first(PositionRow, facility=facility, period=period),
        "window": await visit.first(WindowRow, period=period),
    }


async def _amendment(visit: Visit, form: Form) -> Context:
    facility, period = form.text["facility"], form.text["period"]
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
    if visit.request.method != "POST":
        current = [each.capacity_year for each in lists if each.capacity_year >= this_year]
        form.text["capacity_year"] = form.text["capacity_year"] or str(min(current, default=this_year))
    held = next((each for each in lists if str(each.capacity_year) == form.text["capacity_year"]), None)
    if held and visit.request.method != "POST":
        form.rows["templates"] = [template.model_dump(mode="json") for template in held.templates]
    return {"years": years, "held": held}


async def _review(visit: Visit, form: Form) -> Context:
    return {"subject": await visit.first(ReviewRow, test=form.text["test"])}


async def _undo(visit: Visit, form: Form) -> Context:
    return {"subject": await visit.first(EntryRow, request=form.text["request"])}


_AROUND: dict[str, Callable[[Visit, Form], Awaitable[Context]]] = {
    "submit_allocation": _submission,
    "amend_allocations": _amendment,
    "set_standing_list": _standing_list,
    "decide_review": _review,
    "undo": _undo,
}

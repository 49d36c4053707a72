"""Edit: a record's present values and, if it is dated, whether this is a change or a correction."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import date

from pydantic_core import to_jsonable_python
from starlette.responses import Response

from rcm_contracts.base import Command, Model
from rcm_contracts.calendar import Day
from rcm_contracts.gateway import Answer
from rcm_contracts.outcomes import Refused
from rcm_gateway.api.common import status_of, validated
from rcm_gateway.console.controls import Control, controls_of
from rcm_gateway.console.editing import facilities, market
from rcm_gateway.console.editing.edit import Edit
from rcm_gateway.console.forms import Form
from rcm_gateway.console.pages import checks
from rcm_gateway.console.pages.surroundings import names_of_participants
from rcm_gateway.console.visit import Visit
from rcm_gateway.intake import answer_for, read_command

RECORDS: dict[str, Callable[[Visit], Awaitable[Edit]]] = {
    "credits": facilities.credits,
    "facility": facilities.facts,
    "holiday": market.holiday,
    "outage": facilities.outage,
    "parameter": market.parameter,
    "participant": market.participant,
    "position": market.position,
    "price": market.price,
    "relevant_demand": facilities.relevant_demand,
    "window": market.window,
}

CHANGE, CORRECTION = "change", "correction"


class _Dating(Model):
    """The answer to an Edit's question."""

    kind_of_edit: str = ""
    day_of_change: Day | None = None


async def edit(visit: Visit) -> Response:
    visit.sender.require_write_access()
    if (record := visit.request.path_params["record"]) not in RECORDS:
        raise Refused("not_found", "There is no such page.")
    editing = await RECORDS[record](visit)
    if visit.request.method != "POST":
        return await _open(visit, editing)
    form = Form.with_controls(_controls(editing), visit.form)
    opened_with = [str(digest) for digest in visit.form.getlist("opened_with")]
    # Only these count, so what a colleague has since changed in the others stays.
    touched = [
        name for name, now in form.digests().items() if name in editing.present and now not in opened_with
    ]
    try:
        answer = await checks.send(visit, _proposed(visit, editing, form, touched))
    except Refused as refusal:
        answer = answer_for(None, refusal.outcome)
    if answer.ok is False:
        return await _show(visit, editing, form, opened_with, form.mark(answer))
    dating = {name: form.text[name] or None for name in _Dating.model_fields}
    again = visit.here(from_check=None, touched=",".join(touched) or None, **dating)
    return checks.go_to_check(answer, form=again, back=visit.query.get("back"), cancel=editing.page)


def _controls(editing: Edit) -> tuple[Control, ...]:
    by_name = {control.name: control for control in controls_of(editing.contract)}
    kind, day = controls_of(_Dating)
    if editing.question:
        day = replace(day, label=editing.question.day)
    return (*(_for_editing(by_name[name]) for name in editing.present), kind, day)


def _for_editing(control: Control) -> Control:
    if control.name == "participant":
        return replace(control, label="Owner")
    # A contract's advice on leaving a field out is no help where every field is filled in.
    return replace(control, help="") if control.help.startswith("Left out") else control


async def _open(visit: Visit, editing: Edit) -> Response:
    form = Form.with_controls(_controls(editing), visit.request.query_params)
    form.fill(to_jsonable_python(editing.present))
    if editing.question and not form.text["day_of_change"]:
        form.fill({"day_of_change": editing.question.suggested})
    form.tidy()
    opened_with = list(form.digests().values())
    if checked := await checks.fields_to_change(visit):
        sent, touched = checked.get("parameters", checked), visit.query.get("touched", "").split(",")
        form.fill({name: sent[name] for name in touched if name in sent})
        form.tidy()
    return await _show(visit, editing, form, opened_with, None)


def _proposed(visit: Visit, editing: Edit, form: Form, touched: list[str]) -> Command:
    if form.text["kind_of_edit"] != CHANGE:
        form.text["day_of_change"] = ""
    typed = form.fields()
    since = _since(typed) if editing.question else None
    changes = {name: typed.get(name) for name in touched}
    if not changes and not (since and editing.is_one_value):
        raise Refused("invalid", "body: nothing has been changed, so there is nothing to check")
    kind, fields = editing.propose(changes, since)
    return read_command(visit.sender, kind.message_name, _without_blanks(kind, dict(fields)))


def _since(typed: dict[str, object]) -> date | None:
    dating = validated(_Dating, typed)
    if dating.kind_of_edit not in (CHANGE, CORRECTION):
        raise Refused("invalid", "kind_of_edit: say whether it is a change or a correction")
    if dating.kind_of_edit == CHANGE and dating.day_of_change is None:
        raise Refused("invalid", "day_of_change: is required")
    return dating.day_of_change


def _without_blanks(kind: type[Command], fields: dict[str, object]) -> dict[str, object]:
    """Null clears an optional field. A required one is better refused as missing."""
    required = {name for name, field in kind.model_fields.items() if field.is_required()}
    return {name: value for name, value in fields.items() if value is not None or name not in required}


async def _show(
    visit: Visit, editing: Edit, form: Form, opened_with: list[str], answer: Answer | None
) -> Response:
    owners = {"participant": await names_of_participants(visit)} if "participant" in form.text else {}
    return visit.show(
        "edit.html",
        status_of(answer) if answer else 200,
        edit=editing,
        form=form,
        opened_with=opened_with,
        answer=answer,
        suggestions=owners,
    )
